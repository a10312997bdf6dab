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
        some, gaps = np.concatenate([piece[:, cells] for piece in pieces]), None
        unseen = lacking = some.max(axis=0) == mark
        if lacking.any():
            if (unseen := some.min(axis=0) == mark).all():
                continue
            present = some != mark
            some *= present
            if (lacking & ~unseen).any():
                gaps = _running(~present, np.uint16)
        sums, rows = _search(some, gaps, lengths, ends)
        sums[:, unseen] = NO_WINDOW
        yield cells, sums, rows


def _search(
    series: Counts, gaps: NDArray[Any] | None, lengths: Sequence[int], ends: range
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The time goes on passes over the windows, so those are few, and in as few bits as will do.

    The ends are cut into stretches. Each sum carries its stretch, counted from the last, in its
    spare low bits, so that one `max` across the stretches finds both. A key of 0 is no window.
    """
    wettest, tried = series.max(axis=1), np.array(ends)
    lowest = min(int(series.min()), 0) if series.dtype.kind == "i" else 0
    wet = (wettest > 0) | (lowest < 0)
    if gaps is None and ends.step == 1:
        # A window that ends on a dry hour cannot beat the one before it, if there is one.
        tried = tried[wet[tried] | np.isin(tried + 1, [ends.start + 1, *lengths], kind="sort")]
    rain, passed = series[wet], np.append(0, np.cumsum(wet))
    longest = min(max(lengths), len(series))
    low = lowest * longest
    greatest = max(int(wettest.max()), 0)
    span = (greatest * longest if low else _ceiling(rain, greatest, longest)) - low + 1
    dtype: Any = np.min_scalar_type(max(span, 2**8))
    bits = min(8 * dtype.itemsize - span.bit_length(), _FOLD_BITS)
    stretches, cells = 1 << bits, series.shape[1]
    stretch = -(-len(tried) // stretches)
    # Running sums may wrap around, as long as every window's own sum fits.
    sums = _running(rain, dtype, stretches)
    marks = (stretches - 1 - np.arange(len(tried)) // stretch).astype(dtype) + (1 - low << bits)
    marked = sums[passed[tried + 1]]
    marked += marks[:, np.newaxis]
    keys = np.empty((stretches * stretch, cells), dtype)
    keys[len(tried) :] = 0
    folded = np.empty((len(lengths), stretch, cells), dtype)
    for length, best in zip(lengths, folded, strict=True):
        keys[: (short := np.searchsorted(tried, length - 1))] = 0
        windows, after = keys[short : len(tried)], tried[short:] + 1
        sums.take(passed[after - length], axis=0, out=windows, mode="clip")  # "raise" would copy
        np.subtract(marked[short:], windows, out=windows)
        if gaps is not None:
            windows *= gaps[after] == gaps[after - length]
        keys.reshape(stretches, stretch, cells).max(axis=0, out=best)
    top = folded.max(axis=1)
    # argmax is many times slower down columns.
    countdown = np.arange(stretch, 0, -1, dtype=np.min_scalar_type(stretch))[:, np.newaxis]
    left = ((folded == top[:, np.newaxis]).view(np.uint8) * countdown).max(axis=1)
    position = (stretches - (top & stretches - 1)).astype(np.intp) * stretch - left
    found = (top >> bits).astype(np.int64) + (low - 1)
    found[top == 0] = NO_WINDOW
    return found, tried.take(position, mode="clip")


def _ceiling(rain: Counts, greatest: int, longest: int) -> int:
    """What no window's sum is over, if no rain is negative."""
    if greatest * longest < 2**16 >> _FOLD_BITS or greatest * len(rain) >= 2**63:
        return greatest * longest
    # Nor is it over its cell's total. That is added up in as many hours as cannot overflow.
    hours = missing_mark(rain) // greatest
    parts = (rain[first : first + hours] for first in range(0, len(rain), hours))
    totals = np.sum([part.sum(axis=0, dtype=part.dtype) for part in parts], axis=0)
    return min(greatest * longest, int(totals.max()))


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
