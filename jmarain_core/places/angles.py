"""A latitude or longitude, however it is spelled."""

import re
from typing import Literal, NamedTuple

from jmarain_core.errors import UsageError
from jmarain_core.language import Message, say, say_as
from jmarain_core.text import plain

Axis = Literal["latitude", "longitude"]
Form = Literal["dd", "dd.mmss", "dd.mm"]  # what a title may say of a plain number

_SIDES = {"latitude": "北緯|緯度|N", "longitude": "東経|経度|E"}
_DEGREE_DIGITS = {"latitude": 2, "longitude": 3}  # anywhere in Japan
# NFKC turns ゜, ˚ and ´ into a space and a combining mark, º into o, and ″ into two primes.
_MARKS = [
    (re.compile(spellings), mark)
    for spellings, mark in (
        ("DEG|[度DO\u309a\u030a]", "°"),
        ("MIN|[分M′’‘`\u0301]", "'"),
        ("SEC|' ?'|[秒”“〃\u3099]", '"'),
        ("[-‐‑–−ー:_/]", " "),
        (r" +(?=[°'\"])|(?<=[°'\" ]) +", ""),
        (r"([°'\"])(\.\d+)$", r"\2\1"),  # surveyors put the mark before the decimals: 45″.12
        (r'^([^.]*\d)"(\d+)$', r'\1.\2"'),  # and so does 45秒12
        (r"^(\d+)\.(\d\d?)\.(\d\d?(?:\.\d+)?)$", r"\1 \2 \3"),
    )
]
_LIKE = {
    None: say("{one} or {other}", one="35.7008", other="35°42'03\""),
    "dd": "35.7008",
    "dd.mmss": say("{typed} for {angle}, as its title says", typed="35.4203", angle="35°42'03\""),
    "dd.mm": say("{typed} for {angle}, as its title says", typed="35.4205", angle="35°42.05'"),
}
_AXES = {"latitude": say_as("an axis", "latitude"), "longitude": say_as("an axis", "longitude")}
_TO_SECONDS, _TO_MINUTES = say("as degrees, minutes and seconds"), say("as degrees and minutes")
_NUMBER = r"\d+(?:\.\d*)?"
_DECIMAL = re.compile(rf"[-+]?{_NUMBER}(?:E[-+]?\d+)?")
_DEGREES = re.compile(r"[0-9]{2,3}\.[0-9]+")
_PARTS = re.compile(rf"(\d+)[° ](?:(\d+)[' ]({_NUMBER})\"?|({_NUMBER})'?)")


class Angle(NamedTuple):
    degrees: float
    reading: Message | None = None  # how it was understood, unless as decimal degrees


def read_angle(typed: str, axis: Axis, form: Form | None = None) -> Angle:
    try:
        if len(typed) > 80:
            raise ValueError
        if form in (None, "dd") and _DEGREES.fullmatch(typed):  # nearly all are
            return Angle(float(typed))
        return _read(plain(typed).upper(), axis, form)
    except ValueError:
        raise UsageError(
            say(
                "{text!r} is not a {axis}. Write it like {example}.",
                text=typed[:80],
                axis=_AXES[axis],
                example=_LIKE[form],
            )
        ) from None


def read_parts(parts: list[str], axis: Axis) -> Angle:
    """Degrees, minutes and perhaps seconds, each from a column of its own."""
    degrees, minutes, seconds = [*map(_bare_number, parts), ""][:3]
    try:
        return read_angle(f"{degrees}°{minutes}'{seconds}", axis)
    except UsageError:
        raise UsageError(
            say(
                "{text!r} is not a {axis}. Give whole degrees, then minutes and "
                "seconds under 60, with 0 for none. Only the last may have decimals.",
                text=", ".join(parts)[:80],
                axis=_AXES[axis],
            )
        ) from None


def _bare_number(cell: str) -> str:
    """Without its mark, or what a number format added: 34.0, 3.4E+01."""
    text = plain(cell).upper().rstrip("°度'′’分\"”秒").replace(",", ".")
    return f"{float(text):.12f}".rstrip("0").rstrip(".") if _DECIMAL.fullmatch(text) else text


def _read(text: str, axis: Axis, form: Form | None) -> Angle:
    text = re.sub(rf"^(?:{_SIDES[axis]}) ?| ?(?:{_SIDES[axis]})$", "", text)
    if re.fullmatch(r"(\d,\d{3}|\d{3}(?=,\d{3}\.)|[2-4]\d\d),\d{3}(\.\d+)?", text):
        text = text.replace(",", "")  # Excel's thousands, in a packed angle
    text = text.replace(",", ".")
    if _DECIMAL.fullmatch(text):
        return _number(text, axis, form)
    if text.startswith(("-", "−")):
        raise ValueError
    if re.search(r"\dM ?[\d.]+S$", text):  # 34d28m45s. Any other S is south.
        text = text[:-1]
    for spellings, mark in _MARKS:
        text = spellings.sub(mark, text)
    if re.fullmatch(rf"{_NUMBER}°", text):
        return _number(text[:-1], axis, form)
    if not (match := _PARTS.fullmatch(text.removeprefix("+"))):
        raise ValueError
    return _sexagesimal(match[1], match[2] or match[4], match[3])


def _number(text: str, axis: Axis, form: Form | None) -> Angle:
    if form == "dd":
        return Angle(float(text))
    whole, _, decimals = text.lstrip("+0").partition(".")
    size = _DEGREE_DIGITS[axis]
    if whole.isdigit() and "E" not in decimals:
        if len(whole) == size + 4:
            return _sexagesimal(whole[:size], whole[size:-2], f"{whole[-2:]}.{decimals}")
        if len(whole) == size + 2:  # as a GPS receiver writes it
            return _sexagesimal(whole[:size], f"{whole[size:]}.{decimals}", None)
        digits = decimals.ljust(4, "0")  # Excel drops trailing zeros
        if form == "dd.mmss":
            return _sexagesimal(whole, digits[:2], f"{digits[2:4]}.{digits[4:]}")
        if form == "dd.mm":
            return _sexagesimal(whole, f"{digits[:2]}.{digits[2:]}", None)
    elif form:
        raise ValueError
    return Angle(float(text))


def _sexagesimal(degrees: str, minutes: str, seconds: str | None) -> Angle:
    if float(minutes) >= 60 or float(seconds or 0) >= 60:
        raise ValueError
    return Angle(
        int(degrees) + float(minutes) / 60 + float(seconds or 0) / 3600,
        _TO_SECONDS if seconds else _TO_MINUTES,
    )
