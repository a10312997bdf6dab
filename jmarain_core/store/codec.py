"""Chunks as bytes, in the encoding that the schema declares.

Chunks are made here rather than through zarr's arrays so that they can be digested and staged
before they are published, and are neither copied nor scanned on their way to zstd.
"""

import hashlib
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd
from numpy.typing import NDArray

from jmarain_core.store.schema import CHUNK_SHAPE, ZSTD_LEVEL, ArraySpec

_ZSTD = Zstd(level=ZSTD_LEVEL, checksum=True)
# RFC 8878. A frame of rain opens with a magic number, flags, a window, and 4 bytes of its size.
_FLAGS, _SIZE, _FIRST_BLOCK = 4, 6, 10
_USUAL_FLAGS, _HAS_CHECKSUM, _IS_LAST = 0b1000_0100, 0b100, 0b1
_BLOCK_BYTES = 128 * 1024
_STEP_BYTES = 2 * CHUNK_SHAPE[1] * CHUNK_SHAPE[2]
_CHUNK_BYTES = CHUNK_SHAPE[0] * _STEP_BYTES
_FULL_BLOCKS = -(-_CHUNK_BYTES // _BLOCK_BYTES)


def digest(data: bytes | None) -> str:
    """What a slab's record keeps of a chunk. A chunk that is not there has an empty digest."""
    return "" if data is None else hashlib.sha256(data).hexdigest()[:32]


def encode(values: NDArray[Any]) -> bytes:
    if values.dtype == object:
        return bytes(_ZSTD.encode(VLenUTF8().encode(values)))
    return bytes(_ZSTD.encode(values.astype(values.dtype.newbyteorder("<"), copy=False).ravel()))


def decode_tile(data: bytes, steps: int = CHUNK_SHAPE[0]) -> NDArray[np.uint16]:
    """The first `steps` of a chunk of precipitation whose digest has been checked."""
    frame, size = _first_blocks(data, steps * _STEP_BYTES)
    try:
        plain = _decompressed(frame, size)
    except RuntimeError:  # a block was not full after all
        plain = _decompressed(data, _CHUNK_BYTES)
    return plain[: steps * _STEP_BYTES].view("<u2").reshape(steps, *CHUNK_SHAPE[1:])


def _decompressed(frame: bytes | bytearray, size: int) -> NDArray[np.uint8]:
    plain = np.empty(size, np.uint8)
    _ZSTD.decode(frame, plain)
    return plain


def _first_blocks(data: bytes, wanted: int) -> tuple[bytes | bytearray, int]:
    """A zstd frame of only as many blocks as hold the bytes wanted, and the size of its content.

    It has no checksum: the digest has vouched for these bytes, and zstd's takes a fifth of the
    time. zstd still refuses a frame whose content is not of the size stated.
    """
    if data[_FLAGS] != _USUAL_FLAGS:
        return data, _CHUNK_BYTES
    frame, size = bytearray(memoryview(data)[:-4]), _CHUNK_BYTES
    frame[_FLAGS] ^= _HAS_CHECKSUM
    # Blocks do not say how much they hold. They are full unless zstd chose to split some.
    blocks = -(-wanted // _BLOCK_BYTES)
    if blocks * _BLOCK_BYTES < size and len(starts := _block_starts(frame)) == _FULL_BLOCKS:
        size = blocks * _BLOCK_BYTES
        frame[_SIZE:_FIRST_BLOCK] = size.to_bytes(4, "little")
        frame[starts[blocks - 1]] |= _IS_LAST
        del frame[starts[blocks] :]
    return frame, size


def _block_starts(frame: bytearray) -> list[int]:
    starts, at = [], _FIRST_BLOCK
    while at < len(frame):
        starts.append(at)
        header = int.from_bytes(frame[at : at + 3], "little")
        is_one_byte_repeated = header >> 1 & 3 == 1
        at += 3 + (1 if is_one_byte_repeated else header >> 3)
    return starts


def decode(data: bytes | None, spec: ArraySpec) -> NDArray[Any]:
    """A chunk of any array, or its fill value. Raises ValueError if it is damaged."""
    dtype = object if spec.dtype == "string" else np.dtype(spec.dtype).newbyteorder("<")
    if data is None:
        return np.full(spec.chunks, spec.fill_value, dtype)
    try:
        plain = _ZSTD.decode(data)
    except (RuntimeError, MemoryError, OverflowError) as error:
        raise ValueError(error) from error
    values = VLenUTF8().decode(plain) if dtype is object else np.frombuffer(plain, dtype)
    return np.array(values, dtype).reshape(spec.chunks)
