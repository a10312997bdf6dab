"""Sums over windows that slide down a block of hours."""

from collections.abc import Iterator, Sequence
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmarain_core.folding.passes import Counts, missing_mark

NO_WINDOW = np.iinfo(np.int64).min
# Searched at once. Fewer leave the time to Python's calls, and more overflow the processor's cache.
_CELLS = 3200
_FOLD_BITS = 3  # eight stretches of a week's 168 hours are 21 each


def window_sums(
    series: Counts, lengths: Sequence[int], ends: range
) -> Iterator[tuple[range, NDArray[np.int64]]]:
    """For each length, the `ends` that have room and their sums: NO_WINDOW across a gap."""
    missing = series == missing_mark(series)
    sums, gaps = _running(np.where(missing, 0, series), np.int64), _running(missing, np.uint16)
    for length in lengths:
        rows, after, before = _windows(ends, length)
        yield rows, np.where(gaps[after] == gaps[before], sums[after] - sums[before], NO_WINDOW)


def greatest_sums(
    series: Counts | Sequence[Counts], lengths: Sequence[int], ends: range
) -> Iterator[tuple[slice, NDArray[np.int64], NDArray[np.int64]]]:
    """For some cells at a time, by length: the greatest sum, and the first row that ends one.

    `series` may come in pieces, one below another. Cells that have no data at all may be left out.
    """
    pieces = [series] if isinstance(series, np.ndarray) else series
    mark = missing_mark(pieces[0])
    for first in range(0, pieces[0].shape[1] if ends else 0, _CELLS):
        cells = slice(first, first + _CELLS)
        some = np.concatenate([piece[:, cells] for piece in pieces])
        most, gaps = some.max(axis=0), None
        if (lacking := most == mark).any():
            unseen = some.min(axis=0) == mark
            if unseen.all():
                continue
            if (lacking & ~unseen).any():
                missing = some == mark
                some, gaps = some * ~missing, _running(missing, np.uint16)
                most = some.max(axis=0)
        else:
            unseen = lacking
        sums, rows = _search(some, gaps, *_limits(some, most, ~unseen, lengths), lengths, ends)
        sums[:, unseen] = NO_WINDOW
        yield cells, sums, rows


def _limits(
    series: Counts, most: Counts, seen: NDArray[np.bool_], lengths: Sequence[int]
) -> tuple[int, int]:
    """What no window's sum is under, and what none is over."""
    longest, greatest = min(max(lengths), len(series)), max(int(most[seen].max()), 0)
    if series.dtype.kind == "i":
        return min(int(series.min()), 0) * longest, greatest * longest
    if greatest * longest < 2**16 >> _FOLD_BITS:
        return 0, greatest * longest
    # Nor is it over its cell's total. That is added up in as many hours as cannot overflow.
    hours = missing_mark(series) // greatest
    parts = (series[first : first + hours] for first in range(0, len(series), hours))
    totals = np.sum([part.sum(axis=0, dtype=part.dtype) for part in parts], axis=0)
    return 0, min(greatest * longest, int(totals[seen].max()))


def _search(
    series: Counts,
    gaps: NDArray[Any] | None,
    low: int,
    high: int,
    lengths: Sequence[int],
    ends: range,
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The time goes on passes over the windows, so there are two, in as few bits as will do.

    The ends are cut into stretches. Each sum carries its stretch, counted from the last, in its
    spare low bits, so that one `max` across the stretches finds both. A key of 0 is no window.
    """
    dtype: Any = np.min_scalar_type(max(high - low + 1, 2**8))
    bits = min(8 * dtype.itemsize - (high - low + 1).bit_length(), _FOLD_BITS)
    stretches, cells = 1 << bits, series.shape[1]
    stretch = -(-len(ends) // stretches)
    # Running sums may wrap around, as long as every window's own sum fits.
    sums = _running(series, dtype, stretches)
    marks = (stretches - 1 - np.arange(len(ends)) // stretch).astype(dtype) + (1 - low << bits)
    marked = sums[1:][ends.start : ends.stop : ends.step] + marks[:, np.newaxis]
    keys = np.empty((stretches * stretch, cells), dtype)
    keys[len(ends) :] = 0
    folded = np.empty((len(lengths), stretch, cells), dtype)
    for length, greatest in zip(lengths, folded, strict=True):
        rows, after, before = _windows(ends, length)
        keys[: (short := len(ends) - len(rows))] = 0
        windows = np.subtract(marked[short:], sums[before], out=keys[short : len(ends)])
        if gaps is not None:
            windows *= gaps[after] == gaps[before]
        keys.reshape(stretches, stretch, cells).max(axis=0, out=greatest)
    top = folded.max(axis=1)
    # argmax is many times slower down columns.
    countdown = np.arange(stretch, 0, -1, np.min_scalar_type(stretch))[:, np.newaxis]
    left = ((folded == top[:, np.newaxis]).view(np.uint8) * countdown).max(axis=1)
    position = (stretches - (top & stretches - 1)).astype(np.int64) * stretch - left
    found = (top >> bits).astype(np.int64) + (low - 1)
    found[top == 0] = NO_WINDOW
    return found, ends.start + ends.step * position


def _windows(ends: range, length: int) -> tuple[range, slice, slice]:
    """The `ends` that have room, and where running sums stand after and before their windows."""
    rows = ends[len(range(ends.start, length - 1, ends.step)) :]
    first, stop = (rows[0] + 1, rows[-1] + 2) if rows else (length, length)
    return rows, slice(first, stop, rows.step), slice(first - length, stop - length, rows.step)


def _running(series: NDArray[Any], dtype: Any, factor: int = 1) -> NDArray[Any]:
    """Sums of the first 0, 1, 2, ... rows, times `factor`."""
    sums: NDArray[Any] = np.empty((len(series) + 1, series.shape[1]), dtype)
    sums[0] = 0
    np.multiply(series, factor, out=sums[1:], dtype=dtype, casting="unsafe")
    # cumsum is several times slower down columns, and a call for each row would have threads
    # queue for the GIL. So add within all groups of rows at once, then from group to group.
    group = isqrt(len(sums))
    for row in range(1, group):
        sums[row::group] += sums[row - 1 : -1 : group]
    for row in range(group, len(sums), group):
        sums[row : row + group] += sums[row - 1]
    return sums
