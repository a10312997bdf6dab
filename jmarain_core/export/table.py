"""The one CSV writer: safe to open in Excel, and with its columns' types beside it for QGIS."""

import io
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from pathlib import PurePath
from typing import Any, TextIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jmarain_core.export.atomic import Drafts
from jmarain_core.export.guard import is_strangers
from jmarain_core.language import note, say
from jmarain_core.locations import Location, resolve
from jmarain_core.times import JST, format_time

EXCEL_ROWS = 1_048_576
_ENCODING = "utf-8-sig"  # without the byte order mark, Japanese Excel reads UTF-8 as CP932
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_TYPES = ("", "Integer", "Real", "String")  # each can hold the ones before it
_OUR_TYPES = re.compile(rb'("(String|Real|Integer)",?)+\r\n')
_NAMES = ("name", "point", "basin", "mesh", "period")  # text, even where they look like numbers


@dataclass(frozen=True)
class Column:
    title: str
    values: NDArray[Any]  # times are in UTC
    decimals: int = 6
    is_short: bool = False  # 24 rather than 24.0

    @property
    def is_name(self) -> bool:
        return self.title in _NAMES


Block = list[Column]  # some of a table's rows. The first block gives the titles, and may be empty


def block_of(frame: pd.DataFrame, *, short: bool = False) -> Block:
    return [Column(str(title), cells.to_numpy(), is_short=short) for title, cells in frame.items()]


def write_csv(blocks: Iterable[Block], drafts: Drafts, path: Location, zone: tzinfo = JST) -> None:
    """Draft the file `path` and its .csvt, which then take their places together."""
    with drafts.of(path).open("w", encoding=_ENCODING, newline="\r\n") as file:
        types = print_csv(blocks, file, zone)
    if not (sidecar := types_beside(path)):
        return
    if is_strangers(sidecar, _OUR_TYPES):
        note(
            say(
                "{path} was not written by jmarain, and is left as it is. QGIS takes the columns' "
                "types from it, so delete it if it no longer fits.",
                path=sidecar,
            )
        )
    else:
        drafts.of(sidecar).write_bytes(",".join(f'"{each}"' for each in types).encode() + b"\r\n")


def csv_bytes(blocks: Iterable[Block], zone: tzinfo = JST) -> bytes:
    text = io.StringIO(newline="\r\n")
    print_csv(blocks, text, zone)
    return text.getvalue().encode(_ENCODING)


def print_csv(blocks: Iterable[Block], file: TextIO, zone: tzinfo = JST) -> list[str]:
    """Write the header and the rows, and return the columns' types as a .csvt names them."""
    types: list[str] = []
    for block in blocks:
        if not types:
            file.write(",".join(as_text(column.title) for column in block) + "\n")
            types = [""] * len(block)
        pairs = zip(types, map(_type, block), strict=True)
        types = [max(pair, key=_TYPES.index) for pair in pairs]
        fields = [spelled(column.values, _speller(column, zone)) for column in block]
        if len(block[0].values):
            file.write("\n".join(map(",".join, zip(*fields, strict=True))) + "\n")
    return [each or "String" for each in types]


def types_beside(path: Location) -> str | None:
    """Where GDAL and QGIS look for the types of a .csv file."""
    location = resolve(path)
    return f"{location[:-4]}.csvt" if PurePath(location).suffix.lower() == ".csv" else None


def spelled(values: NDArray[Any], spell: Callable[[Any], Any], missing: Any = "") -> list[Any]:
    """Each value as `spell` gives it. Rain has few distinct values, which are spelled once each."""
    codes, distinct = pd.factorize(values)
    return np.array([*map(spell, distinct), missing], object)[codes].tolist()  # type: ignore[no-any-return]


def millimetres(amount: float) -> str:
    """As a CSV file has them."""
    return np.format_float_positional(amount, 4, trim="0")


def as_text(text: str) -> str:
    """A CSV field that a spreadsheet will not run as a formula."""
    if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;\t"\r\n') else text


def as_datetime(time: np.datetime64 | datetime) -> datetime:
    stamp = pd.Timestamp(time).floor("s")
    return (stamp if stamp.tzinfo else stamp.tz_localize(UTC)).to_pydatetime()  # type: ignore[no-any-return]


def _speller(column: Column, zone: tzinfo) -> Callable[[Any], str]:
    def number(value: Any) -> str:
        trim: Any = "-" if column.is_short else "0"
        return np.format_float_positional(value, column.decimals, trim=trim)

    def anything(value: Any) -> str:
        if isinstance(value, np.datetime64 | datetime):
            return format_time(as_datetime(value), zone)
        if isinstance(value, float | np.floating):
            return number(value)
        return str(value) if isinstance(value, int | np.integer) else as_text(str(value))

    return {"f": number, "i": str, "u": str, "b": str}.get(column.values.dtype.kind, anything)  # type: ignore[return-value]


def _type(column: Column) -> str:
    kind = pd.api.types.infer_dtype(column.values)
    if column.is_name:
        return "String"
    if kind == "integer":  # GDAL's and QGIS's Integer has 32 bits
        return "Integer" if not (np.abs(pd.to_numeric(column.values)) >= 2**31).any() else "Real"
    if kind in ("floating", "mixed-integer-float", "integer-na"):
        return "Real"
    return "" if column.values.dtype.kind == "O" and pd.isna(column.values).all() else "String"
