"""Times and zones as people type them."""

import re
import unicodedata
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from jmarain_core.errors import UsageError
from jmarain_core.times import JST

Moment = str | date | np.datetime64

_BARE_DATE = re.compile(r"(\d{8}|\d{4}\D+\d{1,2}\D+\d{1,2})\D*")
_OFFSET = r"(?:UTC|GMT)?([+-])(\d{1,2})(?::?([0-5]\d))?"
_ZONE = r"\s*(?P<zone>Z|UTC|JST|(?:UTC|GMT)?[+-]\d{1,2}(?::?\d\d)?)?"
_SPELLED = re.compile(
    r"(\d{4})\s*[-/.年]\s*(\d{1,2})\s*[-/.月]\s*(\d{1,2})(?!\d)\s*日?"
    r"(?:[T\s]*(\d{1,2})(?:[:時]\s*(?:(\d{1,2})(?:[:分](?:(\d{1,2})(?:\.0+)?秒?)?)?)?)?)?" + _ZONE,
    re.IGNORECASE,
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T\s]?(\d\d)(\d\d)?(\d\d)?)?" + _ZONE, re.IGNORECASE)


def parse_zone(text: str) -> tzinfo:
    """Read `JST`, `UTC`, an offset such as `+09:00`, or an IANA name."""
    name = text.strip().upper()
    if name in ("JST", "UTC", "Z"):
        return JST if name == "JST" else UTC
    try:
        if match := re.fullmatch(_OFFSET, name):
            offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            return timezone(-offset if match[1] == "-" else offset)
        return ZoneInfo(text.strip())
    except (ValueError, OSError, ZoneInfoNotFoundError):
        raise UsageError(
            f"{text!r} is not a time zone. Give JST, UTC, +09:00 or a name such as Asia/Tokyo."
        ) from None


def parse_time(value: str | datetime, zone: tzinfo = JST) -> datetime:
    """Return an aware time. One that carries no offset is taken to be in `zone`."""
    if isinstance(value, datetime):
        return value if value.tzinfo else value.replace(tzinfo=zone)
    text = unicodedata.normalize("NFKC", value).strip()
    match = _COMPACT.fullmatch(text) or _SPELLED.fullmatch(text)
    # After a bare date, "-03" is more likely an hour than an offset.
    if not match or (match[4] is None and (match["zone"] or "").startswith("-")):
        raise UsageError(
            f"{value!r} is not a time. Write it year first: 2014-08-20, 2014/8/20 3:00, "
            "201408200300, 2014年8月20日 or 2014-08-19T18:00Z."
        )
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    if match["zone"]:
        zone = parse_zone(match["zone"])
    try:
        if not 1900 <= year <= 2200:
            raise ValueError("the year must be from 1900 to 2200")
        if (hour, minute, second) == (24, 0, 0):
            return datetime(year, month, day, tzinfo=zone) + timedelta(days=1)
        return datetime(year, month, day, hour, minute, second, tzinfo=zone)
    except ValueError as error:
        raise UsageError(f"{value!r} is not a time: {error}. Check the date and hour.") from None


def read_moment(value: Moment, day_start: int = 0, zone: tzinfo = JST) -> datetime:
    """An aware time. A date alone means the hour at which that day starts."""
    if isinstance(value, np.datetime64):  # taken from a dataset's time axis, which is UTC
        return parse_time(str(value.astype("datetime64[s]")), UTC)
    if isinstance(value, datetime):
        return parse_time(value, zone)
    time = parse_time(str(value), zone)
    bare = _BARE_DATE.fullmatch(unicodedata.normalize("NFKC", str(value)).strip())
    return time + timedelta(hours=day_start) if bare else time
