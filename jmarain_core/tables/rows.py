"""Rows of text, from JSON records or a DataFrame, and a value as a cell shows it."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

_EXCEL_ERROR = re.compile(r"#(N/A|DIV/0!|NAME\?|[A-Zァ-ー]+!|#+)")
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
