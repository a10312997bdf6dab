"""A result as a table: a row for each combination of its dimensions, a column for each variable.

A variable asks for more by its attributes:

- `units` ends the title, and `column` replaces it. A coordinate with `column` becomes a column.
- `decimals` says how many to keep.
- `flag_meanings = "False True"` marks floats that are booleans, or blank.
- `spread = "columns"`, on a dimension's coordinate, gives each of its values a column.
"""

from collections.abc import Hashable, Iterable, Iterator
from itertools import count, product
from math import prod
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.answers.description import FIXED_DAYS, describe_all
from jmarain_core.export.pieces import Region
from jmarain_core.export.table import Block, Column
from jmarain_core.folding.clock import UTC_START
from jmarain_core.folding.stored import indices_of
from jmarain_core.grid import latitudes, longitudes
from jmarain_core.places.mesh import mesh_code

_ROWS_AT_ONCE, _LETTERS_AT_ONCE = 100_000, 10**7
_UNITS = {"mm": "_mm", "km2": "_km2", "mm h-1": "_mm_per_h"}
# These keep the titles and the order that users' programs expect. No new question need be here.
_PLACES = ("point", "basin")
_CASES = ("hours", "rank", "distribution", "return_period")  # which vary within a place's rows
_LEADING = (*_PLACES, "mesh", "lat", "lon", "area", "period", "start", "time", *_CASES)
_RAIN = "precipitation_mm"

Titled = list[tuple[str, xr.Variable]]


def count_rows(result: xr.Dataset) -> int:
    """At most, since a place may have fewer storms than there are ranks."""
    return prod(result.sizes[dim] for dim in _row_dims(result))


