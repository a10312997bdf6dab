"""Which steps an ingest takes."""

from datetime import datetime, tzinfo

from jmarain_core.errors import UsageError
from jmarain_core.language import say
from jmarain_core.periods.typed import parse_time
from jmarain_core.times import JST, format_time, step_at_or_after, step_at_or_before

ALL_STEPS = range(-(2**31), 2**31)


def steps_between(
    year: int | None, start: str | datetime | None, end: str | datetime | None, zone: tzinfo
) -> range:
    """Both ends are included. A disc's year runs from midnight to midnight in Japan."""
    if year is not None:
        if start is not None or end is not None:
            raise UsageError(say("Give either a year, or a start and an end, not both."))
        if not 1900 <= year <= 2200:
            raise UsageError(
                say("{year} is not a year of analyses. Give four digits, such as 2014.", year=year)
            )
        start, end = datetime(year, 1, 1, tzinfo=JST), datetime(year + 1, 1, 1, tzinfo=JST)
    first = None if start is None else parse_time(start, zone)
    last = None if end is None else parse_time(end, zone)
    if first and last and last < first:
        raise UsageError(
            say(
                "The end, {end}, is before the start, {start}. Swap them.",
                end=format_time(last, zone),
                start=format_time(first, zone),
            )
        )
    return range(
        step_at_or_after(first) if first else ALL_STEPS.start,
        step_at_or_before(last) + 1 if last else ALL_STEPS.stop,
    )
