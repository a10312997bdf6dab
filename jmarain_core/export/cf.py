"""CF netCDF and Zarr. xarray writes the coordinates, and the values follow piece by piece."""

import warnings
from collections.abc import Iterator
from contextlib import chdir, contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray

from jmarain_core import __version__, windows
from jmarain_core.export.own_folders import FINGERPRINT, WRITTEN_BY, fingerprint
from jmarain_core.export.pieces import Pieces, key_of
from jmarain_core.grid import TILE
from jmarain_core.store.schema import TIME_ENCODING

_NO_LEAP_SECONDS = {"units_metadata": "leap_seconds: none"}


def write_netcdf(result: xr.Dataset, pieces: Pieces, path: Path) -> None:
    with _new_netcdf(path) as file:
        _coordinates(result).dump_to_store(xr.backends.NetCDF4DataStore(file))
        for dim, size in result.sizes.items():
            if dim not in file.dimensions:
                file.createDimension(str(dim), size)
        for name, values in result.data_vars.items():
            dtype = _stored_type(values)
            file.createVariable(
                str(name),
                str if dtype.kind == "T" else dtype,
                tuple(map(str, values.dims)),
                compression=None if dtype.kind == "T" else "zlib",
                complevel=1,
                shuffle=dtype.kind != "f",  # tenths repeat whole, so shuffling only costs
                chunksizes=_chunks(values) or None,
                fill_value=np.nan if dtype.kind == "f" else None,
            ).setncatts(_attrs(values))
        for region, piece in pieces:
            for name, values in piece.data_vars.items():
                file[str(name)][key_of(region, values.dims)] = _stored(values)


def write_zarr(result: xr.Dataset, pieces: Pieces, path: Path) -> None:
    _coordinates(result).to_zarr(path, zarr_format=3, consolidated=False)
    group = zarr.open_group(path, mode="r+")
    arrays = {
        name: group.create_array(
            str(name),
            shape=values.shape,
            dtype=_stored_type(values),
            chunks=_chunks(values),
            fill_value={"f": np.nan, "T": ""}.get(_stored_type(values).kind, 0),
            dimension_names=tuple(map(str, values.dims)),
            attributes={key: np.asarray(value).tolist() for key, value in _attrs(values).items()},
        )
        for name, values in result.data_vars.items()
    }
    for region, piece in pieces:
        for name, values in piece.data_vars.items():
            arrays[name][key_of(region, values.dims)] = _stored(values)
    group.attrs[FINGERPRINT] = fingerprint(str(path))
    with warnings.catch_warnings():
        # zarr warns that this is outside its specification, and xarray warns where it is absent.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(path)


@contextmanager
def _new_netcdf(path: Path) -> Iterator[Any]:
    import netCDF4

    # On Windows, netCDF's library cannot find a folder whose name is not ASCII.
    relative = windows.IS_WINDOWS and not str(path).isascii()
    try:
        with chdir(path.parent) if relative else nullcontext():
            file = netCDF4.Dataset(path.name if relative else path, "w")
        with file:
            yield file
    except RuntimeError as error:
        if not str(error).startswith("NetCDF"):
            raise
        raise OSError(str(error)) from error


def _coordinates(result: xr.Dataset) -> xr.Dataset:
    frame = result.coords.to_dataset().reset_coords().compute().copy()
    bounds = {variable.attrs.get("bounds") for variable in frame.variables.values()}
    # Zarr has specified no type for text of fixed width.
    text = {name: each for name, each in frame.variables.items() if each.dtype.kind in "UT"}
    frame.update({name: each.to_base_variable().astype(object) for name, each in text.items()})
    for name, variable in frame.variables.items():
        variable.encoding = {"_FillValue": None}
        if variable.dtype.kind == "M":
            variable.encoding |= TIME_ENCODING | {"dtype": "int64"}
            variable.attrs |= {} if name in bounds else _NO_LEAP_SECONDS
    history = f"{datetime.now(UTC):%Y-%m-%dT%H:%MZ} written by jmarain {__version__}"
    return frame.assign_attrs(result.attrs | {"history": history, WRITTEN_BY: __version__})


def _attrs(values: xr.DataArray) -> dict[str, Any]:
    attrs = dict(values.attrs)
    bounds = {coordinate.attrs.get("bounds") for coordinate in values.coords.values()}
    if others := [
        str(name) for name in values.coords if name not in {*values.dims, *bounds, "crs"}
    ]:
        attrs["coordinates"] = " ".join(others)
    if values.dtype.kind == "b":
        attrs["dtype"] = "bool"  # by which xarray reads the bytes back as booleans
    return attrs | TIME_ENCODING | _NO_LEAP_SECONDS if values.dtype.kind == "M" else attrs


def _stored_type(values: xr.DataArray) -> np.dtype[Any]:
    if values.dtype.kind in "OU":
        return np.dtypes.StringDType()
    return np.dtype({"M": "f8", "b": "i1"}.get(values.dtype.kind, values.dtype))


def _stored(values: xr.DataArray) -> NDArray[Any]:
    if values.dtype.kind == "M":  # as floats, so that no time is NaN to every reader
        return np.asarray((values.values - np.datetime64(0, "m")) / np.timedelta64(1, "m"))
    if _stored_type(values).kind == "T":
        return np.where(values.isnull(), "", values.values).astype(object)
    return values.values.astype(_stored_type(values), copy=False)


def _chunks(values: xr.DataArray) -> tuple[int, ...]:
    gridded = "lat" in values.dims
    usual = {"lat": TILE, "lon": TILE, "time": 24 if gridded else 24 * 28, "hours": 1}
    usual |= {"return_period": 1} if gridded else {}
    return tuple(min(usual.get(str(dim), 256), size) for dim, size in values.sizes.items())