def blocks(pieces: Iterable[tuple[Region, xr.Dataset]]) -> Iterator[Block]:
    for _, piece in pieces:
        columns, dims = _columns(piece), _row_dims(piece)
        cases = (*_CASES, *_dims_after_cases(piece))
        styles = [_style(title, values, cases) for title, values in columns.items()]
        arrays = [(_cells(values), values.dims) for values in columns.values()]
        longest = max(_longest_text(cells) for cells, _ in arrays)
        at_once = max(min(_ROWS_AT_ONCE, _LETTERS_AT_ONCE // longest), 1)
        shape, rows = [piece.sizes[dim] for dim in dims], count_rows(piece)
        for first in range(0, rows or 1, at_once):
            flat = np.arange(first, min(first + at_once, rows))
            indices = np.unravel_index(flat, shape) if dims and rows else [flat] * len(dims)
            at = dict(zip(dims, indices, strict=True))
            block = {
                title: np.broadcast_to(
                    cells[tuple(at[d] for d in along)] if along else cells, flat.shape
                )
                for title, (cells, along) in zip(columns, arrays, strict=True)
            }
            if {"rank", _RAIN} <= block.keys():
                found = ~np.isnan(block[_RAIN])
                block = {title: cells[found] for title, cells in block.items()}
            yield [Column(*each, *style) for each, style in zip(block.items(), styles, strict=True)]


def _row_dims(result: xr.Dataset) -> list[Hashable]:
    """The slowest first."""
    used = {dim for values in result.data_vars.values() for dim in values.dims}
    last = ("lat", "lon", *_CASES, *_dims_after_cases(result))
    return sorted(
        (dim for dim in result.dims if dim in used and not _is_spread(result, dim)),
        key=lambda dim: last.index(dim) + 1 if dim in last else -(dim == "time"),
    )


def _dims_after_cases(result: xr.Dataset) -> list[Hashable]:
    """A question's own dimensions that it put after the duration, as depth-area does its areas."""
    usual = ("time", "lat", "lon", *_PLACES, *_CASES)
    found = (
        dim
        for values in result.data_vars.values()
        for at, dim in enumerate(values.dims)
        if dim not in usual and not _is_spread(result, dim) and set(values.dims[:at]) & set(_CASES)
    )
    return list(dict.fromkeys(found))


def _is_spread(result: xr.Dataset, dim: Hashable) -> bool:
    return dim in result.coords and result.variables[dim].attrs.get("spread") == "columns"


def _columns(piece: xr.Dataset) -> dict[str, xr.Variable]:
    is_statistic = any(name in piece.variables for name in _CASES)
    # A series calls its place `name`, and a statistic `point` or `basin`. Maxima answer to both.
    is_named = not is_statistic or "maximum" in piece.variables
    labels = _labels(piece)
    places = [(name, labels[name]) for name in _PLACES if name in labels]
    columns = [
        ("name" if is_named and name in _PLACES else _title(name, values), values)
        for name, values in labels.items()
    ]
    for name in piece.data_vars:
        columns += _spread(name, piece)
    columns += places if is_statistic and is_named else []
    titles = [title for title, _ in columns]
    if "windows" not in titles and any(
        about.windows == FIXED_DAYS for about in describe_all(piece).values()
    ):  # or a day would pass for any 24 hours
        at = titles.index("note") + 1 if "note" in titles else len(titles)
        columns.insert(at, ("windows", xr.Variable((), FIXED_DAYS)))
    return _distinct(columns, piece.variables.get("precipitation"))


def _labels(piece: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The coordinates that say what a row is of, in their order."""
    known, dims = dict(piece.coords.variables), _row_dims(piece)
    if "time_bnds" in known:
        known["start"] = known["time_bnds"][..., 0]
    if "mesh" not in piece.variables and {"lat", "lon"} <= set(known):
        known |= _mesh_codes(known["lat"], known["lon"])
    later = _dims_after_cases(piece)
    own = [dim for dim in dims if dim not in (*_LEADING, *later)]
    # One value that was selected of those to spread has no title to stand in.
    asked = [name for name, values in known.items() if {"column", "spread"} & values.attrs.keys()]
    order = (*own, *(name for name in _LEADING if name not in later), *later, *asked)
    return {
        name: known[name] for name in order if name in known and set(known[name].dims) <= set(dims)
    }


def _spread(name: Hashable, piece: xr.Dataset) -> Titled:
    values = piece.variables[name]
    if not (dims := [dim for dim in values.dims if _is_spread(piece, dim)]):
        return [(_title(name, values), values)]
    labels = [piece.variables[dim] for dim in dims]
    unit = _unit(name, values) or _unit(dims[-1], labels[-1])
    columns = []
    for at in product(*(range(label.size) for label in labels)):
        words = [_word(label.values[index]) for label, index in zip(labels, at, strict=True)]
        title = "_".join([values.attrs.get("column", str(name)), *words]) + unit
        columns.append((title, values.isel(dict(zip(dims, at, strict=True)))))
    return columns


def _word(value: Any) -> str:
    is_float = isinstance(value, np.floating)
    return np.format_float_positional(value, trim="-") if is_float else str(value)


def _title(name: Hashable, values: xr.Variable) -> str:
    if values.attrs.get("long_name") == UTC_START:
        return "start"
    return str(values.attrs.get("column") or f"{name}{_unit(name, values)}")


def _unit(name: Hashable, values: xr.Variable) -> str:
    usual: dict[Hashable, str] = {"total": "mm", "area": "km2"}
    return _UNITS.get(str(values.attrs.get("units", usual.get(name))), "")


def _distinct(columns: Titled, rain: xr.Variable | None) -> dict[str, xr.Variable]:
    """No column takes another's place. A total is titled as the rain only if the rain is not."""
    titles = {title for title, _ in columns}
    has_rain = any(title == _RAIN and values is rain for title, values in columns)
    distinct: dict[str, xr.Variable] = {}
    for title, values in columns:
        if title == "total_mm" and _RAIN not in titles:
            title = _RAIN
        if title in distinct or (title == _RAIN and has_rain and values is not rain):
            numbered = (f"{title}_{number}" for number in count(2))
            title = next(each for each in numbered if each not in titles and each not in distinct)
        distinct[title] = values
    return distinct


def _style(title: str, values: xr.Variable, cases: tuple[Hashable, ...]) -> tuple[int, bool]:
    decimals = int(values.attrs.get("decimals", 4 if title.endswith("_mm") else 6))
    is_case = title in _CASES or (isinstance(values, xr.IndexVariable) and values.name in cases)
    return decimals, is_case or not decimals


def _cells(values: xr.Variable) -> NDArray[Any]:
    cells = values.values
    if values.attrs.get("flag_meanings") == "False True" and cells.dtype.kind == "f":
        return np.where(np.isnan(cells), None, (cells > 0).astype(object))  # type: ignore[call-overload,no-any-return]
    # Text of fixed width would take the longest name's room in every row.
    return cells.astype(object) if cells.dtype.kind in "UT" else cells


def _longest_text(cells: NDArray[Any]) -> int:
    texts = cells.flat if cells.dtype.kind == "O" else ()
    return max((len(text) for text in texts if isinstance(text, str) and text), default=1)


def _mesh_codes(lat: xr.Variable, lon: xr.Variable) -> dict[Hashable, xr.Variable]:
    rows, cols = indices_of(lat, latitudes()), indices_of(lon, longitudes())
    if rows is None or cols is None:  # coarsened or interpolated: these are no longer mesh cells
        return {}
    # A code's digits come from the row or from the column, so codes add up.
    by_row = np.reshape([int(mesh_code(row, 0)) for row in rows], lat.shape)
    by_col = np.reshape([int(mesh_code(0, col)) - int(mesh_code(0, 0)) for col in cols], lon.shape)
    return {"mesh": xr.Variable(lat.dims, by_row) + xr.Variable(lon.dims, by_col)}
