"""Sums over windows that slide down a block of hours."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmarain_core.folding.passes import Counts, missing_mark

NO_WINDOW = np.iinfo(np.int64).min


def window_sums(
    series: Counts, lengths: Sequence[int], ends: range
) -> Iterator[tuple[range, NDArray[np.int64]]]:
    """For each length, the `ends` that have room and their sums: NO_WINDOW across a gap."""
    missing = series == missing_mark(series)
    sums, gaps = _running(np.where(missing, 0, series)), _running(missing)
    for length in lengths:
        rows = _with_room(ends, length)
        after, before = _edges(rows, length)
        yield rows, np.where(gaps[after] == gaps[before], sums[after] - sums[before], NO_WINDOW)


def greatest_sums(
    series: Counts, lengths: Sequence[int], ends: range
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """By length and cell, the greatest window's sum and the first row that ends one so great."""
    greatest = np.full((len(lengths), series.shape[1]), NO_WINDOW)
    ended = np.zeros_like(greatest)
    for number, (rows, sums) in enumerate(window_sums(series, lengths, ends)):
        if rows:
            greatest[number], ended[number] = sums.max(0), rows.start + rows.step * sums.argmax(0)
    return greatest, ended


def _with_room(ends: range, length: int) -> range:
    return ends[len(range(ends.start, length - 1, ends.step)) :]


def _edges(rows: range, length: int) -> tuple[slice, slice]:
    """Where running sums stand after and before the windows that end with `rows`."""
    first, stop = (rows[0] + 1, rows[-1] + 2) if rows else (length, length)
    return slice(first, stop, rows.step), slice(first - length, stop - length, rows.step)


def _running(series: NDArray[Any]) -> NDArray[np.int64]:
    """Sums of the first 0, 1, 2, ... rows."""
    sums = np.zeros((len(series) + 1, series.shape[1]), np.int64)
    np.cumsum(series, axis=0, out=sums[1:])
    return sums
