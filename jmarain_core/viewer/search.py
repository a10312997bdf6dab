"""A cell's wettest storms over the whole store, found a little at each request.

Twenty years are a thousand chunks. The page asks again until all are read, so it can show the
progress, and the work stops as soon as it chooses another cell or is closed.
"""

from dataclasses import dataclass
from threading import Lock
from time import monotonic

import numpy as np

from jmarain_core.folding.passes import TENTHS
from jmarain_core.grid import MISSING, TILE
from jmarain_core.periods.calendar import STEPS_PER_HOUR, Period, by_slab, positions
from jmarain_core.pictures.fields import THREADS, Fields, Tenths, in_threads
from jmarain_core.questions.durations import choose_durations
from jmarain_core.questions.storms import Ranking
from jmarain_core.times import STEP_MINUTES
from jmarain_core.viewer.cache import Cache

TOP = 10
CACHE_BYTES = 96 * 2**20  # eleven places of twenty years
_SIDE = 5  # cells each way that are kept together, so that a neighbour's storms cost no reading
_SECONDS_AT_ONCE = 0.3
_WEEKS_AT_ONCE = max(THREADS // 2, 1)  # which leaves cores for the map


@dataclass
class _Place:
    tenths: Tenths  # by hour, row and column
    weeks_read: int = 0


class StormSearch:
    def __init__(self, fields: Fields) -> None:
        self._fields, first = fields, fields.steps.start
        self._period = Period(first + first % STEPS_PER_HOUR - STEPS_PER_HOUR, fields.steps[-1])
        self._weeks = by_slab(self._period.steps())
        self._places = Cache[_Place](CACHE_BYTES, lambda place: place.tenths.nbytes)
        self._reading = Lock()

    def advance(self, row: int, col: int, hours: int) -> dict[str, object]:
        """Read on for a moment, and give the storms of the weeks that have been read."""
        corner, steps = (row - row % _SIDE, col - col % _SIDE), self._period.steps()
        with self._reading:
            if (place := self._places.get(corner)) is None:
                place = _Place(np.full((len(steps), _SIDE, _SIDE), MISSING, np.uint16))
                self._places.put(corner, place)
            self._read_on(place, *corner)
            weeks_read = place.weeks_read
        read = steps[: sum(map(len, self._weeks[:weeks_read]))]
        series = place.tenths[: len(read), row % _SIDE, col % _SIDE, np.newaxis]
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

        def read(week: range) -> None:
            for steps, tenths in self._fields.read(week, tile):
                kept = tenths[:, *cells][:, :_SIDE, :_SIDE]
                place.tenths[positions(steps, self._period.steps())] = kept

        until = monotonic() + _SECONDS_AT_ONCE
        while weeks := self._weeks[place.weeks_read :][:_WEEKS_AT_ONCE]:
            place.weeks_read += len(list(in_threads(read, weeks)))
            if monotonic() >= until:
                break
