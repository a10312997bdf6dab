"""Periods of rain: their bounds, and the JST days, months and years within them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import inf
from typing import Literal, get_args

from jmarain_core.errors import UsageError
from jmarain_core.language import Message, joined, say, say_as
from jmarain_core.periods.typed import Moment, read_moment
from jmarain_core.store.axis import slab_of, steps_of
from jmarain_core.times import JST, step_at_or_before, time_of

STEPS_PER_HOUR = 2  # the even steps are on the hour

SomeHours = Literal["2h", "3h", "6h", "12h"]
Grouping = Literal[SomeHours, "day", "month", "year"]
_LABELS = {"day": "%Y-%m-%d", "month": "%Y-%m", "year": "%Y"}
_UNITS = {
    "day": say_as("unit of time", "day"),
    "month": say_as("unit of time", "month"),
    "year": say_as("unit of time", "year"),
}
PERIODS_A_YEAR = {"month": 12, "year": 1}
_STEPS_A_YEAR = 8766 * STEPS_PER_HOUR
_YEARS_BEYOND = 10
_FEW_VALUES = 5 * 10**7  # about six maps of Japan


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
        return say_as(
            "period", "{start} to {end}", start=say_step(self.start), end=say_step(self.end)
        )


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
        raise UsageError(
            say("A day cannot start at hour {hour}. Give an hour from 0 to 23.", hour=day_start)
        )
    first = None if start is None else _step(read_moment(start, day_start))
    last = None if end is None else _step(read_moment(end, day_start))
    if first is not None and last is not None and last - first < STEPS_PER_HOUR:
        raise UsageError(
            say(
                "{period} holds no whole hour. The start and end bound the rain, so the hour up "
                "to {end} starts at {start}, and the whole of 20 August is 2014-08-20 to "
                "2014-08-21.",
                period=Period(first, last),
                end=say_step(last),
                start=say_step(last - STEPS_PER_HOUR),
            )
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
            say(
                "{period} is not a whole number of hours, and the data are one-hour totals. "
                "End at {earlier} or {later}.",
                period=period,
                earlier=say_step(last - 1),
                later=say_step(last + 1),
            )
        )
    if not common(period.steps(stride), known):
        asked = say_as(
            "period", "from {start} up to {end}", start=say_step(first), end=say_step(last)
        )
        if end is None:
            asked = say_as("period", "from {start}", start=say_step(first))
        elif start is None:
            asked = say_as("period", "up to {end}", end=say_step(last))
        raise UsageError(
            say(
                "The period {asked} is outside the data, which hold the rain from {held}. "
                "Give a start and end within that.",
                asked=asked,
                held=_held(known),
            )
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
        raise UsageError(
            say(
                "Rain cannot be grouped by {by!r}. Give {choices}.",
                by=by,
                choices=choices_of(Grouping),
            )
        )
    if stride == STEPS_PER_HOUR and whole.start % STEPS_PER_HOUR:
        unit = _UNITS.get(by) or say_as("unit of time", "{hours}h step", hours=by.removesuffix("h"))
        raise UsageError(
            say(
                "A {unit} starts on the hour, so {period} cannot be cut into {unit}s. "
                "Give a start and end on the hour, and data that have on-the-hour fields.",
                unit=unit,
                period=whole,
            )
        )
    if by not in PERIODS_A_YEAR:
        check_reach(known, whole)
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


def check_reach(known: range, period: Period, values_a_year: float = inf) -> None:
    """Refuse a period far beyond the data, such as a mistyped year, unless it costs little."""
    held = _held(known)
    years = max(held.start - period.start, period.end - held.end) / _STEPS_A_YEAR
    if years > _YEARS_BEYOND and years * values_a_year > _FEW_VALUES:
        raise UsageError(
            say(
                "{period} reaches over {years} years beyond the data, which hold the rain from "
                "{held}. Check the years of the start and end.",
                period=period,
                years=_YEARS_BEYOND,
                held=held,
            )
        )


def say_time(time: datetime) -> Message:
    """A time within a message: ISO 8601 in English, and as Japanese write it."""
    local = time.astimezone(JST)
    return say_as(
        "time",
        "{year}-{month:02}-{day:02}T{clock}+09:00",
        year=local.year,
        month=local.month,
        day=local.day,
        clock=local.time().isoformat("seconds" if local.second else "minutes"),
    )


def say_step(step: int) -> Message:
    return say_time(time_of(step))


def choices_of(choices: object) -> str:
    """The values of a Literal, for a message."""
    *others, last = get_args(choices)
    return say_as("choices", "{others} or {last}", others=joined(others, ", "), last=last)


def note_beyond(known: range, start: datetime | None, end: datetime | None) -> str | None:
    """What to say of bounds that reach outside the data."""
    held = _held(known)
    if (start and start < time_of(held.start)) or (end and end > time_of(held.end)):
        return say(
            "The store holds the rain from {period}. The hours outside that count as missing.",
            period=held,
        )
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


def _held(known: range) -> Period:
    return Period(known[0] - STEPS_PER_HOUR, known[-1])


def _step(time: datetime) -> int:
    step = step_at_or_before(time)
    if time_of(step) != time:
        raise UsageError(
            say(
                "{time} is not on the hour or half hour, as the data are. "
                "Give {earlier} or {later}.",
                time=say_time(time),
                earlier=say_step(step),
                later=say_step(step + 1),
            )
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
