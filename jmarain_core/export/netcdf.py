"""A result as CF netCDF, in a form that GDAL and R read rightly, and on request CDO and NCO."""

from collections.abc import Hashable, Iterator
from contextlib import chdir, contextmanager, nullcontext, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core import windows
from jmarain_core.errors import UsageError
from jmarain_core.export import cf
from jmarain_core.export.pieces import Pieces, key_of
from jmarain_core.export.raster import Raster
from jmarain_core.export.steps import with_time_dimension
from jmarain_core.grid import COLS_PER_DEGREE, ROWS_PER_DEGREE

_RECORDS_IN_A_CHUNK = 4096  # of a coordinate. netCDF would give each pair of bounds its own


def as_classic(result: xr.Dataset) -> xr.Dataset:
    """With a dimension of time, and first, as the classic model needs its unlimited one."""
    result = with_time_dimension(result)
    empty = [dim for dim, size in result.sizes.items() if not size]
    return result.transpose(*(empty or ["time"]), ..., missing_dims="ignore")


def write_netcdf(result: xr.Dataset, pieces: Pieces, path: Path, *, classic: bool = False) -> None:
    frame, chunks, unlimited = _frame(result, classic), cf.chunks(result), _unlimited(result)
    texts = [name for name in result if classic and cf.stored_type(result[name]).kind == "T"]
    if texts:  # characters need their width beforehand
        region, piece = first = next(pieces)
        pieces, whole = chain([first], pieces), result if region else piece
        for name in texts:
            values = whole[name].compute()
            frame[name] = cf.text(
                xr.Variable(values.dims, cf.stored(values), cf.attributes(values))
            )
    for variable in frame.variables.values():
        if unlimited in variable.dims and variable.dtype.kind not in "OU":
            sizes = tuple(max(min(size, _RECORDS_IN_A_CHUNK), 1) for size in variable.shape)
            variable.encoding |= {"chunksizes": sizes, "original_shape": variable.shape}
    with _new_file(path, "NETCDF4_CLASSIC" if classic else "NETCDF4") as file:
        for dim, size in result.sizes.items():
            file.createDimension(str(dim), None if dim == unlimited else size)
        # Before the coordinates, since R's stars reads the first variable that it finds.
        variables = {
            name: _define(file, values, chunks[name], classic)
            for name, values in result.data_vars.items()
            if name not in texts
        }
        _write_frame(file, frame, unlimited)
        for region, piece in pieces:
            for name, variable in variables.items():
                values = piece[name]
                if values.size:
                    variable[key_of(region, values.dims)] = _filled(cf.stored(values), variable)


@contextmanager
def _new_file(path: Path, model: Any) -> Iterator[Any]:
    import netCDF4

    # On Windows, netCDF's library cannot find a folder whose name is not ASCII.
    relative = windows.IS_WINDOWS and not str(path).isascii()
    try:
        with chdir(path.parent) if relative else nullcontext():
            file = netCDF4.Dataset(path.name if relative else path, "w", format=model)
        with file:
            yield file
    except RuntimeError as error:
        if not str(error).startswith("NetCDF"):
            raise
        raise OSError(str(error)) from error


def _unlimited(result: xr.Dataset) -> Hashable | None:
    """NCO joins files only along such a dimension. To netCDF, one of no length is one too."""
    if empty := [dim for dim, size in result.sizes.items() if not size]:
        return empty[0]
    is_first = all("time" not in each.dims[1:] for each in result.variables.values())
    has_numbers = any("time" in v.dims and v.dtype.kind not in "OUT" for v in result.values())
    return "time" if has_numbers and is_first else None


def _frame(result: xr.Dataset, classic: bool) -> xr.Dataset:
    frame = cf.coordinates(result)
    for variable in frame.variables.values():
        kind = variable.dtype.kind
        if kind == "M":
            # GDAL drops times of 64-bit integers. Doubles hold whole minutes exactly.
            times = variable.values[~np.isnat(variable.values)]
            if classic or (times == times.astype("M8[m]")).all():
                variable.encoding["dtype"] = "float64"
        elif classic and kind in "ium":
            variable.encoding["dtype"] = _classic_type(variable.dtype)
    if "crs" in frame:
        frame["crs"].attrs.pop("GeoTransform", None)
        frame["crs"].attrs |= _placing(result)
    return frame


def _placing(result: xr.Dataset) -> dict[str, str]:
    """GDAL cannot place one row or column by its coordinates.

    Other maps go without, since this would outlive a cut by NCO, and GDAL would still trust it.
    """
    if 1 in (result.sizes.get("lat"), result.sizes.get("lon")):
        with suppress(UsageError):
            raster = Raster.of(result, "")
            numbers = (raster.west, 1 / COLS_PER_DEGREE, 0, raster.north, 0, -1 / ROWS_PER_DEGREE)
            return {"GeoTransform": " ".join(map(str, numbers))}
    return {}


def _classic_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    wider = {"u1": "i2", "u2": "i4", "u4": "f8", "i8": "f8", "u8": "f8", "m8": "f8"}
    return np.dtype(wider.get(f"{dtype.kind}{dtype.itemsize}", dtype))


def _define(file: Any, values: xr.DataArray, chunks: tuple[int, ...], classic: bool) -> Any:
    from netCDF4 import default_fillvals

    dtype, fill = cf.stored_type(values), None
    if dtype.kind == "f":  # NCO compares each value with the fill, and NaN equals nothing
        fill = default_fillvals[f"f{dtype.itemsize}"] if classic else np.nan
    variable = file.createVariable(
        str(values.name),
        str if dtype.kind == "T" else _classic_type(dtype) if classic else dtype,
        tuple(map(str, values.dims)),
        compression=None if dtype.kind == "T" else "zlib",
        complevel=1,
        shuffle=dtype.kind != "f",  # tenths repeat whole, so shuffling only costs
        chunksizes=chunks or None,
        fill_value=fill,
    )
    variable.setncatts(cf.attributes(values))
    return variable


def _write_frame(file: Any, frame: xr.Dataset, unlimited: Hashable | None) -> None:
    """xarray takes an unlimited dimension only at its full length, which a last value gives it."""
    if length := frame.sizes.get(unlimited):
        along = [each for each in file.variables.values() if unlimited in each.dimensions]
        along[0][(length - 1, *[0] * (along[0].ndim - 1))] = "" if along[0].dtype is str else 0
    store = xr.backends.NetCDF4DataStore(file)
    frame.dump_to_store(store, unlimited_dims=[unlimited] if unlimited in frame.dims else [])


def _filled(values: NDArray[Any], variable: Any) -> NDArray[Any]:
    fill = getattr(variable, "_FillValue", np.nan)
    return values if np.isnan(fill) else np.where(np.isnan(values), fill, values)
