"""Maps and series for the page, read so that the next time is quick.

A chunk holds a week of one tile, so a cold map decodes a whole week: 2 GB over Japan. Each
step of it is kept packed with LZ4, which is a tenth of that and unpacks a map in milliseconds.
"""

import sys
from collections.abc import Container, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import product
from threading import Lock
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache
from numcodecs import lz4
from numpy.typing import NDArray

from jmarain_core.errors import JmarainError
from jmarain_core.fields.reading import Fields, Tenths, in_threads
from jmarain_core.fields.window import Window, window_of
from jmarain_core.grid import MISSING, TILE, TILE_COLS, TILE_ROWS, Tile
from jmarain_core.periods.calendar import by_slab
from jmarain_core.store.axis import slab_of, steps_of

CACHE_BYTES = 640 * 2**20  # three wet weeks over all Japan
# A cell of a total is its tenths in the low 24 bits, and its missing hours above them.
MISSING_HOUR = 1 << 24
_DAY = 48
_PEAKS_KEPT = 4096  # of a kilobyte each

Total = NDArray[np.uint32]
_Week = dict[int, bytes]
_Value = TypeVar("_Value")


class Frames:
    def __init__(self, fields: Fields, cache_bytes: int = CACHE_BYTES) -> None:
        self.fields = fields
        self._weeks = LRUCache[tuple[int, Tile], _Week](cache_bytes * 9 // 10, _size_of_week)
        self._totals = LRUCache[Hashable, Total](cache_bytes // 10, lambda total: total.nbytes)
        self._peaks = LRUCache[tuple[int, Window], NDArray[np.uint16]](_PEAKS_KEPT)
        self._caching = Lock()
        self._reading = {tile: Lock() for tile in product(range(TILE_ROWS), range(TILE_COLS))}
        self._background = ThreadPoolExecutor(1)
        self._ahead: list[tuple[int, Tile]] = []

    @property
    def cached_bytes(self) -> int:
        return int(self._weeks.currsize + self._totals.currsize)

    def take_over(self, older: "Frames", unchanged: Container[int]) -> None:
        """Keep what `older` has read of the slabs that are still the same."""
        with older._caching:
            self._weeks.update((key, older._weeks[key]) for key in _of(older._weeks, unchanged))
            self._peaks.update((key, older._peaks[key]) for key in _of(older._peaks, unchanged))

    def totals(self, step: int, hours: int, window: Window) -> dict[Tile, Total]:
        """The rain of the `hours` ending at `step`, in those tiles of `window` with any data."""
        self.stop_reading_ahead()
        steps = _hours_ending(step, hours)
        chunks = self._chunks(steps, window)
        if cold := [chunk for chunk in chunks if self._kept(self._weeks, chunk) is None]:
            for _ in in_threads(lambda chunk: bool(self._week(*chunk)), cold):
                pass
        tiles = sorted({tile for _, tile in chunks})
        totals = {tile: self._total(tile, step, hours) for tile in tiles}
        # Within a day of the week's edge, the next step may need the week beyond it.
        near = self._chunks(range(steps.start - _DAY, steps.stop + _DAY), window)
        self._ahead = sorted(set(near) - set(chunks))
        self._background.submit(self._read_ahead, self._ahead)
        return totals

    def series(self, row: int, col: int, steps: range) -> Tenths:
        tile = row // TILE, col // TILE
        tenths = [self._hours(tile, part)[:, row % TILE, col % TILE] for part in by_slab(steps)]
        return np.concatenate(tenths)

    def peaks(self, slab: int, window: Window) -> list[int | None]:
        """The tenths of the wettest cell of `window` at each step of a slab. None if no data."""
        highest = np.zeros(len(steps_of(slab)), np.uint16)
        for tile, part in window.parts(self.fields.tiles(slab)):
            if (found := self._kept(self._peaks, (slab, part))) is None:
                cells = self._hours(tile, steps_of(slab))[:, *part.inside(window_of(tile))]
                cells += 1  # which wraps MISSING round to 0, below a dry cell
                self._keep(self._peaks, (slab, part), found := cells.max(axis=(1, 2)))
            highest = np.maximum(highest, found)
        return [each - 1 if each else None for each in highest.tolist()]

    def stop_reading_ahead(self) -> None:
        self._ahead = []

    def _read_ahead(self, chunks: list[tuple[int, Tile]]) -> None:
        with suppress(JmarainError, OSError):  # a request that needs the chunk will report it
            for chunk in chunks:
                if self._ahead is chunks:
                    self._week(*chunk)

    def _chunks(self, steps: range, window: Window) -> list[tuple[int, Tile]]:
        slabs = range(slab_of(steps[0]), slab_of(steps[-1]) + 1)
        return [(slab, tile) for slab in slabs for tile, _ in window.parts(self.fields.tiles(slab))]

    def _total(self, tile: Tile, step: int, hours: int) -> Total:
        if hours <= 3:
            return self._sum(tile, step, hours)
        if (total := self._kept(self._totals, (tile, step, hours))) is not None:
            return total
        # An hour on or back, a long total gains one field and loses one.
        if (before := self._kept(self._totals, (tile, step - 2, hours))) is not None:
            total = before - self._sum(tile, step - 2 * hours, 1) + self._sum(tile, step, 1)
        elif (after := self._kept(self._totals, (tile, step + 2, hours))) is not None:
            total = after - self._sum(tile, step + 2, 1) + self._sum(tile, step + 2 - 2 * hours, 1)
        else:
            total = self._sum(tile, step, hours)
        self._keep(self._totals, (tile, step, hours), total)
        return total

    def _sum(self, tile: Tile, step: int, hours: int) -> Total:
        tenths = self._hours(tile, _hours_ending(step, hours))
        missing = (tenths == MISSING).view(np.uint8).sum(axis=0, dtype=np.uint8)
        total: Total = tenths.sum(axis=0, dtype=np.uint32)
        total += missing * np.uint32(MISSING_HOUR - MISSING)
        return total

    def _hours(self, tile: Tile, steps: range) -> Tenths:
        weeks = {slab: self._week(slab, tile) for slab in set(map(slab_of, steps))}
        tenths = np.empty((len(steps), TILE, TILE), np.uint16)
        for field, step in zip(tenths, steps, strict=True):
            if packed := weeks[slab_of(step)].get(step):
                lz4.decompress(packed, field)
            else:
                field.fill(MISSING)
        return tenths

    def _week(self, slab: int, tile: Tile) -> _Week:
        if (week := self._kept(self._weeks, (slab, tile))) is not None:
            return week
        with self._reading[tile]:
            if (week := self._kept(self._weeks, (slab, tile))) is None:
                week = self._read_week(slab, tile)
                self._keep(self._weeks, (slab, tile), week)
            return week

    def _read_week(self, slab: int, tile: Tile) -> _Week:
        return {
            steps[index]: lz4.compress(tenths[index])
            for steps, tenths in self.fields.read(steps_of(slab), tile)
            for index in np.flatnonzero(self.fields.present(steps))
        }

    def _kept(self, cache: LRUCache[Any, _Value], key: Hashable) -> _Value | None:
        with self._caching:
            return cache.get(key)

    def _keep(self, cache: LRUCache[Any, _Value], key: Hashable, value: _Value) -> None:
        with self._caching, suppress(ValueError):  # a value larger than the whole cache
            cache[key] = value


def _of(cache: LRUCache[Any, Any], slabs: Container[int]) -> list[Any]:
    return [key for key in cache if key[0] in slabs]


def _hours_ending(step: int, hours: int) -> range:
    return range(step - 2 * (hours - 1), step + 1, 2)


def _size_of_week(week: _Week) -> int:
    return sys.getsizeof(week) + sum(map(sys.getsizeof, week.values()))
