"""The one reader of tables: whatever holds it, a table becomes a header and numbered rows."""

import json
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from jmarain_core.errors import UsageError
from jmarain_core.language import note, say
from jmarain_core.tables.delimited import count_lines, csv_rows
from jmarain_core.tables.notes import listed
from jmarain_core.tables.rows import Row, frame_rows, record_rows
from jmarain_core.tables.table import Finder, IsHeader, Table, head_of, title_key
from jmarain_core.tables.workbooks import sheets
from jmarain_core.tables.zips import ZIP_FAULTS, choose, unpack
from jmarain_core.text import decode, read_bytes

__all__ = ["Layers", "Table", "read_table", "title_key", "without_sidecars"]

_SIDECARS = (".csvt", ".prj")
_MOST_LINES = 4_000_000
_HEAD_CHARACTERS = 2**17  # where the header is looked for


class Layers(NamedTuple):
    """How to read GIS files as tables, for a caller that takes them."""

    limits: dict[str, int]  # the largest file for each ending
    rows: Callable[[str, Any, str | None], Iterator[Row]]  # of a name, a source and a layer


def without_sidecars(sources: Sequence[Any]) -> list[Any]:
    """Without the files, such as .csvt, that a pattern like annual-* finds beside its tables."""
    tables = [
        each
        for each in sources
        if not (isinstance(each, str | PathLike) and Path(each).suffix.lower() in _SIDECARS)
    ]
    return tables or list(sources)


def read_table(
    source: Any,
    is_header: IsHeader,
    example: str,
    *,
    layer: str | None = None,
    layers: Layers | None = None,
    largest: int = 64 * 2**20,
) -> Table:
    """Read a file or a DataFrame from the first row that `is_header`, such as `example`.

    `layer` picks a sheet, a layer or a zip's member. A file may have `largest` bytes.
    """
    finder = Finder(is_header, example)
    if isinstance(source, str | PathLike):
        path = Path(source)
        if not _is_archive(path):
            return _read_file(str(source), path, finder, layer, layers, largest)
        limits = dict.fromkeys((".csv", ".tsv", ".xlsx"), largest)
        with TemporaryDirectory() as scratch:
            limits = layers.limits | limits if layers else limits
            file, layer = unpack(path, limits, layer, Path(scratch))
            return _read_file(str(source), file, finder, layer, layers, largest)
    if layers and hasattr(source, "crs") and hasattr(source, "geom_type"):
        name = say("The {kind}", kind="GeoDataFrame")
        return finder.table(name, layers.rows(name, source, layer), "feature")
    if not (hasattr(source, "columns") and hasattr(source, "iloc")):
        raise UsageError(
            say(
                "A {kind} is not a table. Give the path of a CSV file, a workbook "
                "or a GIS file, or a pandas DataFrame.",
                kind=type(source).__name__,
            )
        )
    name = say("The {kind}", kind="DataFrame")
    _no_layers(name, layer)
    return finder.table(name, frame_rows(source), "row", len(source))


def _is_archive(path: Path) -> bool:
    if path.suffix.lower() == ".zip" and path.is_file():
        with suppress(*ZIP_FAULTS), zipfile.ZipFile(path) as archive:
            return "[Content_Types].xml" not in archive.namelist()
    return False


def _read_file(
    name: str, path: Path, finder: Finder, layer: str | None, layers: Layers | None, largest: int
) -> Table:
    ending = path.suffix.lower()
    if layers and ending in (*layers.limits, ".kmz") and ending != ".json":
        return finder.table(name, layers.rows(name, path, layer), "feature")
    data = read_bytes(path, largest, name, say("Give a table as a CSV file or an Excel workbook."))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UsageError(
            say(
                "{name}: this is an old .xls workbook, or one with a password. In Excel, save it "
                "as .xlsx with no password, or as CSV.",
                name=name,
            )
        )
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(name, data, finder, layer)
    if b"\0" not in data:  # as text with kanji in it, each copy takes twice the memory
        data = data.replace(b"\r\n", b"\n")
    text = decode(data, name)
    is_json = re.match(r'\s*(\{\s*"|\[\s*\{)', text)
    if is_json and layers and re.search(r'"(coordinates|arcs|features)"\s*:', text):
        return finder.table(name, layers.rows(name, path, layer), "feature")
    _no_layers(name, layer)
    return _read_json(name, text, finder) if is_json else _read_csv(name, text, finder)


def _read_json(name: str, text: str, finder: Finder) -> Table:
    try:
        return finder.table(name, record_rows(json.loads(text)), "entry")
    except (json.JSONDecodeError, RecursionError) as error:
        raise UsageError(
            say("{name}: it is not sound JSON ({error}). Fetch it again.", name=name, error=error)
        ) from None


def _read_csv(name: str, text: str, finder: Finder) -> Table:
    start = text[:_HEAD_CHARACTERS]

    def fit(delimiter: str) -> tuple[int, int]:
        head = head_of(csv_rows(name, start, delimiter))
        sure, at = finder.header_in(head)
        return sure, len(head[at].cells) if sure else 0

    fits = {delimiter: fit(delimiter) for delimiter in ",\t;|，、" if delimiter in start + ","}
    delimiter = max(fits, key=fits.__getitem__)
    if not any(fits[delimiter]):
        delimiter, text = (" ", text) if any(fit(" ")) else (",", start)
    if text.count("\n") > _MOST_LINES:
        raise UsageError(
            say(
                "{name}: it has over {limit:,} lines, the limit. Divide it.",
                name=name,
                limit=_MOST_LINES,
            )
        )
    return finder.table(name, csv_rows(name, text, delimiter), "line", count_lines(text))


def _read_workbook(name: str, data: bytes, finder: Finder, layer: str | None) -> Table:
    book = sheets(name, data)
    heads = {title: head_of(rows) for title, rows in book.items() if layer in (None, "", title)}
    sure = {title: finder.header_in(head)[0] for title, head in heads.items() if head}
    fitting = [title for title in sure if sure[title] and sure[title] == max(sure.values())]
    offered = list(book) if layer else fitting or list(sure)[:1] or list(book)[:1]
    title = choose(name, offered, layer, of_sheets=True)
    sheet = say("{name}, sheet {title}", name=name, title=title)
    table = finder.table(sheet, chain(heads[title], book[title]), "row")
    if others := [other for other in sure if other != title]:
        note(
            say(
                "{name}: read the sheet {title}. No header was found in {others}.",
                name=name,
                title=title,
                others=listed(others),
            )
        )
    return table


def _no_layers(name: str, layer: str | None) -> None:
    if layer is not None:
        raise UsageError(say("{name}: it has no layers or sheets. Leave out --layer.", name=name))
