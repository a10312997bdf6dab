"""The store's objects that follow from its axis alone: coordinates and metadata."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmarain_core import grid
from jmarain_core.store import schema
from jmarain_core.store.axis import Axis, steps_of
from jmarain_core.times import STEP_MINUTES

WINDOW_MINUTES = 60


def coordinate_chunks(
    axis: Axis, earlier: Axis | None = None, slabs: range | None = None
) -> dict[str, NDArray[Any]]:
    """Chunks by key, less those that a store with the `earlier` axis has already.

    Chunks are filled to their end, so an axis that grows within them changes only metadata.
    """
    chunks: dict[str, NDArray[Any]] = {}
    if earlier is None:
        chunks["lat/c/0"], chunks["lon/c/0"] = grid.latitudes(), grid.longitudes()
        chunks["crs/c"] = np.zeros((), np.int32)
    kept = earlier.length if earlier and earlier.first_slab == axis.first_slab else 0
    for index in range(-(-kept // schema.TIME_CHUNK), -(-axis.length // schema.TIME_CHUNK)):
        first = axis.steps.start + index * schema.TIME_CHUNK
        chunks[f"time/c/{index}"] = _minutes(range(first, first + schema.TIME_CHUNK))
    for slab in axis.slabs:
        if (earlier is None or slab not in earlier.slabs) and (slabs is None or slab in slabs):
            ends = _minutes(steps_of(slab))
            key = f"{schema.slab_prefix('time_bnds', slab, axis.first_slab)}/0"
            chunks[key] = np.column_stack([ends - WINDOW_MINUTES, ends])
    return chunks


def array_documents(axis: Axis) -> dict[str, dict[str, Any]]:
    return {
        f"{name}/{schema.METADATA}": schema.array_document(spec, axis)
        for name, spec in schema.ARRAYS.items()
    }


def _minutes(steps: range) -> NDArray[np.int64]:
    return np.arange(steps.start, steps.stop, dtype=np.int64) * STEP_MINUTES
