"""The rows of an Excel workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from jmarain_core.errors import UsageError
from jmarain_core.extras import require
from jmarain_core.language import say
from jmarain_core.tables.rows import Row, cell_text
from jmarain_core.text import describe_size

_LARGEST = 256 * 2**20  # unzipped
_ROWS_AT_ONCE = 100


def sheets(name: str, data: bytes) -> dict[str, Iterator[Row]]:
    """The rows of each sheet of an .xlsx, with formulas' values as Excel last saved them.

    A row ends at its last value, and one with none is left out. So formats cost little.
    """
    require("excel", say("A workbook"), "openpyxl")
    import openpyxl

    with _reading(name):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if sum(each.file_size for each in members) > _LARGEST:
        raise UsageError(
            say(
                "{name}: it expands to over {size}, the limit. "
                "Copy the sheet to a workbook of its own.",
                name=name,
                size=describe_size(_LARGEST),
            )
        )
    with _reading(name):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {sheet.title: _rows(name, sheet) for sheet in book.worksheets}


def _rows(name: str, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state too few rows
    filled = (
        Row(line, cells)
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1)
        if values and any(cells := _to_last_value(values))
    )
    while True:
        with _reading(name):
            rows = list(islice(filled, _ROWS_AT_ONCE))
        if not rows:
            return
        yield from rows


def _to_last_value(values: tuple[Any, ...]) -> list[str]:
    cells: list[str] = []
    left = len(values) - values.count(None)
    while left:
        value = values[len(cells)]
        left -= value is not None
        cells.append(cell_text(value))
    while cells and not cells[-1]:
        cells.pop()
    return cells


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            yield
    except Exception as error:  # openpyxl lets its parsers' own errors through
        raise UsageError(
            say(
                "{name}: the workbook cannot be read ({error}). In Excel, save it as CSV.",
                name=name,
                error=error,
            )
        ) from None
