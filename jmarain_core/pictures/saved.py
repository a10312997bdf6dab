"""A map that an earlier command saved as netCDF or Zarr."""

from datetime import datetime
from pathlib import Path

import numpy as np
import xarray as xr

from jmarain_core.errors import UsageError, describe_fault
from jmarain_core.extras import require
from jmarain_core.locations import resolve
from jmarain_core.pictures.maps import DRAWN
from jmarain_core.store import schema
from jmarain_core.store.storage import Storage
from jmarain_core.times import format_time
from jmarain_core.windows import readable_netcdf


def open_saved(location: str) -> xr.Dataset | None:
    """None for anything else, such as a store or a GRIB2 file."""
    path, is_netcdf = resolve(location), Path(location).suffix.lower() == ".nc"
    if is_netcdf:
        require("netcdf", "netCDF", "netCDF4")
    elif Path(path).is_file() or not _is_answer(Storage(location)):
        return None
    try:
        if is_netcdf:
            return xr.open_dataset(readable_netcdf(path), engine="netcdf4", decode_timedelta=False)
        return xr.open_dataset(path, engine="zarr", consolidated=False, decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise UsageError(
            f"{location} cannot be read: {describe_fault(error)}. "
            "Give a store, a GRIB2 file, or a map that jmarain saved as .nc or .zarr."
        ) from None


def period_holding(saved: xr.Dataset, time: datetime) -> xr.Dataset:
    """The first of a saved answer's periods that ends at or after `time`."""
    moment = np.datetime64(int(time.timestamp()), "s")
    if "time_bnds" in saved.variables:
        starts, ends = saved["time_bnds"].to_numpy().reshape(-1, 2).T
        if (found := np.flatnonzero((starts < moment) & (moment <= ends))).size:
            return saved.isel(time=found[0], missing_dims="ignore")
    raise UsageError(
        f"The file has no map of a period with {format_time(time)} in it. "
        "Give another time, or leave --time out."
    )


def _is_answer(storage: Storage) -> bool:
    keys = [schema.STATE_KEY, "status/zarr.json", *(f"{name}/zarr.json" for name in DRAWN)]
    state, status, *arrays = storage.read_many(keys)
    return state is None and status is None and any(arrays)
