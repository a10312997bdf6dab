"""Where a file's bytes are, said so that any worker can fetch them with one read."""

import io
import struct
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, NamedTuple

from jmarain_core.errors import SourceError
from jmarain_core.grib.framing import COPY_AGAIN
from jmarain_core.locations import describe_fault, filesystem
from jmarain_core.sources import streams
from jmarain_core.sources.limits import MAX_FILE_BYTES, RefusedError, too_large

LOCAL = ""
SPOOL = "spool"
RETRY_DELAYS = (0.1, 0.5)


class ZipMember(NamedTuple):
    method: int
    stored_size: int
    size: int
    crc: int


@dataclass(frozen=True, slots=True)
class Extent:
    origin: str  # LOCAL, SPOOL, or the URL of the source, which names the file system
    path: str
    offset: int = 0
    size: int | None = None  # None for a whole file
    zipped: ZipMember | None = None  # the extent then starts at the member's local header


def open_file(origin: str, path: str) -> IO[bytes]:
    stream: IO[bytes] = open(path, "rb") if origin == LOCAL else filesystem(origin)[0].open(path)  # noqa: SIM115
    return stream


def unzipped(stream: IO[bytes], member: ZipMember) -> IO[bytes]:
    """Open a member without the zip's directory, which would be parsed again for every slab."""
    header = stream.read(30)
    if len(header) < 30 or not header.startswith(b"PK\x03\x04"):
        raise zipfile.BadZipFile("the member's header is missing")
    stream.read(sum(struct.unpack("<HH", header[26:])))  # its name and extra field
    info = zipfile.ZipInfo()
    info.compress_type, info.compress_size, info.file_size, info.CRC = member
    try:
        return zipfile.ZipExtFile(stream, "r", info)  # type: ignore[return-value]
    except NotImplementedError:
        raise RefusedError(
            f"Python cannot read zip compression method {member.method}. Unpack the zip first."
        ) from None


def fetch(extent: Extent) -> bytes:
    """The bytes as they are stored. Raises RefusedError once retries are spent."""
    delays = iter(RETRY_DELAYS)
    faults = OSError if extent.origin == LOCAL else Exception  # remote drivers have their own
    while True:
        try:
            return _read(extent)
        except RefusedError:
            raise
        except faults as error:
            lasting = isinstance(error, FileNotFoundError | PermissionError | IsADirectoryError)
            if lasting or (delay := next(delays, None)) is None:
                raise unreadable(error) from error
            time.sleep(delay)


def content(stored: bytes, extent: Extent) -> bytes:
    """Undo zip and per-file compression."""
    try:
        if extent.zipped:
            stored = streams.read_whole(unzipped(io.BytesIO(stored), extent.zipped))
        return streams.expand(stored)
    except (OSError, *streams.DAMAGE) as error:
        raise damaged(error) from error


def unreadable(error: BaseException) -> RefusedError:
    return RefusedError(f"it cannot be read: {describe_fault(error)}. {COPY_AGAIN}")


def damaged(error: BaseException) -> RefusedError:
    return RefusedError(f"it is damaged or cut short: {describe_fault(error)}. {COPY_AGAIN}")


def _read(extent: Extent) -> bytes:
    if extent.origin != LOCAL:
        fs = filesystem(extent.origin)[0]
        if extent.size is None:
            return bytes(fs.cat_file(extent.path))  # its size was checked when it was listed
        end = extent.offset + extent.size
        return bytes(fs.cat_file(extent.path, start=extent.offset, end=end)) if extent.size else b""
    with open(extent.path, "rb") as file:
        size = file.seek(0, io.SEEK_END) if extent.size is None else extent.size
        if size > MAX_FILE_BYTES:
            raise too_large("it is over")
        file.seek(extent.offset)
        return file.read(size)


class Spool:
    """Members of a stream such as a tar.gz, which can only be read from its start.

    They are copied once into a temporary file that the system deletes even after a kill.
    """

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self.size = 0

    def add(self, stream: IO[bytes], limit: int, refusal: RefusedError) -> Extent:
        start = self.size
        while block := stream.read(2**20):
            if self.size - start + len(block) > limit:
                self.size = start
                raise refusal
            with self._at(self.size) as file:
                file.write(block)
                file.flush()
            self.size += len(block)
        return Extent(SPOOL, "", start, self.size - start)

    def open(self, extent: Extent) -> IO[bytes]:
        with self._at(0) as file:
            return streams.window(file, extent.offset, extent.size or 0)

    def close(self) -> None:
        if self._file:
            self._file.close()

    @contextmanager
    def _at(self, position: int) -> Iterator[IO[bytes]]:
        try:
            self._file = self._file or tempfile.TemporaryFile(prefix="jmarain-")  # noqa: SIM115
            self._file.seek(position)
            yield self._file
        except OSError as error:
            raise SourceError(
                f"{tempfile.gettempdir()}: cannot hold the members of a compressed archive: "
                f"{describe_fault(error)}. Free some space, or set TMPDIR to another folder."
            ) from error
