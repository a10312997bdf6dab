"""The one reader of tables: whatever holds it, a table becomes a header and numbered rows."""

import json
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from jmarain_core.errors import UsageError
from jmarain_core.language import Message, joined, note, say
from jmarain_core.tables.notes import listed
from jmarain_core.tables.rows import Row, csv_rows, frame_rows, record_rows, sheets
from jmarain_core.tables.zips import ZIP_FAULTS, choose, unpack
from jmarain_core.text import decode, plain, read_bytes

IsHeader = Callable[[list[str]], bool]

_LARGEST, _MOST_LINES = 64 * 2**20, 4_000_000
_IN_ZIP = dict.fromkeys((".csv", ".tsv", ".xlsx"), _LARGEST)
_HEAD_ROWS, _HEAD_CHARACTERS = 100, 2**17  # where the header is looked for
_REMEDY = "Give a table as a CSV file or an Excel workbook."


@dataclass(frozen=True)
class Table:
    name: str
    above: list[Row]  # titles and comments
    header: Row
    rows: Iterator[Row]  # without blanks, comments and repeats of the header
    comments: list[Row]  # those that `rows` has passed so far
    unit: str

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


class Layers(NamedTuple):
    """How to read GIS files as tables, for a caller that takes them."""

    limits: dict[str, int]  # the largest file for each ending
    rows: Callable[[str, Any, str | None], Iterator[Row]]  # of a name, a source and a layer


def title_key(title: str) -> str:
    """A title without the differences that mean nothing."""
    return re.sub(r"[\s_.#-]", "", plain(title).lower())


def without_sidecars(sources: Sequence[Any]) -> list[Any]:
    """Without the .csvt files that a pattern such as annual-* finds beside its CSV files."""
    tables = [
        each
        for each in sources
        if not (isinstance(each, str | PathLike) and Path(each).suffix.lower() == ".csvt")
    ]
    return tables or list(sources)


def read_table(
    source: Any,
    is_header: IsHeader,
    example: str,
    *,
    layer: str | None = None,
    layers: Layers | None = None,
) -> Table:
    """Read a file or a DataFrame from the first row that `is_header`, such as `example`.

    `layer` picks a sheet, a layer or a zip's member.
    """
    finder = _Finder(is_header, example)
    if isinstance(source, str | PathLike):
        path = Path(source)
        if not _is_archive(path):
            return _read_file(str(source), path, finder, layer, layers)
        with TemporaryDirectory() as scratch:
            file, layer = unpack(
                path, (layers.limits if layers else {}) | _IN_ZIP, layer, Path(scratch)
            )
            return _read_file(str(source), file, finder, layer, layers)
    if layers and hasattr(source, "crs") and hasattr(source, "geom_type"):
        name = "The GeoDataFrame"
        return finder.table(name, layers.rows(name, source, layer), "feature")
    if not (hasattr(source, "columns") and hasattr(source, "iloc")):
        raise UsageError(
            f"A {type(source).__name__} is not a table. Give the path of a CSV file, a workbook "
            "or a GIS file, or a pandas DataFrame."
        )
    _no_layers("The DataFrame", layer)
    return finder.table("The DataFrame", frame_rows(source), "row")


@dataclass(frozen=True)
class _Finder:
    is_header: IsHeader
    example: str

    def header_at(self, head: list[Row]) -> int | None:
        found = [at for at, row in enumerate(head) if any(row.cells) and self.is_header(row.cells)]
        # A comment may describe the header, or be it.
        return min(found, key=lambda at: head[at].is_remark, default=None)

    def table(self, name: str, rows: Iterator[Row], unit: str, head: Any = None) -> Table:
        head = head or list(islice(rows, _HEAD_ROWS))
        at = self.header_at(head)
        if at is None:
            first = next((",".join(row.cells)[:60] for row in head if any(row.cells)), "")
            raise UsageError(
                f"{name}: no header names the columns (it starts with {first!r}). "
                f"Add a row such as {self.example}."
            )
        above = [row for row in head[:at] if any(row.cells)]
        comments: list[Row] = []
        body = _body(head[at], chain(head[at + 1 :], rows), unit, comments)
        return Table(name, above, head[at], body, comments, unit)


