"""Rain on JMA's 5 km grid: the whole-number sum of each block's 30 cells, over any window."""

from bisect import bisect_left
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jmarain_core.folding.passes import missing_mark
from jmarain_core.folding.rain import Rain
from jmarain_core.grid import COLS_PER_DEGREE, NORTH, ROWS, ROWS_PER_DEGREE, WEST
from jmarain_core.heavy_rain.reading import Cells, Piece
from jmarain_core.periods.calendar import STEPS_PER_HOUR, Period, by_slab
from jmarain_core.places.mesh import Box, parse_bbox

HEIGHT, WIDTH = 6, 5  # of a block, in cells
CELLS = HEIGHT * WIDTH
UNKNOWN = -1
HUNDREDTHS = 100  # areas are whole hundredths of a km², so that every limit is met exactly
_EQUATOR_KM, _FLATTENING = 6378.137, 1 / 298.257222101  # GRS 80


def latitude(i: Any) -> Any:
    """Of a block's north edge. Add a half to `i` for its centre."""
    return NORTH - i * HEIGHT / ROWS_PER_DEGREE


def longitude(j: Any) -> Any:
    """Of a block's west edge."""
    return WEST + j * WIDTH / COLS_PER_DEGREE


def _row_areas() -> NDArray[np.int64]:
    e = np.sqrt(_FLATTENING * (2 - _FLATTENING))
    sine = np.sin(np.radians(latitude(np.arange(ROWS // HEIGHT + 1))))
    from_equator = (1 - e**2) * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e) / 2
    km2 = -np.diff(from_equator) * _EQUATOR_KM**2 * np.radians(WIDTH / COLS_PER_DEGREE)
    return np.asarray(np.rint(HUNDREDTHS * km2), np.int64)


AREAS = _row_areas()  # of one block of each row


class Week(NamedTuple):
    """A task's share: the windows that begin in one slab.

    It reads on into the next slab, since a chunk's first hours can be decompressed alone.
    """

    steps: range  # the hours to read
    own: int  # how many of them begin its windows

    def windows(self, hours: int) -> range:
        """Its windows of this length, by their first hour."""
        return range(min(self.own, len(self.steps) - hours + 1))

    def end_of(self, first: int, hours: int) -> int:
        return self.steps[first + hours - 1]


class Survey:
    """The blocks of a box through a period, cut into weeks."""

    def __init__(self, rain: Rain, period: Period, bbox: Box | None, hours_ahead: int) -> None:
        self.cells = Cells(rain)
        self.per_mm = CELLS * self.cells.per_mm  # a block's sum at a depth of 1 mm
        self.rows, self.cols = self.cells.rows, self.cells.cols
        if bbox is not None:
            rain.within(bbox)  # refuses a box that is outside the data
            self.rows, self.cols = map(_whole_blocks, parse_bbox(bbox), (HEIGHT, WIDTH))
        steps, ahead = period.steps(), hours_ahead * STEPS_PER_HOUR
        self.weeks = [
            Week(range(own.start, min(own[-1] + ahead + 1, steps.stop), steps.step), len(own))
            for own in by_slab(steps)
        ]

    def sums(self, week: Week) -> Any:
        """For a delayed call, which makes `Blocks` of it."""
        return self.cells.pieces(week.steps, self.rows, self.cols, Sums)


class Sums:
    """One piece's part in each block that it touches, added up through its hours."""

    def __init__(self, piece: Piece) -> None:
        counts, mark = piece.counts, missing_mark(piece.counts)
        self.hours: list[int] = piece.hours.tolist()
        self.i, self.j = piece.row // HEIGHT, piece.col // WIDTH

        def by_rows(combine: np.ufunc, values: NDArray[Any], dtype: Any) -> NDArray[Any]:
            return _grouped(combine, values, 1, piece.row, HEIGHT, dtype)

        def by_cols(combine: np.ufunc, values: NDArray[Any], dtype: Any) -> NDArray[Any]:
            return _grouped(combine, values, 2, piece.col, WIDTH, dtype)

        greatest = by_cols(np.maximum, by_rows(np.maximum, counts, counts.dtype), counts.dtype)
        is_whole = greatest != mark
        wide = np.promote_types(counts.dtype, np.int32)
        # Real rain leaves room to add a block's rows in 16 bits, which is far faster. A sum that
        # holds the mark overflows, and is dropped.
        fits = (greatest * is_whole).max() < mark // HEIGHT
        sums = by_cols(np.add, by_rows(np.add, counts, counts.dtype if fits else wide), wide)
        ones = np.ones((1, *counts.shape[1:]), np.int16)
        cells = by_cols(np.add, by_rows(np.add, ones, np.int16), np.int16)
        self.rain, self.cell_hours = _running(sums * is_whole), _running(cells * is_whole)


class Blocks:
    """A week's windows, on the rectangle that has data with a ring of unknown blocks around it."""

    def __init__(self, sums: Iterable[Sums]) -> None:
        self._sums = [each for each in sums if each.cell_hours[-1].any()]
        corners = np.array([(each.i, each.j) for each in self._sums] or [(0, 0)])
        sizes = np.array([each.rain.shape[1:] for each in self._sums] or [(0, 0)])
        self.i, self.j = (corners.min(axis=0) - 1).tolist()  # of the north-west block
        self._shape = tuple((corners + sizes).max(axis=0) + 1 - (self.i, self.j))
        self._dtype = self._sums[0].rain.dtype if self._sums else np.int32

    def window(self, first: int, hours: int) -> NDArray[Any]:
        """Each block's sum over so many hours, or UNKNOWN if any cell lacks any of them."""
        rain, cell_hours = np.zeros(self._shape, self._dtype), np.zeros(self._shape, np.int16)
        for each in self._sums:
            start, stop = bisect_left(each.hours, first), bisect_left(each.hours, first + hours)
            if start < stop:
                (_, height, width), top, left = each.rain.shape, each.i - self.i, each.j - self.j
                place = slice(top, top + height), slice(left, left + width)
                rain[place] += each.rain[stop] - each.rain[start]
                cell_hours[place] += each.cell_hours[stop] - each.cell_hours[start]
        rain[cell_hours != CELLS * hours] = UNKNOWN
        return rain


def _whole_blocks(cells: range, size: int) -> range:
    return range(cells.start - cells.start % size, cells.stop + -cells.stop % size)


def _grouped(
    combine: np.ufunc, values: NDArray[Any], axis: int, first: int, size: int, dtype: Any
) -> NDArray[Any]:
    """Combine the cells of each block along an axis that begins at the grid's cell `first`."""
    offset, shape = first % size, list(values.shape)
    shape[axis] = -(-(offset + shape[axis]) // size)
    grouped, before = np.zeros(shape, dtype), (slice(None),) * axis
    for start in range(size):
        some, block = values[(*before, slice(start, None, size))], (offset + start) // size
        target = grouped[(*before, slice(block, block + some.shape[axis]))]
        combine(target, some, out=target)
    return grouped


def _running(hourly: NDArray[Any]) -> NDArray[Any]:
    """Totals so far, from a row of zeros. A loop, since `cumsum` is slow along a first axis."""
    totals = np.zeros((len(hourly) + 1, *hourly.shape[1:]), hourly.dtype)
    for hour, values in enumerate(hourly):
        np.add(totals[hour], values, out=totals[hour + 1])
    return totals
