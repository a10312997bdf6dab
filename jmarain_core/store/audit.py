"""Compare a store's metadata and coordinates with what its axis says they must be."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmarain_core.store import codec, schema
from jmarain_core.store.axis import Axis
from jmarain_core.store.coordinates import array_documents, coordinate_chunks
from jmarain_core.store.storage import Storage


def structural_faults(storage: Storage, axis: Axis, slabs: range | None = None) -> list[str]:
    """The keys that are missing or wrong. Attributes that a user has added are no fault.

    Of the keys that belong to one week, only those of `slabs` are read.
    """
    documents = {**array_documents(axis), schema.METADATA: schema.root_document(axis, {})}
    chunks = coordinate_chunks(axis, slabs=slabs)
    keys = [*documents, *chunks]
    return [
        key
        for key, data in zip(keys, storage.read_many(keys), strict=True)
        if data is None
        or not (_says(data, documents[key]) if key in documents else _holds(data, key, chunks[key]))
    ]


def _says(data: bytes, expected: dict[str, Any]) -> bool:
    try:
        return _includes(json.loads(data), expected)
    except ValueError:
        return False


def _includes(found: object, expected: object) -> bool:
    if isinstance(expected, dict):
        return isinstance(found, dict) and all(
            # zarr leaves out what is empty when it writes a document again.
            _includes(found[key], value) if key in found else not value
            for key, value in expected.items()
            if key not in _PROSE
        )
    if isinstance(expected, list) and isinstance(found, list):
        return len(found) == len(expected) and all(map(_includes, found, expected))
    return found == expected


_PROSE = {"title", "institution", "source", "history", "comment", "long_name", "level"}


def _holds(data: bytes, key: str, expected: NDArray[Any]) -> bool:
    try:
        return np.array_equal(codec.decode(data, schema.ARRAYS[key.partition("/")[0]]), expected)
    except ValueError:
        return False
