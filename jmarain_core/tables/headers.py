"""Headers that take several rows."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

from jmarain_core.tables.rows import Row
from jmarain_core.tables.table import Table

_MOST_ROWS = 10


class Header(NamedTuple):
    above: list[str]  # the row just over it, as wide as it, and blank if there is none
    rows: list[list[str]]
    body: Iterator[Row]  # without the repeats of the header that joined files have


def whole_header(table: Table, goes_on: Callable[[list[list[str]], list[str]], bool]) -> Header:
    """Take rows into the header while `goes_on(its rows so far, the next row)`."""
    header, body = [table.header.cells], table.rows
    for row in body:
        if len(header) == _MOST_ROWS or not goes_on(header, row.cells):
            body = chain([row], body)
            break
        header.append(row.cells)
    near = [row.cells for row in table.above[-1:] if row.line + 1 >= table.header.line]
    above = [*chain(*near), *[""] * len(header[0])][: len(header[0])]
    return Header(above, header, (row for row in body if row.cells not in header))


def stacked(rows: Sequence[list[str]], *, merged: bool = False) -> list[list[str]]:
    """The parts of each column's title, from the top down.

    With `merged`, a cell of an upper row reaches over the blanks to its right.
    """
    columns, current = [], [""] * len(rows)
    for cells in zip_longest(*rows, fillvalue=""):
        first = next((level for level, cell in enumerate(cells) if cell), len(rows))
        current[first:] = cells[first:]
        columns.append(list(filter(None, current if merged and any(cells) else cells)))
    return columns