def _body(header: Row, rows: Iterator[Row], unit: str, comments: list[Row]) -> Iterator[Row]:
    width = len(header.cells)
    for line, cells, fault in rows:
        if unit == "line" and any(cells[width:]) and not fault:
            fault = "It has more fields than the header. Quote those with commas."
        row = Row(line, cells + [""] * (width - len(cells)), fault)
        if row.is_remark and not any(cells[1:]) and unit != "feature":
            comments.append(row)
        elif any(cells) and row.cells != header.cells:
            yield row


def _is_archive(path: Path) -> bool:
    if path.suffix.lower() == ".zip" and path.is_file():
        with suppress(*ZIP_FAULTS), zipfile.ZipFile(path) as archive:
            return "[Content_Types].xml" not in archive.namelist()
    return False


def _read_file(
    name: str, path: Path, finder: _Finder, layer: str | None, layers: Layers | None
) -> Table:
    ending = path.suffix.lower()
    if layers and ending in (*layers.limits, ".kmz") and ending != ".json":
        return finder.table(name, layers.rows(name, path, layer), "feature")
    data = read_bytes(path, _LARGEST, name, _REMEDY)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UsageError(
            f"{name}: this is an old .xls workbook, or one with a password. In Excel, save it as "
            ".xlsx with no password, or as CSV."
        )
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(name, data, finder, layer)
    text = decode(data, name)
    if re.match(r'\s*(\{\s*"|\[\s*\{)', text):
        if layers and re.search(r'"(coordinates|arcs|features)"\s*:', text):
            return finder.table(name, layers.rows(name, path, layer), "feature")
        _no_layers(name, layer)
        try:
            return finder.table(name, record_rows(json.loads(text)), "entry")
        except (json.JSONDecodeError, RecursionError) as error:
            raise UsageError(f"{name}: it is not sound JSON ({error}). Fetch it again.") from None
    _no_layers(name, layer)
    return _read_csv(name, text, finder)


def _read_csv(name: str, text: str, finder: _Finder) -> Table:
    def width(delimiter: str) -> int:
        head = list(islice(csv_rows(name, text[:_HEAD_CHARACTERS], delimiter), _HEAD_ROWS))
        at = finder.header_at(head)
        return 0 if at is None else len(head[at].cells)

    widths = {delimiter: width(delimiter) for delimiter in ",\t;|，、"}
    delimiter = max(widths, key=widths.__getitem__)
    if not widths[delimiter]:
        delimiter, text = (" ", text) if width(" ") else (",", text[:_HEAD_CHARACTERS])
    elif text.count("\n") > _MOST_LINES:
        raise UsageError(f"{name}: it has over {_MOST_LINES:,} lines, the limit. Divide it.")
    return finder.table(name, csv_rows(name, text, delimiter), "line")


def _read_workbook(name: str, data: bytes, finder: _Finder, layer: str | None) -> Table:
    book = sheets(name, data)
    heads = {title: list(islice(rows, _HEAD_ROWS)) for title, rows in book.items()}
    filled = [title for title, head in heads.items() if any(any(row.cells) for row in head)]
    fitting = [title for title in filled if finder.header_at(heads[title]) is not None]
    offered = list(book) if layer else fitting or filled[:1] or list(book)[:1]
    title = choose(name, offered, layer, "sheet")
    width = max((len(row.cells) for row in heads[title]), default=0)  # rows end at their last value
    head = [Row(line, cells + [""] * (width - len(cells))) for line, cells, _ in heads[title]]
    table = finder.table(f"{name}, sheet {title}", book[title], "row", head)
    if not layer and (others := [other for other in filled if other != title]):
        note(f"{name}: read the sheet {title}. No header was found in {listed(others)}.")
    return table


def _no_layers(name: str, layer: str | None) -> None:
    if layer is not None:
        raise UsageError(f"{name}: it has no layers or sheets. Leave out --layer.")
