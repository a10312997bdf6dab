"""Times, years and zones as people type them."""

import re
from calendar import monthrange
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import TYPE_CHECKING, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from jmarain_core.errors import UsageError
from jmarain_core.language import say
from jmarain_core.text import in_digits, plain
from jmarain_core.times import JST

if TYPE_CHECKING:
    import xarray as xr

    Moment: TypeAlias = str | date | np.datetime64 | xr.DataArray
else:
    Moment = str | date | np.datetime64  # settings are read without waiting for xarray


class _Era(NamedTuple):
    name: str
    letter: str
    first: date
    last: date


_ERAS = (
    _Era("明治", "M", date(1868, 1, 1), date(1912, 7, 30)),
    _Era("大正", "T", date(1912, 7, 30), date(1926, 12, 25)),
    _Era("昭和", "S", date(1926, 12, 25), date(1989, 1, 7)),
    _Era("平成", "H", date(1989, 1, 8), date(2019, 4, 30)),
    _Era("令和", "R", date(2019, 5, 1), date.max),
)
_ERA_NAMED = {word: era for era in _ERAS for word in (era.name, era.name[0], era.letter)}
_WEEKDAYS = ("月MON", "火TUE", "水WED", "木THU", "金FRI", "土SAT", "日SUN")
_WEEKDAY_NAMES = (
    say("Monday"),
    say("Tuesday"),
    say("Wednesday"),
    say("Thursday"),
    say("Friday"),
    say("Saturday"),
    say("Sunday"),
)

_ONE_YEAR = rf"(?:({'|'.join(_ERA_NAMED)})\.? ?(\d\d?|元)|(?:西暦)?(\d{{4}}))(?!\d)"
_YEAR = rf"(?P<year>{_ONE_YEAR}(?: ?年? ?\( ?{_ONE_YEAR} ?年?\))?)"  # 平成26年(2014年) gives both
_OFFSET = r"(?:UTC|GMT)?([+-])(\d{1,2})(?::?([0-5]\d))?"
_ZONE = r" ?\(?(?P<zone>Z|UTC|JST|(?:UTC|GMT)?[+-]\d{1,2}(?::?\d\d)?)?\)?"
_WEEKDAY = (
    r"(?: ?\(?(?P<weekday>[月火水木金土日]|MON|TUE|WED|THU|FRI|SAT|SUN)(?:曜日?|\.)?(?:・祝)?\)?)?"
)
_CLOCK = (
    r"(?:[T_ ]*(?P<before>午前|午後|AM|PM)? ?(?P<hour>\d\d?)"
    r"(?:[:時] ?(?:(?P<minute>\d\d?)(?:[:分](?:(?P<second>\d\d?)(?:\.0+)?秒?)?)?)?)?"
    r" ?(?P<after>午前|午後|AM|PM)?)?"
)
_SPELLINGS = [
    re.compile(spelling)
    for spelling in (
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
        rf"(?:[T_ ]?(?P<hour>\d\d)(?P<minute>\d\d)?(?P<second>\d\d)?)?{_ZONE}",
        rf"{_YEAR} ?(?:[-/.年]|(?<=\))) ?(?P<month>\d\d?) ?[-/.月] ?(?P<day>\d\d?)(?!\d) ?日?"
        + (_WEEKDAY + _CLOCK + _ZONE),
        rf"{_YEAR} ?(?:年|(?:[-/.年]|(?<=\))) ?(?P<month>\d\d?) ?月?)?",
    )
]
_AMBIGUOUS = {
    r".*年度.*": say(
        "a 年度 begins in April, and a year in January. Give the month, such as 2014-04"
    ),
    r"\d{6}": say("six digits may be a month or a day. Write 2014-08 or 2014-08-20"),
    r"\d\d?[-/.年]\d\d?[-/.月]\d\d?(\D.*)?": say(
        "its year may be of an era. Write 2014 or H26, first"
    ),
}
_EXAMPLES = say(
    "write it year first, as 2014-08-20, 2014/8/20 3:00, 201408200300, 平成26年8月20日 or "
    "2014-08-19T18:00Z"
)


def parse_zone(text: str) -> tzinfo:
    """Read `JST`, `UTC`, an offset such as `+09:00`, or an IANA name."""
    name = plain(text).upper()
    if name in ("JST", "UTC", "Z"):
        return JST if name == "JST" else UTC
    try:
        if match := re.fullmatch(_OFFSET, name):
            offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            return timezone(-offset if match[1] == "-" else offset)
        return ZoneInfo(plain(text))
    except (ValueError, OSError, ZoneInfoNotFoundError):
        raise UsageError(
            say(
                "{text!r} is not a time zone. Give JST, UTC, +09:00 or a name such as Asia/Tokyo.",
                text=text,
            )
        ) from None


def parse_time(value: Moment, zone: tzinfo = JST) -> datetime:
    """Return an aware time. One that carries no offset is taken to be in `zone`."""
    return read_moment(value, 0, zone)


