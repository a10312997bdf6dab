"""Cut a field's runs at tile edges and put them in tile order, without expanding them.

A chunk is then one `np.repeat` of its files' runs, and tiles with no data are never touched.
A segment is one row of one tile: 160 cells, so the length of any cut run fits a byte.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jmarain_core.grib.message import Runs
from jmarain_core.grid import MISSING, TILE, TILE_COLS, TILE_ROWS, Tile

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
    ends = np.cumsum(runs.lengths, dtype=np.int32)
    # The run under a segment's first cell is the number of runs that end at or before that cell.
    first_runs = np.cumsum(np.bincount((ends + (TILE - 1)) // TILE, minlength=_SEGMENTS + 1))

    # Leave out the tiles whose every segment lies within one run of missing cells.
    at_west = first_runs[:-1]
    is_blank = (runs.tenths.take(at_west) == MISSING) & (ends.take(at_west) >= _EAST_EDGES)
    tiles = np.flatnonzero(~is_blank.reshape(TILE_ROWS, TILE, TILE_COLS).all(axis=1))

    # List the runs of each remaining segment, tile by tile.
    segments = _SEGMENTS_OF_TILE[tiles].ravel()
    east = _EAST_EDGES.take(segments)
    first, following = first_runs.take(segments), first_runs.take(segments + 1)
    last = following - (ends.take(following - 1) == east)
    counts = last - first + 1
    stops = np.cumsum(counts)
    starts = stops - counts
    picked = np.repeat(first - starts, counts)
    picked += np.arange(picked.size)
    tenths = runs.tenths.take(picked)

    # Only a segment's first and last runs can be too long for a byte, and those are cut here.
    lengths = runs.lengths.astype(np.uint8).take(picked)
    lengths[stops - 1] = east - ends.take(last - 1)  # wrong if it is the first too, and overwritten
    lengths[starts] = np.minimum(ends.take(first), east) - (east - TILE)

    begins, finishes = starts[::TILE], stops[TILE - 1 :: TILE]
    has_data = np.minimum.reduceat(tenths, begins) != MISSING  # missing may come as several runs
    bounds = np.column_stack([tiles, begins, finishes])[has_data].tolist()
    return TiledRuns(tenths, lengths, {_TILES[tile]: slice(*span) for tile, *span in bounds})


def expand_tile(fields: Sequence[TiledRuns | None], tile: Tile) -> NDArray[np.uint16]:
    """One tile of each field in turn. A field that is None is missing."""
    tenths, lengths = zip(*(field.of(tile) if field else _NO_DATA for field in fields), strict=True)
    return np.repeat(np.concatenate(tenths), np.concatenate(lengths)).reshape(-1, TILE, TILE)
