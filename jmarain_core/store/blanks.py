"""Chunks that hold nothing. They stand where a chunk would otherwise be removed.

A backup that never deletes would keep a removed chunk, and show it as another week's rain.
"""

import re
from collections.abc import Collection
from functools import cache, lru_cache

from jmarain_core.grid import MISSING
from jmarain_core.store import codec, schema
from jmarain_core.store.storage import Storage

_LARGEST_BYTES = 1024  # a blank of precipitation is 551 with today's zstd
_TILE_KEY = re.compile(r"[0-9]+/[0-9]+")


@cache
def blank_of(array: str) -> bytes:
    return codec.encode(codec.decode(None, schema.ARRAYS[array]))


def is_blank(data: bytes | None) -> bool:
    """Whether a chunk of precipitation is absent or all missing, whichever zstd wrote it."""
    return data is None or (len(data) <= _LARGEST_BYTES and _is_all_missing(data))


def rain_under(storage: Storage, prefix: str, besides: Collection[str] = ()) -> dict[str, int]:
    """The keys and sizes of a slab's chunks, less blanks and files that Zarr would not read."""
    listed = {key: size for key, size in storage.sizes(prefix).items() if key not in besides}
    return rain_among(storage, prefix, listed)


def rain_among(storage: Storage, prefix: str, listed: dict[str, int]) -> dict[str, int]:
    sizes = {key: size for key, size in listed.items() if _TILE_KEY.fullmatch(key)}
    small = [key for key, size in sizes.items() if size <= _LARGEST_BYTES]
    contents = storage.read_many([f"{prefix}/{key}" for key in small])
    blanks = {key for key, data in zip(small, contents, strict=True) if data and is_blank(data)}
    return {key: size for key, size in sizes.items() if key not in blanks}


@lru_cache(maxsize=1024)
def _is_all_missing(data: bytes) -> bool:
    try:
        return bool(codec.decode(data, schema.ARRAYS["precipitation"]).min() == MISSING)
    except ValueError:
        return False
