"""A table: its header, and the numbered rows below it."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Literal

from jmarain_core.errors import UsageError
from jmarain_core.language import Message, joined, say
from jmarain_core.tables.notes import listed
from jmarain_core.tables.rows import Row
from jmarain_core.text import plain

# How surely some cells are the header: 0 or False if they are not. The first of the surest is.
IsHeader = Callable[[list[str]], int]
Unit = Literal["line", "row", "entry", "feature"]

_HEAD_ROWS = 100  # where the header is looked for
_SPARE_COLUMNS = 8  # untitled ones at the right, which may hold minutes or quality marks


@dataclass(frozen=True)
class Table:
    name: str
    above: list[Row]  # titles and comments
    header: Row
    rows: Iterator[Row]  # without blanks, comments and repeats of the header
    comments: list[Row]  # those that `rows` has passed so far
    unit: Unit
    length: int = 0  # about how many rows there are, where that is known before they are read

    def at(self, row: Row) -> str:
        """The file and the row, to begin a message with."""
        return self.at_line(row.line)

    def at_line(self, line: int) -> str:
        return joined([self.name, self.lines([line])], ", ") if line else self.name

    def lines(self, numbers: Iterable[int]) -> Message:
        shown = listed(map(str, numbers))
        if self.unit == "line":
            return say("line {numbers}", numbers=shown)
        if self.unit == "row":
            return say("row {numbers}", numbers=shown)
        if self.unit == "entry":
            return say("entry {numbers}", numbers=shown)
        return say("feature {numbers}", numbers=shown)


def title_key(title: str) -> str:
    """A title without the differences that mean nothing."""
    return re.sub(r"[\s_.#-]", "", plain(title).lower())


def head_of(rows: Iterator[Row]) -> list[Row]:
    return list(islice(rows, _HEAD_ROWS))


@dataclass(frozen=True)
class Finder:
    is_header: IsHeader
    example: str

    def header_in(self, head: list[Row]) -> tuple[int, int]:
        """How sure the header is, which is 0 if there is none, and where it is."""
        found = [
            (sure, at)
            for at, row in enumerate(head)
            if any(row.cells) and (sure := int(self.is_header(row.cells)))
        ]
        # A comment may describe the header, or be it.
        return min(found, key=lambda each: (head[each[1]].is_remark, -each[0]), default=(0, 0))

    def table(self, name: str, rows: Iterator[Row], unit: Unit, lines: int = 0) -> Table:
        head = head_of(rows)
        sure, at = self.header_in(head)
        if not sure:
            first = next((",".join(row.cells)[:60] for row in head if any(row.cells)), "")
            raise UsageError(
                say(
                    "{name}: no header names the columns (it starts with {first!r}). "
                    "Add a row such as {example}.",
                    name=name,
                    first=first,
                    example=self.example,
                )
            )
        line, titles, fault = head[at]
        if unit == "row":  # a workbook's rows end at their last value
            titles = titles + [""] * (max(len(row.cells) for row in head) - len(titles))
        # Formats can leave thousands of empty titles, which every row would be padded to.
        used = max(number for row in head for number, cell in enumerate(row.cells, 1) if cell)
        header = Row(line, titles[: used + _SPARE_COLUMNS], fault)
        above = [row for row in head[:at] if any(row.cells)]
        comments: list[Row] = []
        body = _body(header.cells, len(titles), chain(head[at + 1 :], rows), unit, comments)
        return Table(name, above, header, body, comments, unit, max(lines - line, 0))


def _body(
    titles: list[str], fields: int, rows: Iterator[Row], unit: Unit, comments: list[Row]
) -> Iterator[Row]:
    width = len(titles)
    for row in rows:
        line, cells, fault = row
        if not any(cells):
            continue
        if len(cells) != width:
            if unit == "line" and any(cells[fields:]) and not fault:
                fault = say("It has more fields than the header. Quote those with commas.")
            cells = cells if any(cells[width:]) else cells[:width] + [""] * (width - len(cells))
            row = Row(line, cells, fault)
        if row.is_remark and not any(cells[1:]) and unit != "feature":
            comments.append(row)
        elif cells != titles:
            yield row
