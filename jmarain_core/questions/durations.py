"""The windows that maxima and storms add rain over: how long they are, and where they may end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from jmarain_core.errors import UsageError
from jmarain_core.folding.passes import Counts
from jmarain_core.folding.rain import Rain, RainLike, as_rain
from jmarain_core.periods.calendar import STEPS_PER_HOUR, Period, choose_periods, common, positions
from jmarain_core.periods.typed import Moment
from jmarain_core.places.choice import Where, given
from jmarain_core.questions.series import series_at
from jmarain_core.times import time_of

Windows = Literal["on-the-hour", "half-hourly"]
FIXED_DAYS = "fixed-days"
_LONGEST_DAYS = 366
_JST_HOURS = 9


@dataclass(frozen=True)
class Durations:
    hours: tuple[int, ...]
    windows: str
    day_start: int

    @property
    def stride(self) -> int:
        """The steps between the steps that are read."""
        return 1 if self.windows == "half-hourly" else STEPS_PER_HOUR

    @property
    def phases(self) -> int:
        return STEPS_PER_HOUR // self.stride

    @property
    def attrs(self) -> dict[str, Any]:
        fixed = {"day_start": self.day_start} if self.windows == FIXED_DAYS else {}
        return {"windows": self.windows, **fixed}

    @property
    def coordinate(self) -> tuple[Any, ...]:
        return "hours", np.array(self.hours, np.int32), {"long_name": "duration", "units": "h"}

    def read(self, rain: RainLike, where: Where) -> Rain:
        """The rain, or its series at any places. A basin's hour that lacks a cell is missing."""
        if given(where):
            return as_rain(
                series_at(rain, where, step="1h" if self.stride == STEPS_PER_HOUR else "30min")
            )
        return as_rain(rain)

    def ends(self, hours: range) -> range:
        """Which of consecutive hours' steps may end a window, by position."""
        if self.windows != FIXED_DAYS:
            return range(len(hours))
        return range(
            (self.day_start - _JST_HOURS - hours.start // STEPS_PER_HOUR) % 24, len(hours), 24
        )

    def periods(
        self, known: range, start: Moment | None, end: Moment | None, by: str | None
    ) -> list[Period]:
        """The periods to search, of which at least one has room for every window."""
        if self.stride < known.step and len(known) > 1:
            raise UsageError(
                "Half-hourly windows need a field every 30 minutes, and these data are hourly. "
                "Pass the store, or a series with step='30min'."
            )
        if (
            self.stride == STEPS_PER_HOUR
        ):  # draw bounds at half past inwards, to the windows that they allow
            whole = choose_periods(known, start, end, None, stride=1, day_start=self.day_start)[0]
            first, last = (
                whole.start + whole.start % STEPS_PER_HOUR,
                whole.end - whole.end % STEPS_PER_HOUR,
            )
            if not common(Period(first, last).steps(), known):
                raise UsageError(
                    f"The data have no on-the-hour field from {whole}. Use half-hourly windows."
                )
            start = None if start is None else time_of(first)
            end = None if end is None else time_of(last)
        periods = choose_periods(
            known, start, end, by, stride=self.stride, day_start=self.day_start
        )
        self._check_room(max(periods, key=self._room))
        return periods

    def _room(self, period: Period) -> int:
        """The hours of the longest window that fits."""
        ends = self.ends(period.steps())
        return ends[-1] + 1 if ends else 0

    def _check_room(self, period: Period) -> None:
        longest, room = max(self.hours), self._room(period)
        if longest <= room:
            return
        if self.windows == FIXED_DAYS:
            raise UsageError(
                f"No {longest // 24}-day window fits in {period}, which holds {room // 24} whole "
                f"days from {self.day_start:02}:00 JST. Give a longer period, or fewer days."
            )
        raise UsageError(
            f"No {longest}-hour window fits in {period}. "
            f"Give a longer period, or durations up to {room}."
        )


def choose_durations(
    hours: int | Sequence[int] | None,
    days: int | Sequence[int] | None,
    windows: Windows,
    day_start: int,
) -> Durations:
    if windows not in ("on-the-hour", "half-hourly"):
        raise UsageError(f"There are no {windows!r} windows. Give on-the-hour or half-hourly.")
    if (hours is None) == (days is None):
        raise UsageError(
            "Give either hours, for windows that slide (such as 1,3,24), "
            "or days, for fixed days (such as 1,2)."
        )
    if days is None:
        lengths = _whole(hours, 24 * _LONGEST_DAYS, "hours", "1, 3 and 24")
        return Durations(lengths, windows, day_start)
    if windows != "on-the-hour":
        raise UsageError("Fixed days begin on the hour. For half-hourly windows, give hours.")
    lengths = _whole(days, _LONGEST_DAYS, "days", "1 and 2")
    return Durations(tuple(24 * length for length in lengths), FIXED_DAYS, day_start)


def _whole(lengths: Any, longest: int, unit: str, example: str) -> tuple[int, ...]:
    given = np.atleast_1d(lengths).tolist()
    if not given or not all(length in range(1, longest + 1) for length in given):
        raise UsageError(
            f"Durations must be whole {unit} from 1 to {longest}, such as {example}, not {lengths}."
        )
    return tuple(dict.fromkeys(map(int, given)))


class Carry:
    """Keeps the last hours of each block of rain, for the windows that end in the next.

    Stamps on the hour and at half past are two series, never mixed.
    """

    def __init__(self, durations: Durations, period: Period) -> None:
        self.durations, self.steps = durations, period.steps(durations.stride)
        self.tails: dict[int, Counts] = {}  # by the stamp that follows them

    def extend(self, steps: range, counts: Counts) -> Iterator[tuple[range, Counts, range]]:
        """For each series: its steps, its rain, and the rows at which new windows may end."""
        for first in steps[: self.durations.phases]:
            hours = range(first, steps.stop, STEPS_PER_HOUR)
            series, ends = counts[positions(hours, steps)], self.durations.ends(hours)
            if first in self.tails:
                carried = len(tail := self.tails.pop(first))
                series = np.concatenate([tail, series])
                hours = range(first - STEPS_PER_HOUR * carried, hours.stop, STEPS_PER_HOUR)
                ends = range(ends.start + carried, ends.stop + carried, ends.step)
            if hours[-1] + STEPS_PER_HOUR in self.steps:
                kept = max(len(series) - max(self.durations.hours) + 1, 0)
                self.tails[hours[-1] + STEPS_PER_HOUR] = series[kept:].copy()
            yield hours, series, ends
        self.tails = {step: tail for step, tail in self.tails.items() if step > steps[-1]}