def read_moment(value: Moment, day_start: int = 0, zone: tzinfo = JST) -> datetime:
    """An aware time. A date, month or year alone means the hour at which its first day starts."""
    if hasattr(value, "__array__"):
        values = np.asarray(value).ravel()
        if len(values) != 1:
            raise UsageError(
                say(
                    "{count} values were given for one time. Give text such as "
                    "'2014-08-20 03:00', a datetime, or one step of a time axis: rain.time[0].",
                    count=len(values),
                )
            )
        value = values[0]
    if isinstance(value, np.datetime64):  # taken from a dataset's time axis, which is UTC
        value, zone = str(value.astype("datetime64[s]")), UTC
    if isinstance(value, datetime) and value == value:  # pandas's NaT is a datetime
        return value if value.tzinfo else value.replace(tzinfo=zone)
    try:
        return _read(_tidy(str(value)), day_start, zone)
    except ValueError as error:
        text = str(value)[:80]
        if isinstance(error, UsageError):  # a whole sentence
            raise UsageError(say("{text!r} is not a time: {why}", text=text, why=error)) from None
        raise UsageError(say("{text!r} is not a time: {cause}.", text=text, cause=error)) from None


def read_year(text: str) -> int:
    """The year that labels a row of a record: 2014, 2014年度, 平成26年, H26 or 2014(H26)."""
    try:
        match = re.fullmatch(rf"{_YEAR}(?: ?年|\.0*)?", _tidy(text).replace("年度", "年"))
        if not match:
            raise ValueError(say("write it as 2014, 平成26年 or H26"))
        year, era = _year(match["year"])
        if era and not era.first.year <= year <= era.last.year:
            raise ValueError(_span(era))
    except ValueError as error:
        raise UsageError(
            say("{text!r} is not a year: {cause}.", text=text[:80], cause=error)
        ) from None
    return year


def _tidy(text: str) -> str:
    text = " ".join(in_digits(plain(text[:200])).upper().split())
    return re.sub("[‐‑–−ー]", "-", text).replace("正午", "12時").replace("時半", "時30分")


def _read(text: str, day_start: int, zone: tzinfo) -> datetime:
    match = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    if not match:
        causes = (cause for form, cause in _AMBIGUOUS.items() if re.fullmatch(form, text))
        raise ValueError(next(causes, _EXAMPLES))
    parts = {key: part for key, part in match.groupdict().items() if part}
    if offset := parts.get("zone"):
        if offset[0] == "-" and (
            "hour" not in parts or offset == "-00" or ("minute" not in parts and len(offset) < 4)
        ):
            raise ValueError(
                say(
                    "{offset} may be part of the time, or an offset. Write it as 03:00",
                    offset=offset,
                )
            )
        zone = parse_zone(offset)
    day = _day(parts)
    midnight = datetime(day.year, day.month, day.day, tzinfo=zone)
    if "hour" not in parts:
        return midnight + timedelta(hours=day_start)
    hour, minute, second = _hour(parts), int(parts.get("minute", 0)), int(parts.get("second", 0))
    if (hour, minute, second) == (24, 0, 0):
        return midnight + timedelta(days=1)
    if hour > 23:
        raise ValueError(say("hour must be in 0..23"))
    if minute > 59:
        raise ValueError(say("minute must be in 0..59"))
    if second > 59:
        raise ValueError(say("second must be in 0..59"))
    return midnight.replace(hour=hour, minute=minute, second=second)


def _year(text: str) -> tuple[int, _Era | None]:
    years, era = set(), None
    for name, count, western in re.findall(_ONE_YEAR, text):
        if name:
            era = _ERA_NAMED[name]
            years.add(era.first.year - 1 + int(count.replace("元", "1")))
        else:
            years.add(int(western))
    if len(years) > 1:
        raise ValueError(
            say("it gives both {one} and {other}. Correct one", one=min(years), other=max(years))
        )
    return years.pop(), era


def _day(parts: dict[str, str]) -> date:
    year, era = _year(parts["year"])
    if not 1900 <= year <= 2200:
        raise ValueError(say("the year must be from 1900 to 2200"))
    month, number = int(parts.get("month", 1)), int(parts.get("day", 1))
    if not 1 <= month <= 12:
        raise ValueError(say("month must be in 1..12"))
    if not 1 <= number <= monthrange(year, month)[1]:
        raise ValueError(say("day is out of range for month"))
    day = date(year, month, number)
    if era and not era.first <= day <= era.last:
        raise ValueError(say("{span}. Give a day within it, or the western year", span=_span(era)))
    weekday = _WEEKDAYS[day.weekday()]
    if parts.get("weekday", "") not in weekday:
        raise ValueError(
            say(
                "{day} is a {weekday} ({letter}). Correct the date or the weekday",
                day=day,
                weekday=_WEEKDAY_NAMES[day.weekday()],
                letter=weekday[0],
            )
        )
    return day


def _span(era: _Era) -> str:
    if era.last == date.max:
        return say("{era} runs from {first}", era=era.name, first=era.first)
    return say("{era} runs from {first} to {last}", era=era.name, first=era.first, last=era.last)


def _hour(parts: dict[str, str]) -> int:
    hour, half = int(parts["hour"]), parts.get("before") or parts.get("after")
    if not half:
        return hour
    afternoon = half in ("午後", "PM")
    # Only English settles it: 午後12時 is midnight by law, and noon on most clocks.
    if hour == 12 and parts.get("after") not in ("AM", "PM"):
        raise ValueError(
            say("{half} 12 may be noon or midnight. Write 0:00, 12:00 or 24:00", half=half)
        )
    if hour > (23 if afternoon else 12):
        raise ValueError(
            say("{half} has no hour {hour}. Use the 24-hour clock", half=half, hour=hour)
        )
    return hour % 12 + 12 * afternoon
