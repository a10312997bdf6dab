"""The one gate for whatever is given as rain. What it cannot vouch for raises UsageError."""

import logging
import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.errors import UsageError
from jmarain_core.folding import clock
from jmarain_core.folding.clock import ONE_HOUR
from jmarain_core.folding.from_pandas import from_pandas
from jmarain_core.folding.meaning import quantity_of
from jmarain_core.store import schema

_OUR_TITLE = schema.PRECIPITATION_ATTRS["long_name"]
# With spaces and signs of powers taken out. In one hour, mm and mm/h are the same number.
_MILLIMETRES = re.compile(
    r"(mm|millimet(er|re)s?|ミリ(メートル)?|kg(m-2|/m2))((/|per)1?(h|hr|hour|時間?)|(h|hr|hour)-1)?"
)
_ROUNDING = 5e-7  # mm: what arithmetic may leave below zero
_MISSING_MARKS = (999.9, 6553.5, 9999, 9999.9, 32767, 65535, 99999)
_MOST = 1e9  # mm: beyond this lie more such marks, and sums that would overflow
_SMALL = 10**7  # values that are looked at before any work is planned
_WHAT_WORKS = (
    "Pass a store's path, what open_store, hourly, point_series or basin_series returns, or "
    "one-hour totals in mm as an xarray or pandas object along `time`."
)


def checked(data: Any) -> xr.Dataset:
    """Any answer or rain as a dataset with UTC times, unpacked, and true to its bounds.

    Values that are still to be computed must go through `check_amounts` when they are.
    """
    dataset = clock.in_utc(_as_dataset(data))
    for name, values in dataset.data_vars.items():
        if {"scale_factor", "add_offset", "_FillValue"} & values.attrs.keys():
            raise UsageError(
                f"`{name}` is still packed, as tenths or with a number for missing values. "
                "Open it with open_store, or without mask_and_scale=False."
            )
    rain = dataset.get("precipitation")
    if rain is not None and rain.chunks is None and rain.size < _SMALL:
        check_amounts(rain.values)
    return dataset


def hourly_rain(data: Any) -> xr.Dataset:
    """`checked`, for the questions: `precipitation` in mm, at the ends of hours.

    It leaves `check_hours` to the caller, since the store's own values need none.
    """
    if isinstance(data, xr.DataArray):
        _check_meaning(data)
        data = data.drop_vars("precipitation", errors="ignore").rename("precipitation")
    elif isinstance(data, pd.Series):
        data = data.rename("precipitation")
    dataset = checked(data)
    if "precipitation" not in dataset.data_vars or "time" not in dataset.coords:
        raise UsageError(f"The data have no `precipitation` along `time`. {_WHAT_WORKS}")
    rain, time = dataset["precipitation"], dataset["time"].variable
    _check_meaning(rain)
    if not rain.size:
        raise UsageError(
            "The selection is empty. Latitudes run from north to south, as in "
            "lat=slice(36, 35), and the times of a dataset are UTC."
        )
    if time.dims not in ((), ("time",)):
        raise UsageError(
            f"`time` runs along {', '.join(map(str, time.dims))}, and must be a dimension of its "
            "own. Use swap_dims or unstack."
        )
    if isinstance(data, xr.Dataset | xr.DataArray) and _is_regrouped(data, rain):
        raise UsageError(
            "These data come from `resample` or `groupby`, which add up overlapping steps and "
            "take missing hours for dry ones. Pass them as they were before. For hours that "
            "do not overlap use `hourly`, and for longer steps its `step`, or `total`."
        )
    if time.attrs.get("long_name") == clock.UTC_START:
        dataset = dataset.assign_coords(time=time.copy(data=time.values + ONE_HOUR))
    return dataset


def check_hours(rain: xr.Dataset) -> None:
    """Refuse values that may have accumulated over anything but the hour up to their time."""
    clock.check_sources(rain)
    if (bounds := clock.bounds_of(rain)) is not None:
        hours = np.diff(bounds)[:, 0] / ONE_HOUR
        if (others := hours[np.isfinite(hours) & (hours != 1)]).size:
            raise UsageError(
                f"By `time_bnds` these are totals of {others[0]:g} hours, not one-hour rain. "
                "Pass the store, or a series with step='1h'."
            )
        return
    if clock.has_hourly_marks(rain) or not rain["time"].ndim:
        return
    times = rain["time"].values
    if not np.isin(times + ONE_HOUR, times).any():
        raise UsageError(
            "No two of the data's times are an hour apart, and nothing says that they are one-hour "
            "totals. Pass the hours from which they were added up. If they are single hours, "
            "reindex them to every hour, or give them `time_bnds`."
        )
    title = rain["precipitation"].attrs.get("long_name")
    if np.isin(times + np.timedelta64(30, "m"), times).any() and title != _OUR_TITLE:
        logging.getLogger("jmarain").warning(
            "The data have a value every 30 minutes. Each is read as the rain of the whole hour "
            "up to its time, as in the store. Add up 30-minute totals into hours first."
        )


def check_units(rain: xr.DataArray) -> None:
    units = unicodedata.normalize("NFKC", str(rain.attrs.get("units") or "mm")).lower()
    if not _MILLIMETRES.fullmatch(re.sub(r"[\s.*^]", "", units.replace("−", "-"))):
        raise UsageError(
            f"`{rain.name}` is in {rain.attrs['units']!r}, and rain must be in mm. "
            "Convert it, and say so with .assign_attrs(units='mm')."
        )


def check_amounts(millimetres: NDArray[Any]) -> None:
    if millimetres.dtype.kind not in "fiu" or not millimetres.size:
        return
    least, greatest = (ufunc.reduce(millimetres, axis=None) for ufunc in (np.fmin, np.fmax))
    if least < -_ROUNDING or greatest > _MOST or np.isclose(greatest, _MISSING_MARKS, 1e-7).any():
        raise UsageError(
            f"The data hold {least if least < -_ROUNDING else greatest:g} mm, which cannot be "
            "rain. If it marks a missing value, make it NaN with .where(...). To save "
            "differences, give them another name than `precipitation`."
        )


def _check_meaning(rain: xr.DataArray) -> None:
    if quantity_of(rain) not in (None, "rain") or "period" in rain.coords:
        raise UsageError(
            f"`{rain.name}` is not one-hour rain. Pass the store, or a series with step='1h'."
        )
    if rain.name in schema.LEDGER or rain.dtype.kind not in "fiu":
        raise UsageError(f"`{rain.name}` does not hold amounts of rain. {_WHAT_WORKS}")
    check_units(rain)


def _is_regrouped(given: xr.Dataset | xr.DataArray, rain: xr.DataArray) -> bool:
    """Grouping keeps our attributes and our places' coordinates, and makes the times anew."""
    is_marked = "time_bnds" in given.coords or clock.has_hourly_marks(given)
    if is_marked or rain.attrs.get("long_name") != _OUR_TITLE:
        return False
    has_frequency = getattr(given.indexes.get("time"), "freq", None) is not None
    has_place = not {"crs", "mesh", "area"}.isdisjoint(given.coords)
    return has_frequency or (has_place and not given["time"].encoding)


def _as_dataset(data: Any) -> xr.Dataset:
    if isinstance(data, pd.Series | pd.DataFrame):
        return from_pandas(data)
    if isinstance(data, xr.DataArray):
        name = data.name or "precipitation"
        return data.drop_vars([name], errors="ignore").to_dataset(name=name)
    if not isinstance(data, xr.Dataset):
        raise UsageError(f"A {type(data).__name__} cannot be read as rain. {_WHAT_WORKS}")
    return data
