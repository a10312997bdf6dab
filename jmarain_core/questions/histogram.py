"""How often each amount occurred in each cell, from which percentiles are exact.

Only the amounts that occur are kept. So the store's hundred or so levels take little room however
long the period is, and no table of levels is assumed: a basin's means and users' data work too.
"""

from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmarain_core.errors import UsageError
from jmarain_core.language import say

# So many amounts are worth a sort.
_LEAST_WAITING, _WAITING_PER_CELL = 4096, 40


class Histogram:
    """Sorted keys, each a cell's number above the bits of an amount, and how often each came."""

    def __init__(self, cells: int) -> None:
        self.cells, self.bits = cells, 0
        self.keys: NDArray[Any] = np.empty(0, np.uint32)
        self.times = np.empty(0, np.uint32)
        self.waiting: tuple[NDArray[Any], ...] = ()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Histogram":
        return copy(self)  # its arrays are replaced, never changed

    def add(self, amounts: NDArray[Any], chosen: NDArray[np.bool_]) -> None:
        """Count the `chosen` among whole numbers that have a column for each cell."""
        cell_bits = self.cells.bit_length()
        # The store's keys fit in 32 bits, which sort twice as fast and take half the room.
        dtype: Any = np.uint32 if cell_bits + 8 * amounts.itemsize <= 32 else np.int64
        self.bits = (32 if dtype is np.uint32 else 63) - cell_bits
        if 8 * amounts.itemsize > self.bits and amounts.max() >> self.bits:
            raise UsageError(
                say(
                    "The data hold an amount that is too large to be an hour's rain. "
                    "If it marks a missing value, make it NaN with .where(...)."
                )
            )
        keys = (np.arange(self.cells, dtype=dtype) << self.bits | amounts)[chosen]
        if keys.size:
            self.waiting += (keys,)
            # Sorting only when as many wait as are kept makes the work grow as the period does.
            enough = max(len(self.keys), _LEAST_WAITING, _WAITING_PER_CELL * self.cells)
            if sum(map(len, self.waiting)) > enough:
                self._settle()

    def percentiles(self, percentages: Sequence[float]) -> NDArray[np.float64]:
        """By cell: the least amount that at least each percentage do not exceed, or NaN."""
        found = np.full((self.cells, len(percentages)), np.nan)
        if self.keys.size:
            self._settle()
            keys, reached = self.keys, np.append(0, np.cumsum(self.times, dtype=np.int64))
        elif self.waiting:  # a short period's amounts need not be counted, only sorted
            keys, reached = self._sorted(), None
        else:
            return found
        edges = np.searchsorted(keys, np.arange(self.cells + 1, dtype=keys.dtype) << self.bits)
        edges = edges if reached is None else reached[edges]
        cells = np.flatnonzero(sizes := np.diff(edges))
        before, sizes = edges[cells], sizes[cells]
        for column, percentage in enumerate(percentages):
            # In floats, 7% of 100 is a little over 7.
            share = (Fraction(str(percentage)) / 100).limit_denominator(10**9)
            ranks = before + np.maximum(-(-sizes * share.numerator // share.denominator), 1)
            at = ranks if reached is None else np.searchsorted(reached, ranks)
            found[cells, column] = keys[at - 1] & (1 << self.bits) - 1
        return found

    def _sorted(self) -> NDArray[Any]:
        waiting = np.concatenate(self.waiting)
        waiting.sort()
        return waiting

    def _settle(self) -> None:
        if not self.waiting:
            return
        new = self._sorted()
        firsts = _firsts(new)
        keys, times = new[firsts], np.diff(firsts, append=len(new)).astype(np.uint32)
        if self.keys.size:
            keys, times = np.append(self.keys, keys), np.append(self.times, times)
            order = np.argsort(keys, kind="stable")  # which only has to merge two runs
            firsts = _firsts(keys := keys[order])
            keys, times = keys[firsts], np.add.reduceat(times[order], firsts, dtype=np.uint32)
        self.keys, self.times, self.waiting = keys, times, ()


def _firsts(ordered: NDArray[Any]) -> NDArray[np.intp]:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
