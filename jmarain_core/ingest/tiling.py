"""Cut a field's runs at tile edges and put them in tile order, without expanding them.

A chunk is then one `np.repeat` of its files' runs, and tiles with no data are never touched.
A segment is one row of one tile: 160 cells, so the length of any cut run fits a byte.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from jmarain_core.grib.message import Runs
from jmarain_core.grid import MISSING, TILE, TILE_COLS, TILE_ROWS, Tile

Item = TypeVar("Item", bound=np.generic)

_SEGMENTS = TILE_ROWS * TILE * TILE_COLS
# For each tile, its segments' numbers in scan order.
_SEGMENTS_OF_TILE = (
    np.arange(_SEGMENTS).reshape(TILE_ROWS, TILE, TILE_COLS).transpose(0, 2, 1).reshape(-1, TILE)
)
_EAST_EDGES = np.arange(1, _SEGMENTS + 1, dtype=np.int32) * TILE  # in cells, along the scan
_TILES = [(row, col) for row in range(TILE_ROWS) for col in range(TILE_COLS)]
_NO_DATA = (np.full(TILE, MISSING, np.uint16), np.full(TILE, TILE, np.uint8))


@dataclass(frozen=True)
class TiledRuns:
    tenths: NDArray[np.uint16]
    lengths: NDArray[np.uint8]
    spans: dict[Tile, slice]  # each tile that holds data, and its part of the two arrays

    def of(self, tile: Tile) -> tuple[NDArray[np.uint16], NDArray[np.uint8]]:
        span = self.spans.get(tile)
        return _NO_DATA if span is None else (self.tenths[span], self.lengths[span])


def cut_into_tiles(runs: Runs) -> TiledRuns:
    ends = np.cumsum(runs.lengths).astype(np.int32)
    first_runs = _runs_at_west_edges(ends)

    # Leave out the tiles whose every segment lies within one run of missing cells.
    at_west = first_runs[:-1]
    is_blank = (_pick(runs.tenths, at_west) == MISSING) & (_pick(ends, at_west) >= _EAST_EDGES)
    # In two steps, as numpy is slow along rows as short as TILE_COLS.
    is_blank = is_blank.reshape(TILE_ROWS, 10, -1).all(axis=1).reshape(TILE_ROWS, -1, TILE_COLS)
    tiles = np.flatnonzero(~is_blank.all(axis=1))

    # List the runs of each remaining segment, tile by tile.
    segments = _SEGMENTS_OF_TILE[tiles].ravel()
    east = _pick(_EAST_EDGES, segments)
    first, following = _pick(first_runs, segments), _pick(first_runs[1:], segments)
    last = following - (_pick(ends, following - 1) == east)
    counts = last - first + 1
    stops = np.cumsum(counts)
    starts = stops - counts
    picked = np.repeat(first - starts, counts)
    picked += np.arange(picked.size)
    tenths = _pick(runs.tenths, picked)

    # Only a segment's first and last runs can be too long for a byte, and those are cut here.
    lengths = _pick(runs.lengths.astype(np.uint8), picked)
    # The last is wrong if it is the first too, and is then overwritten.
    lengths[stops - 1] = (east - _pick(ends, last - 1)).astype(np.uint8)
    lengths[starts] = (np.minimum(_pick(ends, first) - east, 0) + TILE).astype(np.uint8)

    begins, finishes = starts[::TILE], stops[TILE - 1 :: TILE]
    has_data = np.minimum.reduceat(tenths, begins) != MISSING  # missing may come as several runs
    bounds = np.column_stack([tiles, begins, finishes])[has_data].tolist()
    spans = {_TILES[tile]: slice(begin, finish) for tile, begin, finish in bounds}
    return TiledRuns(tenths, lengths, spans)


def _runs_at_west_edges(ends: NDArray[np.int32]) -> NDArray[np.intp]:
    """The run under each segment's first cell, and then the number of runs."""
    # Each run reaches so many west edges, with the runs before it. Few runs add to that.
    edges = np.empty(ends.size + 2, np.int32)
    edges[0], edges[-1] = 0, _SEGMENTS + 1
    np.floor_divide(ends + (TILE - 1), TILE, out=edges[1:-1])
    added = np.diff(edges)
    crossing = np.flatnonzero(added > 0)
    return np.repeat(crossing, _pick(added, crossing))


def _pick(values: NDArray[Item], places: NDArray[np.intp]) -> NDArray[Item]:
    return values.take(places, mode="wrap")  # as indexing does, without its check of bounds


def expand_tile(fields: Sequence[TiledRuns | None], tile: Tile) -> NDArray[np.uint16]:
    """One tile of each field in turn. A field that is None is missing."""
    tenths, lengths = zip(*(field.of(tile) if field else _NO_DATA for field in fields), strict=True)
    return np.repeat(np.concatenate(tenths), np.concatenate(lengths)).reshape(-1, TILE, TILE)
