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
    series: Counts, lengths: Sequence[int], ends: range
) -> Iterator[tuple[slice, NDArray[np.int64], NDArray[np.int64]]]:
    """For some cells at a time, by length: the greatest sum, and the first row that ends one.

    Cells that have no data at all may be left out.
    """
    mark = missing_mark(series)
    for first in range(0, series.shape[1], _CELLS):
        cells = slice(first, first + _CELLS)
        if (least := series[:, cells].min(axis=0)).min() < mark:
            yield cells, *_search(series[:, cells], least, lengths, ends)


def _search(
    series: Counts, least: Counts, lengths: Sequence[int], ends: range
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each sum carries its row, counted from the last, in its low bits: one `max` finds both."""
    mark, most, gaps = missing_mark(series), series.max(axis=0), None
    unseen = least == mark
    if (most[~unseen] == mark).any():
        missing = series == mark
        series, gaps = series * ~missing, _running(missing, np.uint16)
        most = series.max(axis=0)
    bits, last = (len(series) - 1).bit_length(), len(series) - 1
    # Running sums may wrap around, as long as every window's own sum fits.
    extreme = max(int(most[~unseen].max()), -int(least.min()))
    limit = (extreme * min(max(lengths), len(series)) + 1) << bits
    dtype: Any = np.int32 if limit < 2**31 else np.int64 if limit < 2**63 else object
    sums = _running(series, dtype, bits)
    marked = sums + np.arange(last + 1, -1, -1).astype(dtype)[:, np.newaxis]
    keys, scratch = np.full((len(lengths), len(most)), -limit, dtype), np.empty_like(sums)
    for key, length in zip(keys, lengths, strict=True):
        rows, after, before = _windows(ends, length)
        if rows:
            windows = np.subtract(marked[after], sums[before], out=scratch[: len(rows)])
            if gaps is not None:
                np.copyto(windows, -limit, where=gaps[after] != gaps[before])
            windows.max(axis=0, out=key)
    keys[:, unseen] = -limit
    greatest = np.where(keys > -limit, (keys >> bits).astype(np.int64), NO_WINDOW)
    return greatest, last - (keys & (1 << bits) - 1).astype(np.int64)


def _windows(ends: range, length: int) -> tuple[range, slice, slice]:
    """The `ends` that have room, and where running sums stand after and before their windows."""
    rows = ends[len(range(ends.start, length - 1, ends.step)) :]
    first, stop = (rows[0] + 1, rows[-1] + 2) if rows else (length, length)
    return rows, slice(first, stop, rows.step), slice(first - length, stop - length, rows.step)


def _running(series: NDArray[Any], dtype: Any, shift: int = 0) -> NDArray[Any]:
    """Sums of the first 0, 1, 2, ... rows, shifted left."""
    sums: NDArray[Any] = np.empty((len(series) + 1, series.shape[1]), dtype)
    sums[0], sums[1:] = 0, series
    sums <<= shift
    # cumsum is several times slower down columns, and a call for each row would have threads
    # queue for the GIL. So add within all groups of rows at once, then from group to group.
    group = isqrt(len(sums))
    for row in range(1, group):
        sums[row::group] += sums[row - 1 : -1 : group]
    for row in range(group, len(sums), group):
        sums[row : row + group] += sums[row - 1]
    return sums
