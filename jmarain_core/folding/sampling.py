"""Weighted means over cells, for many places at once, reading each chunk once."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.folding.amounts import HeavyHours
from jmarain_core.folding.passes import (
    MILLIONTHS,
    TENTHS,
    VALUES_IN_A_TASK,
    Counts,
    kept_symbolic,
    missing_mark,
    one_per_block,
    to_counts,
    to_millimetres,
)
from jmarain_core.folding.rain import Rain, Values
from jmarain_core.folding.stored import GRID_DIMS, Stored
from jmarain_core.grid import COLS, MISSING, ROWS, TILE, Tile
from jmarain_core.periods.calendar import by_slab, positions
from jmarain_core.places.weights import Place

_ANSWER = np.dtype([("mean", "f8"), ("valid_fraction", "f8")])
_BATCH = 4096  # cells weighed at once, which bounds memory however many basins overlap


@dataclass(frozen=True)
class _Batch:
    """Cells of one block, sorted by place. Each of `places` begins at its entry in `starts`."""

    rows: NDArray[np.int64]
    cols: NDArray[np.int64]
    areas: NDArray[np.float64]
    places: NDArray[np.int64]
    starts: NDArray[np.int64]


def sample(rain: Rain, places: list[Place], steps: range) -> da.Array:
    """By step and place: the `mean` over the area with data, and that area's `valid_fraction`."""
    owner = np.repeat(np.arange(len(places)), [len(place.rows) for place in places])
    rows, cols, areas = (
        np.concatenate([getattr(place, part) for place in places])
        for part in ("rows", "cols", "areas")
    )
    held_rows, held_cols = rain.cells()
    y, x = _position(held_rows, ROWS)[rows], _position(held_cols, COLS)[cols]
    held = (y >= 0) & (x >= 0)
    if (outside := np.setdiff1d(owner, owner[held])).size:
        raise rain.outside(places[outside[0]].name)
    cells = np.array([len(place.rows) + (place.beyond_grid > 0) for place in places])
    are_points = bool((cells == 1).all())
    whole = areas if are_points else np.array([place.area for place in places])
    finish, longest = partial(_means, whole, cells), max(VALUES_IN_A_TASK // len(places), 1)
    if isinstance(rain.source, Values):
        grid = xr.Variable(("time", *rain.dims), rain.source.array).set_dims(GRID_DIMS).data
        edges = [np.cumsum((0, *sizes)) for sizes in grid.chunks[1:]]
        blocks = _by_block(owner[held], y[held], x[held], areas[held], edges)
        tallies = _tally_values(replace(rain.source, array=grid), blocks, len(places), steps)
        return tallies.map_blocks(  # type: ignore[no-any-return]
            partial(finish, MILLIONTHS), drop_axis=2, meta=np.empty((0, 0), _ANSWER)
        )
    edges = [np.arange(0, count, TILE) for count in (ROWS, COLS)]
    tiles = _by_block(owner[held], rows[held], cols[held], areas[held], edges)
    spans = [
        slab[first : first + longest]
        for slab in by_slab(steps)
        for first in range(0, len(slab), longest)
    ]
    return da.blockwise(  # type: ignore[no-any-return]
        partial(_sample_points if are_points else _sample_slab, rain.source, len(places)),
        "tp",
        *(one_per_block(spans), "t", kept_symbolic([(tiles, finish)]), "p"),
        adjust_chunks={"t": tuple(map(len, spans)), "p": len(places)},
        meta=np.empty((0, 0), _ANSWER),
        align_arrays=False,
        name=f"sample-{uuid4().hex}",
    )


def _position(held: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """Where each row or column of the grid lies in the data, or -1."""
    position = np.full(count, -1, np.int64)
    position[held] = np.arange(len(held))
    return position


def _by_block(
    owner: NDArray[np.int64],
    rows: NDArray[np.int64],
    cols: NDArray[np.int64],
    areas: NDArray[np.float64],
    edges: list[NDArray[np.int64]],
) -> dict[Tile, list[_Batch]]:
    down = np.searchsorted(edges[0], rows, "right") - 1
    across = np.searchsorted(edges[1], cols, "right") - 1
    rows, cols, block = rows - edges[0][down], cols - edges[1][across], down * COLS + across
    order = np.argsort(block, kind="stable")
    return {
        (int(down[cells[0]]), int(across[cells[0]])): [
            _Batch(rows[some], cols[some], areas[some], *np.unique(owner[some], return_index=True))
            for some in np.split(cells, range(_BATCH, len(cells), _BATCH))
        ]
        for cells in np.split(order, np.flatnonzero(np.diff(block[order])) + 1)
    }


def _add(tally: NDArray[np.float64], batch: _Batch, counts: Counts) -> None:
    """Add a batch's volume of rain, area with data, and cells with data to each place's tally."""
    valid = counts != missing_mark(counts)
    with_data = valid[:1] if (valid == valid[0]).all() else valid  # coverage seldom changes
    areas = with_data * batch.areas
    for measure, values in enumerate((counts * areas, areas, with_data)):
        tally[:, batch.places, measure] += np.add.reduceat(values, batch.starts, 1, np.float64)


def _means(
    areas: NDArray[np.float64], cells: NDArray[np.int64], per_mm: int, tally: NDArray[np.float64]
) -> NDArray[Any]:
    volume, area, valid_cells = np.moveaxis(tally, 2, 0)
    answer = np.empty(volume.shape, _ANSWER)
    mean = np.divide(volume, area * per_mm, out=np.full(volume.shape, np.nan), where=area > 0)
    answer["mean"] = mean.round(6)  # so that even rain has its own value as its mean
    # Counting cells tells whole from nearly whole, which a sum of floats cannot.
    fraction = np.minimum((area / areas).round(12), 1 - 1e-6)
    answer["valid_fraction"] = np.where(valid_cells == cells, 1, fraction)
    return answer


def _sample_slab(stored: Stored, places: int, *boxed: NDArray[np.object_]) -> NDArray[Any]:
    steps, (tiles, finish) = (box[0] for box in boxed)
    tally = np.zeros((len(steps), places, 3))
    for tile, batches in tiles.items():
        for found, tenths in stored.read(steps, tile):
            for batch in batches:
                _add(tally[positions(found, steps)], batch, tenths[:, batch.rows, batch.cols])
    return finish(TENTHS, tally)  # type: ignore[no-any-return]


def _sample_points(stored: Stored, places: int, *boxed: NDArray[np.object_]) -> NDArray[Any]:
    """A place of one cell needs no weighing, and so no tally."""
    steps, (tiles, _) = (box[0] for box in boxed)
    tenths = np.full((len(steps), places), MISSING, np.uint16)
    for tile, batches in tiles.items():
        for found, chunk in stored.read(steps, tile):
            for batch in batches:
                tenths[positions(found, steps), batch.places] = chunk[:, batch.rows, batch.cols]
    answer = np.empty(tenths.shape, _ANSWER)
    answer["mean"], answer["valid_fraction"] = to_millimetres(tenths, TENTHS), tenths != MISSING
    return answer


def _tally_values(
    values: Values, blocks: dict[Tile, list[_Batch]], places: int, wanted: range
) -> da.Array:
    grid = values.array
    # Each block of cells has a tally of every place, and several are in memory while they add up.
    if grid.chunksize[0] > (longest := max(VALUES_IN_A_TASK // 8 // places, 1)):
        lengths = [min(longest, n - at) for n in grid.chunks[0] for at in range(0, n, longest)]
        grid = grid.rechunk({0: tuple(lengths)}, method="tasks")
    steps = da.from_array(values.steps, (grid.chunks[0],))[:, np.newaxis, np.newaxis]
    tallies = [
        da.map_blocks(
            partial(_tally_block, batches, places, values.heavy),
            grid.blocks[:, down, across],
            steps,
            chunks=(grid.chunks[0], places, 3),
            meta=np.empty((0, 0, 0)),
            name=f"tally-{uuid4().hex}",
        )
        for (down, across), batches in blocks.items()
    ]
    dims = ("step", "place", "of")
    summed = xr.DataArray(da.stack(tallies).sum(axis=0), {"step": values.steps}, dims)
    return summed.reindex(step=np.array(wanted), fill_value=0).data.rechunk({1: -1, 2: -1})  # type: ignore[no-any-return]


def _tally_block(
    batches: list[_Batch],
    places: int,
    heavy: HeavyHours | None,
    block: NDArray[Any],
    steps: NDArray[np.int64],
) -> NDArray[np.float64]:
    tally = np.zeros((len(block), places, 3))
    for batch in batches:
        millimetres = block[:, batch.rows, batch.cols]
        if heavy:
            heavy.look(steps.ravel(), millimetres)
        _add(tally, batch, to_counts(millimetres))
    return tally
