"""A result as a table"""

from collections.abc import Hashable, Iterator
from math import prod

import numpy as np
import xarray as xr

from jmarain_core.export.pieces import Pieces
from jmarain_core.export.table import Block, Column
from jmarain_core.folding.clock import UTC_START
from jmarain_core.folding.stored import indices_of
from jmarain_core.grid import latitudes, longitudes
from jmarain_core.places.mesh import mesh_code

_ROWS_AT_ONCE = 100_000
_PLACES = ("point", "basin")
# What a statistic is given along, the slowest first. They vary within a place's rows.
_CASES = ("hours", "rank", "distribution", "return_period")
_LEADING = (*_PLACES, "mesh", "lat", "lon", "area", "period", "start", "time", *_CASES)
_TITLES = {"area": "area_km2", "total_mm": "precipitation_mm"}


def count_rows(result: xr.Dataset) -> int:
    return prod(result.sizes[dim] for dim in _row_dims(result))


def blocks(pieces: Pieces) -> Iterator[Block]:
    for _, piece in pieces:
        columns, dims = _columns(piece), _row_dims(piece)
        shape, rows = [piece.sizes[dim] for dim in dims], count_rows(piece)
        for first in range(0, rows, _ROWS_AT_ONCE):
            flat = np.arange(first, min(first + _ROWS_AT_ONCE, rows))
            at = dict(zip(dims, np.unravel_index(flat, shape) if dims else (), strict=True))
            cells = {
                title: np.broadcast_to(column.values[tuple(at[d] for d in column.dims)], flat.shape)
                for title, column in columns.items()
            }
            if {"rank", "precipitation_mm"} <= cells.keys():  # a place may have fewer storms
                found = ~np.isnan(cells["precipitation_mm"])
                cells = {title: values[found] for title, values in cells.items()}
            yield [
                Column(title, values, 4 if title.endswith("_mm") else 6, title in _CASES)
                for title, values in cells.items()
            ]


def _row_dims(result: xr.Dataset) -> list[Hashable]:
    used = {dim for values in result.data_vars.values() for dim in values.dims}
    return sorted((dim for dim in result.dims if dim in used), key=_order)


def _order(dim: Hashable) -> int:
    last = ("lat", "lon", *_CASES)
    return last.index(dim) + 1 if dim in last else -(dim == "time")


def _columns(piece: xr.Dataset) -> dict[str, xr.Variable]:
    known = dict(piece.variables)
    if "time_bnds" in known:
        known["start"] = known["time_bnds"][..., 0]
    if "mesh" not in known and {"lat", "lon"} <= set(known):
        known |= _mesh_codes(known["lat"], known["lon"])
    leading = [name for name in _LEADING if name in known and name not in piece.data_vars]
    others = [dim for dim in _row_dims(piece) if dim in known and dim not in leading]
    # A series calls its place `name`, and a statistic `point` or `basin`. Maxima answer to both.
    is_statistic = any(name in known for name in _CASES)
    is_named = not is_statistic or "maximum" in known
    columns = {
        "name" if is_named and name in _PLACES else _title(name, known[name]): known[name]
        for name in (*others, *leading, *piece.data_vars)
    }
    if is_statistic:
        columns |= {name: known[name] for name in _PLACES if name in known}
    if piece.attrs.get("windows") == "fixed-days":  # or a day would pass for any 24 hours
        columns["windows"] = xr.Variable((), piece.attrs["windows"])
    return columns


def _title(name: Hashable, values: xr.Variable) -> str:
    if values.attrs.get("long_name") == UTC_START:
        return "start"
    units = values.attrs.get("units", "mm" if name == "total" else None)
    title = f"{name}_mm" if units == "mm" else str(name)
    return _TITLES.get(title, title)


def _mesh_codes(lat: xr.Variable, lon: xr.Variable) -> dict[Hashable, xr.Variable]:
    rows, cols = indices_of(lat, latitudes()), indices_of(lon, longitudes())
    if rows is None or cols is None:  # coarsened or interpolated: these are no longer mesh cells
        return {}
    # A code's digits come from the row or from the column, so codes add up.
    by_row = np.reshape([int(mesh_code(row, 0)) for row in rows], lat.shape)
    by_col = np.reshape([int(mesh_code(0, col)) - int(mesh_code(0, 0)) for col in cols], lon.shape)
    return {"mesh": xr.Variable(lat.dims, by_row) + xr.Variable(lon.dims, by_col)}
