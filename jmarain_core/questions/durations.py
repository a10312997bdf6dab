"""The windows that maxima and storms add rain over: how long they are, and where they may end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from jmarain_core.answers.description import FIXED_DAYS
from jmarain_core.errors import UsageError
from jmarain_core.folding.passes import Counts
from jmarain_core.folding.rain import Rain, RainLike, as_rain
from jmarain_core.language import joined, say
from jmarain_core.periods.calendar import (
    STEPS_PER_HOUR,
    Period,
    choose_period,
    choose_periods,
    common,
    positions,
)
from jmarain_core.periods.typed import Moment
from jmarain_core.places.choice import Where, given
from jmarain_core.places.mesh import Box
from jmarain_core.questions.series import series_at
from jmarain_core.times import time_of

Windows = Literal["on-the-hour", "half-hourly"]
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

    def read(self, rain: RainLike, where: Where, bbox: Box | None = None) -> Rain:
        return rain_at(rain, where, bbox, "1h" if self.stride == STEPS_PER_HOUR else "30min")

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
                say(
                    "Half-hourly windows need a field every 30 minutes, and these data are hourly. "
                    "Pass the store, or a series with step='30min'."
                )
            )
        if self.stride == STEPS_PER_HOUR:
            remedy = say("Use half-hourly windows.")
            whole = on_the_hour(known, start, end, remedy, self.day_start)
            start = None if start is None else time_of(whole.start)
            end = None if end is None else time_of(whole.end)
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
                say(
                    "No {days}-day window fits in {period}, which holds {room} whole days from "
                    "{hour:02}:00 JST. Give a longer period, or fewer days.",
                    days=longest // 24,
                    period=period,
                    room=room // 24,
                    hour=self.day_start,
                )
            )
        raise UsageError(
            say(
                "No {hours}-hour window fits in {period}. "
                "Give a longer period, or durations up to {room}.",
                hours=longest,
                period=period,
                room=room,
            )
        )


def rain_at(rain: RainLike, where: Where, bbox: Box | None, step: str = "1h") -> Rain:
    """The rain in any box, or its series at places. A basin's hour that lacks a cell is missing."""
    if not given(where):
        return as_rain(rain).within(bbox)
    if bbox is not None:
        raise UsageError(
            say("A box is for maps, and places were given too. Give one or the other.")
        )
    return as_rain(series_at(rain, where, step=step))


def on_the_hour(
    known: range, start: Moment | None, end: Moment | None, remedy: str, day_start: int = 0
) -> Period:
    """The period asked for, with any bound at half past drawn inwards."""
    asked = choose_period(known, start, end, stride=1, day_start=day_start)
    whole = Period(
        asked.start + asked.start % STEPS_PER_HOUR, asked.end - asked.end % STEPS_PER_HOUR
    )
    if not common(whole.steps(), known):
        problem = say("The data have no on-the-hour field from {period}.", period=asked)
        raise UsageError(joined([problem, remedy]))
    return whole


def choose_durations(
    hours: int | Sequence[int] | None,
    days: int | Sequence[int] | None,
    windows: Windows,
    day_start: int,
) -> Durations:
    if windows not in ("on-the-hour", "half-hourly"):
        raise UsageError(
            say(
                "There are no {windows!r} windows. Give on-the-hour or half-hourly.",
                windows=windows,
            )
        )
    if (hours is None) == (days is None):
        raise UsageError(
            say(
                "Give either hours, for windows that slide (such as 1,3,24), "
                "or days, for fixed days (such as 1,2)."
            )
        )
    if days is None:
        if not (lengths := _whole(hours, 24 * _LONGEST_DAYS)):
            raise UsageError(
                say(
                    "Durations must be whole hours from 1 to {most}, such as 1, 3 and 24, "
                    "not {given}.",
                    most=24 * _LONGEST_DAYS,
                    given=hours,
                )
            )
        return Durations(lengths, windows, day_start)
    if windows != "on-the-hour":
        raise UsageError(say("Fixed days begin on the hour. For half-hourly windows, give hours."))
    if not (lengths := _whole(days, _LONGEST_DAYS)):
        raise UsageError(
            say(
                "Durations must be whole days from 1 to {most}, such as 1 and 2, not {given}.",
                most=_LONGEST_DAYS,
                given=days,
            )
        )
    return Durations(tuple(24 * length for length in lengths), FIXED_DAYS, day_start)


def _whole(lengths: Any, longest: int) -> tuple[int, ...]:
    """Empty unless all are whole numbers in range."""
    given = np.atleast_1d(lengths).tolist()
    if not all(length in range(1, longest + 1) for length in given):
        return ()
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
        for hours, pieces, ends in self.in_pieces(steps, counts):
            yield hours, np.concatenate(pieces) if len(pieces) > 1 else pieces[0], ends

    def in_pieces(
        self, steps: range, counts: Counts
    ) -> Iterator[tuple[range, list[Counts], range]]:
        """`extend`, without joining the rain that was kept to the new, which is slow for a tile."""
        kept = max(self.durations.hours) - 1
        for first in steps[: self.durations.phases]:
            hours = range(first, steps.stop, STEPS_PER_HOUR)
            pieces, ends = [counts[positions(hours, steps)]], self.durations.ends(hours)
            if first in self.tails:
                pieces.insert(0, self.tails.pop(first))
                carried = len(pieces[0])
                hours = range(first - STEPS_PER_HOUR * carried, hours.stop, STEPS_PER_HOUR)
                ends = range(ends.start + carried, ends.stop + carried, ends.step)
            yield hours, pieces, ends
            if hours[-1] + STEPS_PER_HOUR in self.steps:
                self.tails[hours[-1] + STEPS_PER_HOUR] = _last_rows(pieces, kept)
        self.tails = {step: tail for step, tail in self.tails.items() if step > steps[-1]}


def _last_rows(pieces: list[Counts], count: int) -> Counts:
    """A copy, in the memory of the old tail where that fits, since fresh memory is slow."""
    *older, new = pieces
    if older and len(older[0]) == count <= len(new):
        older[0][:] = new[len(new) - count :]
        return older[0]
    rows = np.concatenate(pieces) if len(new) < count else new
    return rows[max(len(rows) - count, 0) :].copy()
