"""A rectangle of the grid's cells."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jmarain_core.grid import COLS, COLS_PER_DEGREE, NORTH, ROWS, ROWS_PER_DEGREE, TILE, WEST, Tile
from jmarain_core.places.regions import Box


def overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def within(part: range, whole: range) -> slice:
    return slice(part.start - whole.start, part.stop - whole.start)


class Window(NamedTuple):
    rows: range
    cols: range

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.cols)

    @property
    def box(self) -> Box:
        return (
            WEST + self.cols.start / COLS_PER_DEGREE,
            NORTH - self.rows.stop / ROWS_PER_DEGREE,
            WEST + self.cols.stop / COLS_PER_DEGREE,
            NORTH - self.rows.start / ROWS_PER_DEGREE,
        )

    @property
    def stretch(self) -> float:
        """How much longer a degree of latitude is than one of longitude, at the middle."""
        _, south, _, north = self.box
        return 1 / math.cos(math.radians((south + north) / 2))

    def size_within(self, side: float) -> tuple[float, float]:
        """Width and height in true proportion, the longer being `side`."""
        west, south, east, north = self.box
        width, height = east - west, (north - south) * self.stretch
        return side * width / max(width, height), side * height / max(width, height)

    def overlap(self, other: "Window") -> "Window":
        return Window(overlap(self.rows, other.rows), overlap(self.cols, other.cols))

    def inside(self, outer: "Window") -> tuple[slice, slice]:
        """Where these cells are in an array that covers `outer`."""
        return within(self.rows, outer.rows), within(self.cols, outer.cols)

    def parts(self, tiles: list[Tile]) -> Iterator[tuple[Tile, "Window"]]:
        """Those of `tiles` that reach into the window, each with its cells that do."""
        for tile in tiles:
            if all(part := self.overlap(window_of(tile))):
                yield tile, part


WHOLE_GRID = Window(range(ROWS), range(COLS))


def window_of(tile: Tile) -> Window:
    return Window(*(range(index * TILE, (index + 1) * TILE) for index in tile))


def around(wanted: NDArray[np.bool_], margin: int = 30) -> Window:
    """The least window that holds the wanted cells of the grid, and a margin."""
    found = (np.flatnonzero(wanted.any(axis=other)) for other in (1, 0))
    spans = (range(cells[0] - margin, cells[-1] + 1 + margin) for cells in found)
    return Window(*spans).overlap(WHOLE_GRID)
