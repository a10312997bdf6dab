"""Named points, from arguments or from a table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from jmarain_core.errors import UsageError
from jmarain_core.language import joined, message_of, note, say
from jmarain_core.places.columns import AXES, Columns, find_columns, is_header
from jmarain_core.places.layers import GEOMETRY_TITLES, point_layers
from jmarain_core.places.mesh import Cell, mesh_code
from jmarain_core.places.positions import Positions, Typed
from jmarain_core.places.row_datums import RowDatums, crs_is_tokyo
from jmarain_core.tables.notes import Unusable, about, distinct, listed
from jmarain_core.tables.reading import read_table
from jmarain_core.tables.rows import Row, cell_text
from jmarain_core.tables.table import Table

if TYPE_CHECKING:
    from pandas import DataFrame

Angles: TypeAlias = float | str | Sequence[float | str] | np.ndarray[Any, Any]
Codes: TypeAlias = str | int | Sequence[str | int] | np.ndarray[Any, Any]
Points: TypeAlias = Union[str, PathLike[str], Mapping[str, Angles | Codes], "DataFrame"]

_EXAMPLE = say("name,lat,lon or 地点名,緯度,経度 or 地点名,メッシュコード")
_MOST_POINTS = 1_000_000  # Japan's land has under 400,000 cells
# Rows with the name and place of an earlier one. A list may have a few, and a series has no end.
_MANY_REPEATS, _MOST_REPEATS = 100, 50_000


def locate(
    lat: Angles | None = None,
    lon: Angles | None = None,
    mesh: Codes | None = None,
    points: Points | None = None,
    *,
    name_field: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    skip_unusable: bool = False,
) -> dict[str, Cell]:
    """The cells of the points, by name. A point with no name takes its mesh code."""
    ways = (lat is not None) + (mesh is not None) + (points is not None)
    if ways != 1 or (lat is None) != (lon is None):
        raise UsageError(say("Give one of: a latitude with a longitude, a mesh code, or points."))
    unusable = Unusable(skip_unusable)
    if points is None or isinstance(points, Mapping):
        if name_field is not None or layer is not None:
            raise UsageError(
                say("--name-field and --layer are for a file of points. Leave them out.")
            )
        positions, tokyo = Positions(), bool(crs_is_tokyo(crs))
        for name, typed in _listed(lat, lon, mesh) if points is None else _mapped(points):
            try:
                positions.add(name, typed._replace(tokyo=tokyo))
            except UsageError as error:
                unusable.add(about(name, error) if name else message_of(error))
    else:
        table = read_table(points, is_header, _EXAMPLE, layer=layer, layers=point_layers(crs))
        positions = _read_rows(table, name_field, crs, unusable)
    unusable.settle(len(positions.cells))
    if not positions.cells:
        raise UsageError(say("There are no points. Give at least one."))
    positions.tell()
    names = (name or mesh_code(*cell) for name, cell in positions.cells)
    return dict(zip(distinct(names), (cell for _, cell in positions.cells), strict=True))


def _texts(values: Any) -> list[str]:
    array = np.array(values, object) if isinstance(values, list | tuple) else np.asarray(values)
    if array.ndim > 1:
        raise UsageError(say("Give one latitude, longitude or mesh code, or a flat list of them."))
    return [cell_text(np.asarray(each)[()]) for each in array.ravel()]


def _listed(lat: Any, lon: Any, mesh: Any) -> list[tuple[str, Typed]]:
    if mesh is not None:
        return [("", Typed(mesh=code)) for code in _texts(mesh)]
    lats, lons = _texts(lat), _texts(lon)
    if len(lats) != len(lons):
        raise UsageError(
            say(
                "--lat has {lats} values and --lon has {lons}. Give both for each point.",
                lats=len(lats),
                lons=len(lons),
            )
        )
    return [("", Typed(*pair)) for pair in zip(lats, lons, strict=True)]


def _mapped(points: Mapping[str, Any]) -> Iterator[tuple[str, Typed]]:
    for name, at in points.items():
        texts = _texts(at)
        if len(texts) != (2 if np.iterable(at) and not isinstance(at, str) else 1):
            raise UsageError(about(name, say("map each name to (lat, lon) or to a mesh code.")))
        yield str(name), Typed(texts[0], texts[1]) if texts[1:] else Typed(mesh=texts[0])


def _read_rows(table: Table, field: str | None, crs: str | None, unusable: Unusable) -> Positions:
    columns, rows = find_columns(table, field)
    is_gis = tuple(columns.titles[-2:]) == GEOMETRY_TITLES  # and so already in JGD2011
    datums = RowDatums(table, columns, False if is_gis else crs_is_tokyo(crs))
    positions, first, tally = Positions(table.name), None, _Tally(table)
    for row in rows:
        name = next(filter(None, (row.cells[at] for at in columns.names)), "")
        try:
            if row.fault:
                raise UsageError(row.fault)
            tally.add(name, _typed(row, columns, datums.is_tokyo(row)), positions)
        except UsageError as error:
            if row.is_remark and not is_gis:
                table.comments.append(row)
            else:
                fault = about(table.at(row), error)
                unusable.add(joined([fault, f"({name[:40]})"]) if name else fault)
        else:
            first = first or row
            tally.check_length()
    if first is None and not unusable.count:
        problem = say("there is a header but no point. Add a row for each point.")
        raise UsageError(about(table.name, problem))
    datums.tell()
    tally.tell()
    if tally.is_series:
        positions.cells = list(dict.fromkeys(positions.cells))
    if doubtful := [row.line for row in table.comments if _may_be_a_point(row)]:
        note(
            about(
                table.name,
                say("taken for comments, by their #: {rows}.", rows=table.lines(doubtful)),
            )
        )
    if columns.doubts:
        note(
            about(
                table.name,
                say("not used for the positions: {titles}.", titles=listed(columns.doubts)),
            )
        )
    if first and field is None:
        _note_names(table, columns, first)
    return positions


class _Tally:
    """Refuses a table that is too long, and sees one that has a row for each time of a point."""

    def __init__(self, table: Table) -> None:
        self._name, self._rows, self._seen = table.name, 0, set[str]()
        self.check_length(table.length)

    @property
    def is_series(self) -> bool:
        return self._rows - len(self._seen) > _MOST_REPEATS

    def add(self, name: str, typed: Typed, positions: Positions) -> None:
        key = repr((name, typed.lat, typed.lon, typed.mesh, typed.tokyo))
        if not (self.is_series and key in self._seen):
            positions.add(name, typed)
        self._seen.add(key)
        self._rows += 1

    def tell(self) -> None:
        if (repeats := self._rows - len(self._seen)) <= _MANY_REPEATS:
            return
        if self.is_series:
            doubt = say(
                "{count:,} rows repeat the name and place of an earlier one, as in an answer with "
                "a row for each time. Each point is taken once.",
                count=repeats,
            )
        else:
            doubt = say(
                "{count:,} rows repeat the name and place of an earlier one. Each is a point of "
                "its own.",
                count=repeats,
            )
        note(about(self._name, doubt))

    def check_length(self, stated: int = 0) -> None:
        if max(self._rows, stated) > _MOST_POINTS:
            problem = say("it has over {limit:,} points, the limit. Divide it.", limit=_MOST_POINTS)
            raise UsageError(about(self._name, problem))


def _may_be_a_point(comment: Row) -> bool:
    return bool(re.match(r"#\d", comment.cells[0]) or re.search(r"\d", "".join(comment.cells[1:])))


def _typed(row: Row, columns: Columns, tokyo: bool) -> Typed:
    lat, lon = (_angle(row, columns, columns.angles.get(axis, [])) for axis in AXES)
    mesh = "" if columns.mesh is None else row.cells[columns.mesh]
    return Typed(lat, lon, mesh, tokyo, (columns.forms.get(AXES[0]), columns.forms.get(AXES[1])))


def _angle(row: Row, columns: Columns, parts: list[int]) -> str | list[str]:
    cells = [row.cells[at] if at < len(row.cells) else "" for at in parts] or [""]
    if len(parts) < 2:
        if columns.stray_units and re.fullmatch(r"\d{2,3}", cells[0]):
            raise UsageError(
                say(
                    "It gives whole degrees, and {titles} may belong to them. "
                    "Put the columns in the order 緯度,分,秒,経度,分,秒, "
                    "or write the degrees as 35.0.",
                    titles=listed(columns.doubts),
                )
            )
        return cells[0]
    titled = bool(columns.titles[parts[1]])
    if any(cells[1:]):  # an untitled column is no part of an angle unless whole degrees precede it
        return cells if titled or re.fullmatch(r"\D*\d+([.,]0*)?\D*", cells[0]) else cells[0]
    return cells if titled and cells[0].isdigit() else cells[0]


def _note_names(table: Table, columns: Columns, first: Row) -> None:
    """Say so if the names are only numbers or codes, while some other column holds words."""
    taken = {columns.mesh, columns.datum, *(at for each in columns.angles.values() for at in each)}
    worded = [
        at
        for at, cell in enumerate(first.cells[: len(columns.titles)])
        if at not in taken and re.search(r"[^\W\d]", cell)
    ]
    if worded and not set(worded) & set(columns.names):
        source = columns.titles[columns.names[0]] if columns.names else say("their mesh codes")
        titles = listed(
            columns.titles[at] or say("column {number} (once it has a title)", number=at + 1)
            for at in worded
        )
        naming = say(
            "points are named by {source}. --name-field may be {titles}.",
            source=source,
            titles=titles,
        )
        note(about(table.name, naming))
