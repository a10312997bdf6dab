"""A part of the store that is read as stored, and how to tell that a dataset is just that."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.analysis.periods import HOUR, common, positions
from jmarain_core.grid import TILE, Tile, latitudes, longitudes
from jmarain_core.store.axis import SLAB_STEPS, slab_of, steps_of
from jmarain_core.store.reader import StoreReader

GRID_DIMS = ("time", "lat", "lon")


@dataclass(frozen=True)
class Window:
    """The stamps of a store that a question may use."""

    reader: StoreReader
    stamps: range

    def read(self, wanted: range, tile: Tile) -> Iterator[tuple[range, NDArray[np.uint16]]]:
        """A tile's tenths, one chunk at a time. Chunks that hold nothing are left out."""
        for stamps in by_slab(common(wanted, self.stamps)):
            slab = slab_of(stamps[0])
            if (tenths := self.reader.read_tile(slab, tile)) is not None:
                yield stamps, tenths[positions(stamps, steps_of(slab))]


def by_slab(stamps: range) -> list[range]:
    slabs = range(slab_of(stamps[0]), slab_of(stamps[-1]) + 1) if stamps else ()
    return [common(stamps, steps_of(slab)) for slab in slabs]


def indices_of(centres: Any, axis: NDArray[np.float64]) -> NDArray[np.int64] | None:
    """The rows or columns that have these centres, or None if they are not the grid's."""
    exact = (np.atleast_1d(np.asarray(centres, np.float64)) - axis[0]) / (axis[1] - axis[0])
    nearest = np.rint(exact)
    on_grid = (np.abs(exact - nearest) < 0.01) & (nearest >= 0) & (nearest < len(axis))
    return nearest.astype(np.int64) if on_grid.all() else None


def untouched_window(rain: xr.DataArray, steps: NDArray[np.int64]) -> Window | None:
    """The store behind `rain`, if its values and labels are still those of `open_store`.

    Encodings outlive assignment and `copy(data=...)`, so they prove nothing by themselves.
    The dask graph does: it must lead back to the opened array through slices alone.
    """
    array, opened = rain.data, rain.encoding.get("dask_name")
    if not isinstance(array, da.Array) or not {"lat", "lon"} <= set(rain.coords):
        return None
    if rain.dims != tuple(dim for dim in GRID_DIMS if dim in rain.dims):
        return None
    graph, name = array.dask, array.name
    while name != opened:
        if not name.startswith("getitem-") or len(graph.dependencies.get(name, ())) != 1:
            return None
        (name,) = graph.dependencies[name]
    stride = int(steps[1] - steps[0]) if len(steps) > 1 else 1
    if stride not in (1, HOUR) or (np.diff(steps) != stride).any():
        return None
    reader = StoreReader(rain.encoding["source"])
    rows, cols = indices_of(rain["lat"], latitudes()), indices_of(rain["lon"], longitudes())
    if rows is None or cols is None:
        return None
    # `assign_coords` leaves the graph alone, so see that the corners are where they claim.
    for axis, claimed in enumerate((steps - reader.axis.steps.start, rows, cols)):
        if len(set(np.diff(claimed))) > 1:
            return None
        for corner in (0, -1):
            key = (array.name, *(corner % blocks for blocks in array.numblocks))
            found = _traced(graph, key, name, axis)
            cell = tuple(corner % sizes[corner] for sizes in array.chunks)
            if found is None or found[cell] != claimed[corner]:
                return None
    return Window(reader, range(int(steps[0]), int(steps[-1]) + 1, stride))


def _traced(graph: Any, key: tuple[Any, ...], opened: str, axis: int) -> Any:
    """Run a block's slices on an array of positions along one of the store's axes."""
    if key[0] == opened:
        shape = (SLAB_STEPS, TILE, TILE)
        along = np.indices(shape, sparse=True)[axis] + key[1 + axis] * shape[axis]
        return np.broadcast_to(along, shape)
    task = graph.layers[key[0]].get(key) if key[0] in graph.layers else None
    if not callable(task) or len(task.dependencies) != 1:
        return None
    (parent,) = task.dependencies
    block = _traced(graph, parent, opened, axis) if isinstance(parent, tuple) else None
    return None if block is None else task({parent: block})
