"""Tell formats by their first bytes, and see through compression."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any, Literal

from jmarain_core.grib.framing import starts_like_grib
from jmarain_core.language import say
from jmarain_core.sources.limits import MAX_FILE_BYTES, RefusedError, too_large

Format = Literal["grib", "zip", "tar", "iso", "unsupported", "unknown"]

HEAD_BYTES = 32_774  # a disc image names itself after 32 KiB
_LONGEST_STRANGER = 4 * 2**20
# What the standard library raises for damaged archives and streams, besides OSError.
DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}


def format_of(head: bytes) -> Format:
    # Archives first: one that holds analyses has "GRIB" near its start too.
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    if head[257:262] == b"ustar":
        return "tar"
    if head[32769:32774] in (b"CD001", b"BEA01"):
        return "iso"
    if head.startswith((b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd")) or head[2:5] == b"-lh":
        return "unsupported"
    return "grib" if starts_like_grib(head) else "unknown"


def uncompressed(stream: IO[bytes]) -> tuple[bytes, IO[bytes], bool]:
    """The content's first bytes, a stream of all of it, and whether it was compressed."""
    head, stream = _peek(stream)
    for magic, decompressor in _DECOMPRESSORS.items():
        if head.startswith(magic):
            return (*_peek(decompressor(stream)), True)
    return head, stream, False


def expand(data: bytes) -> bytes:
    if not data.startswith(tuple(_DECOMPRESSORS)):
        return data
    head, stream, _ = uncompressed(io.BytesIO(data))
    if starts_like_grib(head):
        return read_whole(stream)
    # Not to the limit, or an archive of many small bombs would take minutes to refuse.
    if len(data := stream.read(_LONGEST_STRANGER + 1)) > _LONGEST_STRANGER:
        raise RefusedError(
            say(
                "it does not start as GRIB, and expands to over {size} MiB. An analysis is under "
                "1 MiB, and the limit of {limit} MiB is for many joined: check that this is the "
                "right file.",
                size=_LONGEST_STRANGER >> 20,
                limit=MAX_FILE_BYTES >> 20,
            )
        )
    return data


def read_whole(stream: IO[bytes]) -> bytes:
    blocks, size = [], 0
    while block := stream.read(2**20):
        blocks.append(block)
        size += len(block)
        if size > MAX_FILE_BYTES:
            raise too_large(expanded=True)
    return b"".join(blocks)


def window(stream: IO[bytes], offset: int, size: int) -> IO[bytes]:
    """Part of a seekable stream as a stream of its own. Several can be read in turn."""
    return io.BufferedReader(_Window(stream, offset, size))


def position_after(offset: int, whence: int, position: int, size: int) -> int:
    """Where a seek leads."""
    if (target := offset + (0, position, size)[whence]) < 0:
        raise OSError(say("seek before the start"))
    return target


def _peek(stream: IO[bytes]) -> tuple[bytes, IO[bytes]]:
    head = stream.read(HEAD_BYTES)
    return head, io.BufferedReader(_Rejoined(head, stream))


class _Rejoined(io.RawIOBase):
    """A stream with the bytes already taken from it put back, as not all streams can seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = io.BytesIO(head), rest
        self._fault: Exception | None = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        # read1, where there is one, hands over what came before a fault instead of dropping it.
        read = getattr(self._rest, "read1", self._rest.read)
        if self._fault:  # asked again, gzip would call a wrong checksum an early end
            raise self._fault
        try:
            data = self._head.read(len(buffer)) or read(len(buffer))
        except Exception as error:
            self._fault = error
            raise
        buffer[: len(data)] = data
        return len(data)


class _Window(io.RawIOBase):
    def __init__(self, stream: IO[bytes], offset: int, size: int) -> None:
        self._stream, self._offset, self._size, self._position = stream, offset, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = position_after(offset, whence, self._position, self._size)
        return self._position

    def readinto(self, buffer: Any) -> int:
        if (wanted := min(len(buffer), self._size - self._position)) <= 0:
            return 0
        self._stream.seek(self._offset + self._position)
        data = self._stream.read(wanted)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
