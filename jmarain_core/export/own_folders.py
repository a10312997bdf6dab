"""Whether all that is in a folder was written by jmarain, and so may be replaced."""

import hashlib
import json
import re
from collections.abc import Iterable
from typing import Any

from jmarain_core.errors import UsageError
from jmarain_core.export.uploading import UPLOADING
from jmarain_core.language import say
from jmarain_core.store.schema import METADATA
from jmarain_core.store.storage import Storage

WRITTEN_BY = "jmarain_result"  # the version that wrote a result
# xarray copies attributes into a user's own store, but this one is true only of our files.
FINGERPRINT = "jmarain_fingerprint"
_ZARR_KEY = re.compile(r"[^/]+/(zarr\.json|c(/\d+)*)")
# What Explorer, Finder and GDAL leave where they have looked, and make again.
_CACHE = re.compile(r"(.*/)?(\.DS_Store|Thumbs\.db|desktop\.ini|[^/]*\.aux\.xml)")


def fingerprint(location: str) -> str:
    """Of the names and sizes of a Zarr group's files."""
    return _digest(_files(Storage(location)))


def zarr_attrs(location: str) -> dict[str, Any]:
    return _attributes(Storage(location).read(METADATA))


def check_own_zarr(location: str) -> None:
    storage = Storage(location)
    names, attrs = storage.children(), zarr_attrs(location)
    if UPLOADING not in names and WRITTEN_BY not in attrs:
        refuse_strangers(location, (name for name in names if not _CACHE.fullmatch(name)))
        return
    files = _files(storage)
    refuse_strangers(location, (key for key in files if not _ZARR_KEY.fullmatch(key)))
    if UPLOADING in names:
        return
    if FINGERPRINT in attrs:
        is_ours = attrs[FINGERPRINT] == _digest(files)
    else:
        # Version 1 left no fingerprint. xarray gives every float a _FillValue, which that version
        # gave only to the positions and areas of places.
        of_places = ("lat", "lon", "area") if {"point", "basin"} & set(names) else ()
        arrays = storage.read_many(
            [f"{n}/{METADATA}" for n in names if n not in of_places and f"{n}/{METADATA}" in files]
        )
        is_ours = not any("_FillValue" in _attributes(array) for array in arrays)
    if not is_ours:
        raise UsageError(
            say(
                "{path} was written or changed by another program, and is left as it is. Give "
                "another name, or delete it yourself.",
                path=location,
            )
        )


def own_names(location: str, ours: re.Pattern[str]) -> list[str]:
    """What a folder holds, if every name there is one that we give."""
    names = Storage(location).children()
    names = [name for name in names if name != UPLOADING and not _CACHE.fullmatch(name)]
    refuse_strangers(location, (name for name in names if not ours.fullmatch(name)))
    return names


def _files(storage: Storage) -> dict[str, int]:
    return {
        key: size
        for key, size in sorted(storage.sizes("" if storage.is_remote else ".").items())
        if key not in (METADATA, UPLOADING) and not _CACHE.fullmatch(key)
    }


def _digest(files: dict[str, int]) -> str:
    return hashlib.sha256(json.dumps(files).encode()).hexdigest()[:16]


def _attributes(document: bytes | None) -> dict[str, Any]:
    try:
        return dict(json.loads(document or b"{}")["attributes"])
    except (ValueError, KeyError, TypeError):
        return {}


def refuse_strangers(location: str, strangers: Iterable[str]) -> None:
    if (name := next(iter(strangers), None)) is not None:
        raise UsageError(
            say(
                "{path} holds {name}, which is not a result of jmarain's, and is left as it is. "
                "Give another name.",
                path=location,
                name=name,
            )
        )
