"""A cell's wettest storms over the whole store, found a little at each request.

Twenty years are a thousand chunks. The page asks again until all are read, so it can show the
progress, and the work stops as soon as it chooses another cell or is closed.
"""

from collections.abc import Container
from itertools import takewhile
from threading import Lock
from time import monotonic

import numpy as np
from cachetools import LRUCache

from jmarain_core.fields.reading import THREADS, Fields, Tenths, in_threads
from jmarain_core.folding.passes import TENTHS
from jmarain_core.grid import MISSING, TILE
from jmarain_core.periods.calendar import STEPS_PER_HOUR, Period, by_slab, positions
from jmarain_core.questions.durations import choose_durations
from jmarain_core.questions.storms import Ranking
from jmarain_core.store.axis import slab_of
from jmarain_core.times import STEP_MINUTES

TOP = 10
CACHE_BYTES = 96 * 2**20  # eleven places of twenty years
_SIDE = 5  # cells each way that are kept together, so that a neighbour's storms cost no reading
_SECONDS_AT_ONCE = 0.3
_WEEKS_AT_ONCE = max(THREADS // 2, 1)  # which leaves cores for the map

_Place = dict[range, Tenths]  # the weeks that have been read, each by hour, row and column


class StormSearch:
    def __init__(self, fields: Fields) -> None:
        self._fields, first = fields, fields.steps.start
        self._period = Period(first + first % STEPS_PER_HOUR - STEPS_PER_HOUR, fields.steps[-1])
        self._weeks = by_slab(self._period.steps())
        size = len(self._period.steps()) * _SIDE**2 * np.uint16().nbytes  # once all is read
        self._places = LRUCache[tuple[int, int], _Place](CACHE_BYTES, lambda place: size)
        self._reading = Lock()

    def take_over(self, older: "StormSearch", unchanged: Container[int]) -> None:
        """Keep what `older` has read of the slabs that are still the same."""
        weeks = [week for week in self._weeks if slab_of(week[0]) in unchanged]
        with older._reading:
            for corner, place in list(older._places.items()):
                self._places[corner] = {week: place[week] for week in weeks if week in place}

    def advance(self, row: int, col: int, hours: int) -> dict[str, object]:
        """Read on for a moment, and give the storms of the weeks that have been read."""
        corner, steps = (row - row % _SIDE, col - col % _SIDE), self._period.steps()
        with self._reading:
            place = self._places.setdefault(corner, {})
            self._read_on(place, *corner)
            weeks = [place[week] for week in takewhile(place.__contains__, self._weeks)]
        parts = [week[:, row % _SIDE, col % _SIDE, np.newaxis] for week in weeks]
        series = np.concatenate([np.empty((0, 1), np.uint16), *parts])
        read = steps[: len(series)]
        ranking = Ranking(
            choose_durations(hours, None, "on-the-hour", 0), TOP, self._period, 1, TENTHS
        )
        if read:
            ranking.add(read, series)
        found = ranking.result()[0, 0]
        ends = found["time"][0].astype("M8[m]").astype(np.int64) // STEP_MINUTES
        return {
            "read": len(read),
            "hours": len(steps),
            "missing": int((series == MISSING).sum()),
            "storms": [
                {"step": int(step), "tenths": round(TENTHS * mm)}
                for step, mm in zip(ends, found["precipitation"][0].tolist(), strict=True)
                if mm > 0
            ],
        }

    def _read_on(self, place: _Place, top: int, left: int) -> None:
        tile, cells = (top // TILE, left // TILE), np.s_[top % TILE :, left % TILE :]

        def read(week: range) -> Tenths:
            kept = np.full((len(week), _SIDE, _SIDE), MISSING, np.uint16)
            for steps, tenths in self._fields.read(week, tile):
                kept[positions(steps, week)] = tenths[:, *cells][:, :_SIDE, :_SIDE]
            return kept

        until = monotonic() + _SECONDS_AT_ONCE
        unread = [week for week in self._weeks if week not in place]
        while weeks := unread[:_WEEKS_AT_ONCE]:
            place.update(zip(weeks, in_threads(read, weeks), strict=True))
            del unread[:_WEEKS_AT_ONCE]
            if monotonic() >= until:
                break
