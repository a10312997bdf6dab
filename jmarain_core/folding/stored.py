"""A part of the store that is read as stored, and how to tell that a dataset is just that."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.folding.tracing import store_positions
from jmarain_core.grid import MISSING, Tile, latitudes, longitudes
from jmarain_core.periods.calendar import STEPS_PER_HOUR, by_slab, common, positions
from jmarain_core.store.axis import slab_of, steps_of
from jmarain_core.store.reader import StoreReader

GRID_DIMS = ("time", "lat", "lon")


@dataclass(frozen=True)
class Stored:
    """The steps of a store that a question may use."""

    reader: StoreReader
    steps: range
    chosen: NDArray[np.bool_] | None = None  # which of `steps`, if not all

    def holds(self, wanted: range) -> NDArray[np.bool_]:
        held = np.zeros(len(wanted), bool)
        if shared := common(wanted, self.steps):
            chosen = True if self.chosen is None else self.chosen[positions(shared, self.steps)]
            held[positions(shared, wanted)] = chosen
        return held

    def read(self, wanted: range, tile: Tile) -> Iterator[tuple[range, NDArray[np.uint16]]]:
        """A tile's tenths, one chunk at a time. Chunks that hold nothing are left out."""
        for steps in by_slab(common(wanted, self.steps)):
            slab, held = slab_of(steps[0]), self.holds(steps)
            rows = positions(steps, steps_of(slab))
            if held.any() and (chunk := self.reader.read_tile(slab, tile, rows.stop)) is not None:
                chunk[rows][~held] = MISSING
                yield steps, chunk[rows]
                del chunk  # so that the next takes its memory, which is mapped and in the cache


def indices_of(centres: Any, axis: NDArray[np.float64]) -> NDArray[np.int64] | None:
    """The rows or columns that have these centres, or None if they are not the grid's."""
    exact = (np.atleast_1d(np.asarray(centres, np.float64)) - axis[0]) / (axis[1] - axis[0])
    nearest = np.rint(exact)
    on_grid = (np.abs(exact - nearest) < 0.01) & (nearest >= 0) & (nearest < len(axis))
    return nearest.astype(np.int64) if on_grid.all() else None


def as_stored(rain: xr.DataArray, steps: NDArray[np.int64]) -> Stored | None:
    """The store behind `rain`, if its values and labels are still those of `open_store`."""
    if rain.chunks is None or not {"lat", "lon"} <= set(rain.coords):
        return None
    if not set(rain.dims) <= set(GRID_DIMS):
        return None
    axes = [GRID_DIMS.index(dim) for dim in rain.dims]
    opened = rain.encoding.get("opened_as")
    if opened is None or (found := store_positions(rain.data, opened[0], opened[1], axes)) is None:
        return None
    reader = StoreReader(rain.encoding["source"])
    rows, cols = indices_of(rain["lat"], latitudes()), indices_of(rain["lon"], longitudes())
    claims = (steps - reader.axis.steps.start, rows, cols)
    for claimed, held in zip(claims, map(np.atleast_1d, found), strict=True):
        if claimed is None or not np.array_equal(claimed, held):
            return None
        apart = np.diff(held)
        is_even = apart.all() and (apart == apart[:1]).all()
        if not ((apart > 0).all() if claimed is claims[0] else is_even):
            return None
    span = span_of(steps)
    return Stored(reader, span, None if len(steps) == len(span) else np.isin(span, steps))


def span_of(steps: NDArray[np.int64]) -> range:
    """From the first to the last of rising steps, by the hour if they all keep to it."""
    return range(
        int(steps[0]),
        int(steps[-1]) + 1,
        1 if (np.diff(steps) % STEPS_PER_HOUR).any() else STEPS_PER_HOUR,
    )
