"""Periods of rain: their bounds, and the JST days, months and years within them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, get_args

from jmarain_core.errors import UsageError
from jmarain_core.periods.typed import Moment, read_moment
from jmarain_core.store.axis import slab_of, steps_of
from jmarain_core.times import JST, format_step, format_time, step_at_or_before, time_of

STEPS_PER_HOUR = 2  # the even steps are on the hour

SomeHours = Literal["2h", "3h", "6h", "12h"]
Grouping = Literal[SomeHours, "day", "month", "year"]
_LABELS = {"day": "%Y-%m-%d", "month": "%Y-%m", "year": "%Y"}


@dataclass(frozen=True)
class Period:
    """The rain that fell after step `start`, up to step `end`."""

    start: int
    end: int
    label: str = ""

    def steps(self, stride: int = STEPS_PER_HOUR) -> range:
        """The steps whose hour lies within: by default, those that do not overlap."""
        return range(self.start + STEPS_PER_HOUR, self.end + 1, stride)

    def __str__(self) -> str:
        return f"{format_step(self.start)} to {format_step(self.end)}"


def choose_period(
    known: range,
    start: Moment | None,
    end: Moment | None,
    *,
    stride: int = STEPS_PER_HOUR,
    day_start: int = 0,
) -> Period:
    """The period asked for. An open end stops with `known`, the steps that there are."""
    if day_start not in range(24):
        raise UsageError(f"A day cannot start at hour {day_start}. Give an hour from 0 to 23.")
    first = None if start is None else _step(read_moment(start, day_start))
    last = None if end is None else _step(read_moment(end, day_start))
    if first is not None and last is not None and last - first < STEPS_PER_HOUR:
        raise UsageError(
            f"{Period(first, last)} holds no whole hour. The start and end bound the rain, so "
            f"the hour up to {format_step(last)} starts at {format_step(last - STEPS_PER_HOUR)}, "
            "and the whole of 20 August is 2014-08-20 to 2014-08-21."
        )
    # Open ends keep to the hour, unless the other end or the data are at half past.
    half_past_only = known.start % STEPS_PER_HOUR and (
        len(known) == 1 or known.step == STEPS_PER_HOUR
    )
    phase = first if first is not None else last if last is not None else int(half_past_only)
    if first is None:
        first = known[0] + (phase - known[0]) % stride - STEPS_PER_HOUR
    if last is None:
        last = known[-1] - (known[-1] - phase) % stride
    period = Period(first, last)
    if (last - first) % stride:
        raise UsageError(
            f"{period} is not a whole number of hours, and the data are one-hour totals. "
            f"End at {format_step(last - 1)} or {format_step(last + 1)}."
        )
    if not common(period.steps(stride), known):
        asked = [f"from {format_step(first)}"] * (start is not None)
        asked += [f"up to {format_step(last)}"] * (end is not None)
        raise UsageError(
            f"The period {' '.join(asked)} is outside the data, which hold the rain from "
            f"{Period(known[0] - STEPS_PER_HOUR, known[-1])}. Give a start and end within that."
        )
    return period


def choose_periods(
    known: range,
    start: Moment | None,
    end: Moment | None,
    by: str | None,
    *,
    stride: int = STEPS_PER_HOUR,
    day_start: int = 0,
) -> list[Period]:
    """The period asked for, whole or cut into JST days, months or years, or parts of a day.

    An open end runs out to the edge of its day, month or year, so that one which the data
    only partly cover shows its missing hours and does not pass for complete.
    """
    whole = choose_period(known, start, end, stride=stride, day_start=day_start)
    if by is None:
        return [whole]
    if by not in get_args(Grouping):
        raise UsageError(f"Rain cannot be grouped by {by!r}. Give {choices_of(Grouping)}.")
    if stride == STEPS_PER_HOUR and whole.start % STEPS_PER_HOUR:
        unit = by if by in _LABELS else f"{by} step"
        raise UsageError(
            f"A {unit} starts on the hour, so {whole} cannot be cut into {unit}s. "
            "Give a start and end on the hour, and data that have on-the-hour fields."
        )
    periods = []
    for first, last, label in _calendar(whole, by, day_start):
        period = Period(
            first if start is None else max(first, whole.start),
            last if end is None else min(last, whole.end),
            label,
        )
        if common(period.steps(stride), whole.steps(stride)):
            periods.append(period)
    return periods or [whole]


def choices_of(choices: object) -> str:
    """The values of a Literal, for a message."""
    *others, last = get_args(choices)
    return f"{', '.join(others)} or {last}"


def note_beyond(known: range, start: datetime | None, end: datetime | None) -> str | None:
    """What to say of bounds that reach outside the data."""
    held = Period(known[0] - STEPS_PER_HOUR, known[-1])
    if (start and start < time_of(held.start)) or (end and end > time_of(held.end)):
        return f"The store holds the rain from {held}. The hours outside that count as missing."
    return None


def common(wanted: range, held: range) -> range:
    """The steps in both ranges, each of which steps by the hour or the half hour."""
    first, stop = max(wanted.start, held.start), min(wanted.stop, held.stop)
    for step in (first, first + 1):
        if step in wanted and step in held:
            return range(step, stop, max(wanted.step, held.step))
    return range(0)


def by_slab(steps: range) -> list[range]:
    slabs = range(slab_of(steps[0]), slab_of(steps[-1]) + 1) if steps else ()
    return [common(steps, steps_of(slab)) for slab in slabs]


def positions(part: range, whole: range) -> slice:
    """Where the steps `part` lie in an array that has a row for each of `whole`."""
    return slice(whole.index(part[0]), whole.index(part[-1]) + 1, max(part.step // whole.step, 1))


def _step(time: datetime) -> int:
    step = step_at_or_before(time)
    if time_of(step) != time:
        raise UsageError(
            f"{format_time(time)} is not on the hour or half hour, as the data are. "
            f"Give {format_step(step)} or {format_step(step + 1)}."
        )
    return step


def _calendar(whole: Period, by: str, day_start: int) -> Iterator[tuple[int, int, str]]:
    """The start, end and label of each unit, from the start of the first one's day."""
    unit = by if by in _LABELS else "day"
    edge = _beginning(time_of(whole.start).astimezone(JST), unit, day_start)
    while (first := step_at_or_before(edge)) <= whole.end - STEPS_PER_HOUR:
        label = edge.strftime(_LABELS.get(by, "%Y-%m-%dT%H"))
        if by in _LABELS:
            days = {"day": 1, "month": 31, "year": 366}[by]
            edge = _beginning(edge + timedelta(days=days), by, day_start)
        else:
            edge += timedelta(hours=int(by.removesuffix("h")))
        yield first, step_at_or_before(edge), label


def _beginning(time: datetime, unit: str, day_start: int) -> datetime:
    day = time - timedelta(hours=day_start)
    month = 1 if unit == "year" else day.month
    return datetime(day.year, month, day.day if unit == "day" else 1, day_start, tzinfo=JST)
