"""Where a file's bytes are, said so that any worker can fetch them with one read."""

import errno
import io
import struct
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO, Any, NamedTuple

from jmarain_core.errors import SourceError, describe_fault
from jmarain_core.language import say
from jmarain_core.locations import S3, filesystem, is_url
from jmarain_core.sources import streams
from jmarain_core.sources.limits import MAX_FILE_BYTES, RefusedError, too_large
from jmarain_core.sources.outages import with_retries
from jmarain_core.sources.web import WebFile, is_web

SPOOL = "spool"
_SMALL_BYTES = 4 * 2**20  # several times the largest analysis


class ZipMember(NamedTuple):
    method: int
    stored_size: int
    size: int
    crc: int


@dataclass(frozen=True, slots=True)
class Extent:
    origin: str  # SPOOL, or the path or URL of the source
    path: str
    offset: int = 0
    size: int | None = None  # None for a whole file
    zipped: ZipMember | None = None  # the extent then starts at the member's local header

    @property
    def is_remote(self) -> bool:
        return is_url(self.origin)


def connect(file: Extent) -> tuple[Any, int | None]:
    """One attempt to open a whole file. Returns it with its size, if that can be known."""
    if is_web(file.origin):
        web_file = WebFile(file.path)
        return web_file, web_file.size
    fs = filesystem(file.origin, patient=False)[0] if file.is_remote else None
    if fs and file.origin.startswith(S3):  # where opening would first ask the object's size
        try:
            if len(data := fs.cat_file(file.path, start=0, end=_SMALL_BYTES)) < _SMALL_BYTES:
                return io.BytesIO(data), len(data)
        except OSError as error:
            if error.errno != errno.EINVAL:  # an empty object has no such range
                raise
    stream = fs.open(file.path) if fs else open(file.path, "rb")  # noqa: SIM115
    return stream, stream.seek(0, io.SEEK_END)


class SourceFile(io.RawIOBase):
    """A file that outlasts an outage, by opening again and going on where it was.

    It raises no OSError of its source's, so that no parser can take one for damage.
    """

    _stream: Any = None

    def __init__(self, file: Extent, *, listed: bool = True) -> None:
        self.size: int | None = None
        self._file, self._position = file, 0
        with_retries(file.origin, file.path, self._connect, listed=listed)
        self.is_in_reach = self._stream.seekable()  # whether a part can be had without the rest

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = streams.position_after(offset, whence, self._position, self.size or 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = with_retries(self._file.origin, self._file.path, lambda: self._read(len(buffer)))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        self._disconnect()
        super().close()

    def _connect(self) -> None:
        self._stream, size = connect(self._file)
        if self.size is not None and size != self.size:
            raise OSError(say("it changed while it was being read"))
        self.size = size

    def _read(self, size: int) -> bytes:
        if self.size is not None and self._position >= self.size:
            return b""
        try:
            if self._stream is None:
                self._connect()
            self._stream.seek(self._position)
            data: bytes = self._stream.read(size)
            if not data and self.size is not None:
                raise OSError(say("it changed while it was being read"))
        except Exception:
            self._disconnect()
            raise
        return data

    def _disconnect(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            with suppress(OSError):
                stream.close()


def unzipped(stream: IO[bytes], member: ZipMember) -> IO[bytes]:
    """Open a member without the zip's directory, which would be parsed again for every slab."""
    header = stream.read(30)
    if len(header) < 30 or not header.startswith(b"PK\x03\x04"):
        raise zipfile.BadZipFile(say("the member's header is missing"))
    stream.read(sum(struct.unpack("<HH", header[26:])))  # its name and extra field
    info = zipfile.ZipInfo()
    info.compress_type, info.compress_size, info.file_size, info.CRC = member
    try:
        return zipfile.ZipExtFile(stream, "r", info)  # type: ignore[return-value]
    except NotImplementedError:
        raise RefusedError(
            say(
                "Python cannot read zip compression method {method}. Unpack the zip first.",
                method=member.method,
            )
        ) from None


def fetch(extent: Extent, limit: int = MAX_FILE_BYTES) -> bytes:
    """The bytes as they are stored. Raises TooLargeError if there are more than `limit`."""
    read = _read_remote if extent.is_remote else _read_local
    return with_retries(extent.origin, extent.path, lambda: read(extent, limit))


def content(stored: bytes, extent: Extent) -> bytes:
    """Undo zip and per-file compression."""
    try:
        if extent.zipped:
            stored = streams.read_whole(unzipped(io.BytesIO(stored), extent.zipped))
        return streams.expand(stored)
    except (OSError, *streams.DAMAGE) as error:
        raise damaged(error) from error


def damaged(error: BaseException) -> RefusedError:
    return RefusedError(
        say(
            "it is damaged or cut short: {cause}. Copy it from the disc again.",
            cause=describe_fault(error),
        )
    )


def _read_local(extent: Extent, limit: int) -> bytes:
    with open(extent.path, "rb") as file:
        size = file.seek(0, io.SEEK_END) if extent.size is None else extent.size
        _check_size(size, limit)
        file.seek(extent.offset)
        return file.read(size)


def _read_remote(extent: Extent, limit: int) -> bytes:
    if extent.size == 0:
        return b""
    _check_size(extent.size, limit)
    stop = extent.size and extent.offset + extent.size
    if is_web(extent.origin):
        with WebFile(extent.path, extent.offset, stop) as file:
            _check_size(extent.size or file.size, limit)
            data = bytearray()
            while block := file.read(extent.size - len(data) if extent.size else -1):
                data += block
                _check_size(len(data), limit)
                if len(data) == extent.size:
                    break
    else:  # the listing gave a whole file's size, and that was checked
        part = {"start": extent.offset, "end": stop} if stop else {}
        data = filesystem(extent.origin, patient=False)[0].cat_file(extent.path, **part)
    if extent.size not in (None, len(data)):
        raise OSError(
            say(
                "the server sent {sent:,} bytes for a range of {asked:,}",
                sent=len(data),
                asked=extent.size,
            )
        )
    return bytes(data)


def _check_size(size: int | None, limit: int) -> None:
    if size is not None and size > limit:
        raise too_large()


class Spool:
    """Members of a stream such as a tar.gz, which can only be read from its start.

    They are copied once into a temporary file that the system deletes even after a kill.
    """

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self.size = 0

    def add(self, stream: IO[bytes], spend: Callable[[int], object] | None = None) -> Extent:
        """`spend` is told the size of each block, and may raise."""
        start = end = self.size
        while block := stream.read(2**20):
            if spend:
                spend(len(block))
            with self._at(end) as file:
                file.write(block)
                file.flush()
            end += len(block)
        self.size = end
        return Extent(SPOOL, "", start, end - start)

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
                say(
                    "{folder}: cannot hold the members of a compressed archive: {cause}. Free some "
                    "space, or set TMPDIR to another folder.",
                    folder=tempfile.gettempdir(),
                    cause=describe_fault(error),
                )
            ) from error
