"""An Excel workbook with the CSV's columns, where times are dates and names stay text."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, tzinfo
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from jmarain_core.errors import UsageError
from jmarain_core.export.table import EXCEL_ROWS, Block, Column, as_datetime, spelled
from jmarain_core.language import say

_LONGEST_TEXT = 32_767
_TIME_FORMAT, _TIME_WIDTH = "yyyy-mm-dd hh:mm", 17
# What XML cannot hold, and text that Excel would take for its own escape of such a character.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def check_rows(rows: int) -> None:
    if rows >= EXCEL_ROWS:
        raise UsageError(
            say(
                "The table has {rows:,} rows, and an Excel sheet holds {limit:,} below its header. "
                "Take a smaller area or period, or write CSV (.csv) or netCDF (.nc).",
                rows=rows,
                limit=EXCEL_ROWS - 1,
            )
        )


def write_workbook(blocks: Iterable[Block], path: Path, zone: tzinfo) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    book.properties.creator = "jmarain"
    sheet = book.create_sheet("jmarain")
    try:
        for number, block in enumerate(blocks):
            if number == 0:
                _begin(sheet, block)
            cells = (spelled(c.values, partial(_cell, sheet, c, zone), None) for c in block)
            for row in zip(*cells, strict=True):
                sheet.append(row)
        book.save(path)
    except BaseException as error:
        with suppress(Exception):  # or its generators would complain as they are collected
            sheet.close()
        if type(error).__module__.startswith("lxml"):  # as which a full disk comes
            raise OSError(str(error)) from error
        raise


def _begin(sheet: Any, block: Block) -> None:
    from openpyxl.utils import get_column_letter

    for number, column in enumerate(block, 1):
        least = _TIME_WIDTH if column.values.dtype.kind == "M" else 11  # or a time shows as ####
        sheet.column_dimensions[get_column_letter(number)].width = max(len(column.title) + 2, least)
    sheet.freeze_panes = "A2"
    sheet.append([_text(sheet, column.title) for column in block])


def _cell(sheet: Any, column: Column, zone: tzinfo, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, np.datetime64 | datetime):
        cell = WriteOnlyCell(sheet, as_datetime(value).astimezone(zone).replace(tzinfo=None))
        cell.number_format = _TIME_FORMAT
        return cell
    if not column.is_name:
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if isinstance(value, int | np.integer):
            return int(value)
        if isinstance(value, float | np.floating) and math.isfinite(value):
            return float(np.format_float_positional(value, column.decimals))
    return _text(sheet, str(value)) if str(value) else None


def _text(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    escaped = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    if len(escaped) > _LONGEST_TEXT:
        raise UsageError(
            say(
                "An Excel cell holds {limit:,} characters, and {text}… is longer. Shorten it, or "
                "write CSV (.csv).",
                limit=_LONGEST_TEXT,
                text=text[:20],
            )
        )
    cell = WriteOnlyCell(sheet, escaped)
    cell.data_type, cell.number_format = "s", "@"  # never a formula, even once it is edited
    return cell
