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
_HAS_CHECKSUM = 0b100


def digest(data: bytes | None) -> str:
    """What a slab's record keeps of a chunk. A chunk that is not there has an empty digest."""
    return "" if data is None else hashlib.sha256(data).hexdigest()[:32]


def encode(values: NDArray[Any]) -> bytes:
    if values.dtype == object:
        return bytes(_ZSTD.encode(VLenUTF8().encode(values)))
    return bytes(_ZSTD.encode(values.astype(values.dtype.newbyteorder("<"), copy=False).ravel()))


def decode_tile(data: bytes) -> NDArray[np.uint16]:
    """A chunk of precipitation whose digest has been checked."""
    tenths: NDArray[np.uint16] = np.empty(CHUNK_SHAPE, "<u2")
    # The digest has vouched for these bytes, and zstd's own checksum is a fifth of the time.
    # RFC 8878: a flag in the frame's fifth byte announces it, and it is the last four bytes.
    if data[4] & _HAS_CHECKSUM:
        data = b"".join([data[:4], bytes([data[4] ^ _HAS_CHECKSUM]), memoryview(data)[5:-4]])
    _ZSTD.decode(data, tenths)
    return tenths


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
