"""Rows of text, from a CSV file, a workbook, JSON records or a DataFrame."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from jmarain_core.errors import UsageError
from jmarain_core.extras import require
from jmarain_core.text import describe_size

_EXCEL_ERROR = re.compile(r"#(N/A|DIV/0!|NAME\?|[A-Zァ-ー]+!|#+)")
_LARGEST_WORKBOOK = 256 * 2**20  # unzipped
_MOST_FIELDS = 2**17
_EXCEL_EPOCH = datetime(1899, 12, 31)


class Row(NamedTuple):
    line: int
    cells: list[str]
    fault: str | None = None  # why its cells cannot be trusted

    @property
    def is_remark(self) -> bool:
        """Whether it may be a comment. A failed lookup, #N/A, is none."""
        return self.cells[0].startswith("#") and not any(
            "\n" in cell or _EXCEL_ERROR.fullmatch(cell) for cell in self.cells
        )


def cell_text(value: Any) -> str:
    """A value as a spreadsheet would show it."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float | np.floating):
        return "" if value != value else f"{float(str(value)):.15g}"
    if isinstance(value, list | tuple):  # JMA's [degrees, minutes]
        return " ".join(f"{each:.15g}" if isinstance(each, float) else str(each) for each in value)
    if isinstance(value, datetime) and value.year == _EXCEL_EPOCH.year + 1:
        value -= _EXCEL_EPOCH
    if isinstance(value, timedelta):  # Excel takes 34:28:45 for a length of time
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:02g}"
    text = "" if value is None else str(value)
    return "" if text in ("<NA>", "NaT") else text


def numbered(rows: Iterable[Iterable[Any]], first: int = 1) -> Iterator[Row]:
    return (Row(line, list(map(cell_text, row))) for line, row in enumerate(rows, first))


def csv_rows(name: str, text: str, delimiter: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    # A quote in a comment opens nothing.
    lines = (line.replace('"', "") if line.startswith("# ") else line for line in lines)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    last = text.count("\n") + (not text.endswith("\n"))
    try:
        for cells in reader:
            if len(cells) > _MOST_FIELDS:
                raise csv.Error(f"there are over {_MOST_FIELDS:,} fields")
            # A cell may have line breaks, but not a row's worth of fields, nor the file's end.
            runs_on = reader.line_num > line and (
                any("\n" in cell and cell.count(delimiter) >= len(cells) - 1 for cell in cells)
                or (reader.line_num == last and text.count('"') % 2)
            )
            fault = "A quote on it is never closed. Close or remove it." if runs_on else None
            yield Row(line, [cell.strip() for cell in cells], fault)
            line = reader.line_num + 1
    except csv.Error as error:
        raise UsageError(f"{name}, line {line}: {error}. Check its quotes and line ends.") from None


def record_rows(records: Any) -> Iterator[Row]:
    """A JSON list of objects, or objects by their ids as in JMA's amedastable.json."""
    if isinstance(records, dict):
        records = [
            {"id": key} | (each if isinstance(each, dict) else {}) for key, each in records.items()
        ]
    records = [each if isinstance(each, dict) else {"": each} for each in records]
    titles = list({title: None for each in records for title in each})[:1000]
    yield Row(0, titles)
    yield from numbered(map(each.get, titles) for each in records)


def with_index(frame: Any) -> Any:
    """A DataFrame with its index as columns, if that is more than a count of its rows."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        return frame.reset_index(allow_duplicates=True)
    if frame.index.dtype.kind == "O" and frame.index.nlevels == 1 and "index" not in frame.columns:
        return frame.assign(index=frame.index)
    return frame


def frame_rows(frame: Any) -> Iterator[Row]:
    frame = with_index(frame)
    for level in range(frame.columns.nlevels):
        titles = [cell_text(title) for title in frame.columns.get_level_values(level)]
        # pandas renames the blank and repeated titles of a file: "Unnamed: 2", "分.1".
        stems = [re.sub(r"^Unnamed: .*|(?<=\D)\.\d+$", "", title) for title in titles]
        known = {"", *titles}
        yield Row(0, [a if a in known else b for a, b in zip(stems, titles, strict=True)])
    columns = (frame.iloc[:, at].array for at in range(frame.shape[1]))
    yield from numbered(zip(*columns, strict=True))


def sheets(name: str, data: bytes) -> dict[str, Iterator[Row]]:
    """The rows of each sheet of an .xlsx, with formulas' values as Excel last saved them."""
    require("excel", "A workbook", "openpyxl")
    import openpyxl

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # some programs state too few rows
        found = numbered(sheet.iter_rows(values_only=True))
        while row := guarded(next, found, None):
            yield row

    def guarded(function: Any, *arguments: Any, **options: Any) -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions
                return function(*arguments, **options)
        except Exception as error:  # openpyxl lets its parsers' own errors through
            raise UsageError(
                f"{name}: the workbook cannot be read ({error}). In Excel, save it as CSV."
            ) from None

    members = guarded(zipfile.ZipFile, io.BytesIO(data)).infolist()
    if sum(each.file_size for each in members) > _LARGEST_WORKBOOK:
        raise UsageError(
            f"{name}: it expands to over {describe_size(_LARGEST_WORKBOOK)}, the limit. "
            "Copy the sheet to a workbook of its own."
        )
    book = guarded(openpyxl.load_workbook, io.BytesIO(data), read_only=True, data_only=True)
    return {sheet.title: rows(sheet) for sheet in book.worksheets}
