"""What netCDF and Zarr share: CF attributes, stored types and chunks.

xarray writes the coordinates, and the values follow piece by piece.
"""

from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core import __version__
from jmarain_core.export.own_folders import WRITTEN_BY
from jmarain_core.export.pieces import times_at_once
from jmarain_core.grid import TILE
from jmarain_core.store.schema import TIME_ENCODING

_NO_LEAP_SECONDS = {"units_metadata": "leap_seconds: none"}


def coordinates(result: xr.Dataset) -> xr.Dataset:
    """The coordinates as plain variables, with the file's attributes."""
    frame = result.coords.to_dataset().reset_coords().compute().copy()
    bounds = {variable.attrs.get("bounds") for variable in frame.variables.values()}
    texts = {name: each for name, each in frame.variables.items() if each.dtype.kind in "OUT"}
    frame = frame.drop_indexes(frame.xindexes).assign(
        {name: text(each) for name, each in texts.items()}
    )
    for name, variable in frame.variables.items():
        variable.encoding = {"_FillValue": None}
        if variable.dtype.kind == "M":
            variable.encoding |= TIME_ENCODING | {"dtype": "int64"}
            variable.attrs |= {} if name in bounds else _NO_LEAP_SECONDS
    history = f"{datetime.now(UTC):%Y-%m-%dT%H:%MZ} written by jmarain {__version__}"
    return frame.assign_attrs(result.attrs | {"history": history, WRITTEN_BY: __version__})


def text(variable: xr.Variable) -> xr.Variable:
    """As objects, since Zarr has no type of fixed width. But no objects would pass for floats."""
    return variable.to_base_variable().astype(object if variable.size else "U1")


def attributes(values: xr.DataArray) -> dict[str, Any]:
    attrs = dict(values.attrs)
    bounds = {coordinate.attrs.get("bounds") for coordinate in values.coords.values()}
    if others := [
        str(name) for name in values.coords if name not in {*values.dims, *bounds, "crs"}
    ]:
        attrs["coordinates"] = " ".join(others)
    if values.dtype.kind == "b":
        attrs["dtype"] = "bool"  # by which xarray reads the bytes back as booleans
    return attrs | TIME_ENCODING | _NO_LEAP_SECONDS if values.dtype.kind == "M" else attrs


def stored_type(values: xr.DataArray) -> np.dtype[Any]:
    if values.dtype.kind in "OUT":
        return np.dtypes.StringDType()
    return np.dtype({"M": "f8", "b": "i1"}.get(values.dtype.kind, values.dtype.str[1:]))


def stored(values: xr.DataArray) -> NDArray[Any]:
    if values.dtype.kind == "M":  # as floats, so that no time is NaN to every reader
        return np.asarray((values.values - np.datetime64(0, "m")) / np.timedelta64(1, "m"))
    if stored_type(values).kind == "T":
        return np.where(values.isnull(), "", values.values).astype(object)
    return values.values.astype(stored_type(values), copy=False)


def chunks(result: xr.Dataset) -> dict[Any, tuple[int, ...]]:
    """By variable. None is longer than a piece, or each piece would compress it all again."""
    times, found = times_at_once(result), {}
    for name, values in result.data_vars.items():
        gridded = "lat" in values.dims
        usual = {
            "lat": TILE,
            "lon": TILE,
            "time": min(24 if gridded else 24 * 28, times),
            "hours": 1,
        }
        found[name] = tuple(
            max(min(usual.get(str(dim), 1 if gridded else 256), size), 1)
            for dim, size in values.sizes.items()
        )
    return found
