"""A depth as a gauge's file spells it, and JMA's marks of its quality."""

import re
from functools import lru_cache
from math import isfinite, nan
from typing import NamedTuple

from jmarain_core.errors import UsageError
from jmarain_core.language import say
from jmarain_core.text import plain

NEARLY, SHORT, DOUBTFUL = ")", "]", "#"  # 準正常値, 資料不足値, and a value that is none
UNUSABLE = frozenset((SHORT, DOUBTFUL))

_NO_VALUE = re.compile(
    r"[-‐−–—―ー/×x#*.…\s]*|欠測?|欠落|未観測|なし|不明|#?n/?a|nan|null|none|missing"
)
_NINES = re.compile(r"(-|9)9{2,}(\.[09]+)?")
_DEPTH = re.compile(r"\+?(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)\s*(?:mm)?\s*([)\]#]?)\s*\*?")
_MARK_OF_CODE = {8: "", 5: NEARLY, 4: SHORT, 2: DOUBTFUL, 1: DOUBTFUL, 0: DOUBTFUL}


class Depth(NamedTuple):
    mm: float  # NaN where there is no value
    mark: str = ""


@lru_cache(maxsize=2**14)
def read_depth(cell: str, *, nines_are_rain: bool = False) -> Depth | None:
    """None if the cell is neither a depth nor a sign that there is none, as 999 usually is."""
    text = with_point(cell)
    is_filler = _NINES.fullmatch(text) and (text[0] == "-" or not nines_are_rain)
    if is_filler or _NO_VALUE.fullmatch(text.rstrip(")] ")):
        return Depth(nan, text[-1:] if text.endswith((NEARLY, SHORT, DOUBTFUL)) else "")
    match = _DEPTH.fullmatch(text)
    return Depth(float(match[1]), match[2]) if match and isfinite(float(match[1])) else None


def is_depth(cell: str) -> bool:
    return bool(_DEPTH.fullmatch(with_point(cell)))


@lru_cache(maxsize=256)
def mark_of_code(cell: str) -> str | None:
    """The mark that a cell of 品質情報 stands for, or None if it is not one of JMA's."""
    text = plain(cell)
    if text in ("", NEARLY, SHORT, DOUBTFUL):
        return text
    code = whole_number(text)
    return None if code is None else _MARK_OF_CODE.get(code)


def whole_number(cell: str) -> int | None:
    """Such as 8, or what a number format makes of it: 8.0, 8.00E+00, 2,014."""
    text = with_point(cell)
    if not re.fullmatch(r"\+?\d{1,9}(\.\d*)?(e\+?0?\d)?", text) or float(text) % 1:
        return None
    return int(float(text))


def with_point(cell: str) -> str:
    """1,050.5 has thousands, since no gauge reads 1.050 mm, and 95,5 a decimal comma."""
    text = re.sub(r"^([1-9]),(\d{3})(?!\d)", r"\1\2", plain(cell).lower())
    return re.sub(
        r"^(\d+),(\d+)", lambda at: at[0] if len(at[2]) == 3 else f"{at[1]}.{at[2]}", text
    )


def not_a_code(cell: str) -> UsageError:
    return UsageError(
        say("{code!r} is not one of JMA's marks of quality: ) ] # 8 5 4 2 1 0.", code=cell[:80])
    )
