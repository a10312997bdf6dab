"""The day or hour of each row of a download, as a number.

Days and hours are counted from 1970 on Japan's own clock. An hour is numbered by its start, so the
one that JMA dates 24:00, or 00:00 of the next day, is the last of its day.
"""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import lru_cache
from operator import itemgetter

from jmarain_core.errors import UsageError
from jmarain_core.gauges.marks import whole_number
from jmarain_core.language import say
from jmarain_core.periods.typed import read_moment, read_year
from jmarain_core.tables.table import title_key
from jmarain_core.text import plain
from jmarain_core.times import JST

WHOLE_DATES = ("moment", "date", "longer")
_ROLES = {
    "moment": "年月日時分?",
    "date": "年月日",
    "longer": "年月半?旬?|半?旬|集計開始|集計終了",
    "year": "年",
    "month": "月",
    "day": "日",
    "hour": "時|時刻",
}
_EPOCH = datetime(1970, 1, 1)
_YEARS = range(1800, 2201)
# `read_moment` takes more spellings, but not before 1900, and is ten times slower.
_DATE_AND_CLOCK = re.compile(r"(\d{4}[-/.年]\d\d?[-/.月]\d\d?(?:日|(?!\d)))(.*)")
_CLOCK = re.compile(r"(?:\([月火水木金土日]\))?[T ]*(?:(\d\d?)(?:時(?:0?0分)?|(?::00){1,2}))?")


@lru_cache(maxsize=1024)
def role_of(title: str) -> str | None:
    key = title_key(title[:40])
    return next((role for role, words in _ROLES.items() if re.fullmatch(words, key)), None)


def columns_of(titles: list[str]) -> dict[str, int]:
    """The first column of each part of a date."""
    return {role: at for at, cell in reversed(list(enumerate(titles))) if (role := role_of(cell))}


def title_for(cell: str) -> str | None:
    """The title of a column of such cells, if they are days or hours."""
    if not (match := _DATE_AND_CLOCK.fullmatch(plain(cell))):
        return None
    return "年月日時" if re.search(r"[1-9]|時", match[2]) else "年月日"


def step_of(columns: dict[str, int]) -> int | None:
    """The hours of a row: 1 or 24. None if it is longer."""
    has_day = {"moment", "date"} & set(columns) or {"year", "month", "day"} <= set(columns)
    if "longer" in columns or not has_day:
        return None
    return 1 if {"moment", "hour"} & set(columns) else 24


def reader(columns: dict[str, int]) -> Callable[[list[str]], int]:
    """What gives the number of a row's day or hour, from its cells."""
    if "moment" in columns:
        return lambda cells: _hours_up_to(cells[columns["moment"]]) - 1
    split = "date" not in columns
    parts = itemgetter(
        *(columns[role] for role in (("year", "month", "day") if split else ["date"]))
    )

    def day(cells: list[str]) -> int:
        return _split_day(*parts(cells)) if split else _day(parts(cells))

    if "hour" not in columns:
        return day
    return lambda cells: 24 * day(cells) + _hour(cells[columns["hour"]]) - 1


def start_of(number: int, step: int) -> datetime:
    return _EPOCH + timedelta(hours=int(number) * step)


def spelled(number: int, step: int) -> str:
    """As a download has it."""
    time = start_of(number + (step == 1), step)
    return f"{time.year}/{time.month}/{time.day}" + f" {time.hour}:00" * (step == 1)


def first_of_year(year: int, step: int) -> int:
    return (date(year, 1, 1) - _EPOCH.date()).days * 24 // step


def _hours_up_to(cell: str) -> int:
    if (match := _DATE_AND_CLOCK.fullmatch(cell)) and (hour := _clock(match[2])) is not None:
        return 24 * _written_day(match[1]) + hour
    if cell != plain(cell):
        return _hours_up_to(plain(cell))
    time = read_moment(cell).astimezone(JST).replace(tzinfo=None)
    hours, rest = divmod(time - _EPOCH, timedelta(hours=1))
    if rest:
        raise _not_an_hour(cell)
    return hours


@lru_cache(maxsize=256)
def _day(cell: str) -> int:
    day, hour = divmod(_hours_up_to(cell), 24)
    if hour:
        raise UsageError(
            say(
                "{text!r} has an hour. If the rows are hours, title the column 年月日時.", text=cell
            )
        )
    return day


@lru_cache(maxsize=256)
def _clock(text: str) -> int | None:
    match = _CLOCK.fullmatch(text)
    return int(match[1] or 0) if match and int(match[1] or 0) <= 24 else None


@lru_cache(maxsize=256)
def _hour(cell: str) -> int:
    hour = whole_number(cell)
    if hour is None and cell:
        hour = _clock(plain(cell))
    if hour is None or hour > 24:
        raise _not_an_hour(cell)
    return hour


@lru_cache(maxsize=256)
def _written_day(text: str) -> int:
    return _split_day(*re.findall(r"\d+", text))


@lru_cache(maxsize=256)
def _split_day(*cells: str) -> int:
    year, month, day = (whole_number(cell.rstrip("年月日")) or 0 for cell in cells)
    year = year or read_year(cells[0])
    try:
        if year not in _YEARS:
            raise ValueError
        return (date(year, month, day) - _EPOCH.date()).days
    except ValueError:
        raise UsageError(
            say(
                "{text!r} is not a day from {first} to {last}. Correct it.",
                text="/".join(cells)[:80],
                first=_YEARS[0],
                last=_YEARS[-1],
            )
        ) from None


def _not_an_hour(cell: str) -> UsageError:
    return UsageError(
        say(
            "{text!r} is not on an hour from 0 to 24. Download hourly values (時別値).",
            text=cell[:80],
        )
    )
