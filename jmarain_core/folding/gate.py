"""The one gate for whatever is given as rain. What it cannot vouch for raises UsageError."""

import re
import unicodedata
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from jmarain_core.errors import UsageError
from jmarain_core.folding import clock
from jmarain_core.folding.amounts import check_values
from jmarain_core.folding.clock import ONE_HOUR
from jmarain_core.folding.from_pandas import from_pandas
from jmarain_core.folding.meaning import quantity_of
from jmarain_core.language import joined, note, say
from jmarain_core.store import schema

_OUR_TITLE = schema.PRECIPITATION_ATTRS["long_name"]
# With spaces and signs of powers taken out. In one hour, mm and mm/h are the same number.
_MILLIMETRES = re.compile(
    r"(mm|millimet(er|re)s?|ミリ(メートル)?|kg(m-2|/m2))((/|per)1?(h|hr|hour|時間?)|(h|hr|hour)-1)?"
)
SMALL = 10**7  # values that are looked at before any work is planned
_WHAT_WORKS = say(
    "Pass a store's path, what open_store, hourly, point_series or basin_series returns, or "
    "one-hour totals in mm as an xarray or pandas object along `time`."
)


def checked(data: Any) -> xr.Dataset:
    """Any answer or rain as a dataset with UTC times, unpacked, and true to its bounds.

    Values that are still to be computed must go through `check_values` when they are.
    """
    dataset = _as_dataset(data)
    if any(each.chunks for each in dataset.variables.values()):
        check_dask()
    dataset = clock.in_utc(dataset)
    for name, values in dataset.data_vars.items():
        if {"scale_factor", "add_offset", "_FillValue"} & values.attrs.keys():
            raise UsageError(
                say(
                    "`{name}` is still packed, as tenths or with a number for missing values. "
                    "Open it with open_store, or without mask_and_scale=False.",
                    name=name,
                )
            )
    rain = dataset.get("precipitation")
    if rain is not None and rain.chunks is None and rain.size < SMALL:
        check_values(rain)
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
        raise _unfit(say("The data have no `precipitation` along `time`."))
    rain, time = dataset["precipitation"], dataset["time"].variable
    _check_meaning(rain)
    if not rain.size:
        raise UsageError(
            say(
                "The selection is empty. Latitudes run from north to south, as in "
                "lat=slice(36, 35), and the times of a dataset are UTC."
            )
        )
    if time.dims not in ((), ("time",)):
        raise UsageError(
            say(
                "`time` runs along {dims}, and must be a dimension of its own. "
                "Use swap_dims or unstack.",
                dims=joined(map(str, time.dims), ", "),
            )
        )
    if isinstance(data, xr.Dataset | xr.DataArray) and _is_regrouped(data, rain):
        raise UsageError(
            say(
                "These data come from `resample` or `groupby`, which add up overlapping steps and "
                "take missing hours for dry ones. Pass them as they were before. For hours that "
                "do not overlap use `hourly`, and for longer steps its `step`, or `total`. "
                "If they were only given new times, say so with .drop_attrs()."
            )
        )
    if time.attrs.get("long_name") == clock.UTC_START:
        dataset = dataset.assign_coords(time=time.copy(data=time.values + ONE_HOUR))
    return dataset


def check_hours(rain: xr.Dataset) -> None:
    """Refuse values that may have accumulated over anything but the hour up to their time."""
    clock.check_sources(rain)
    if (lengths := clock.period_hours(rain)) is not None:
        hours = lengths.values.ravel()
        if (others := hours[np.isfinite(hours) & (hours != 1)]).size:
            raise UsageError(
                say(
                    "By `{witness}` these are totals of {hours:g} hours, not one-hour rain. "
                    "Pass the store, or a series with step='1h'.",
                    witness="time_bnds" if "time_bnds" in rain.coords else "time",
                    hours=others[0],
                )
            )
        return
    if not rain["time"].ndim:
        return
    times = np.sort(rain["time"].values)
    if not _any_apart(times, ONE_HOUR):
        raise UsageError(
            say(
                "No two of the data's times are an hour apart, and nothing says that they are "
                "one-hour totals. Pass the hours from which they were added up. If they are "
                "single hours, reindex them to every hour, or give them `time_bnds`."
            )
        )
    title = rain["precipitation"].attrs.get("long_name")
    if _any_apart(times, np.timedelta64(30, "m")) and title != _OUR_TITLE:
        note(
            say(
                "The data have a value every 30 minutes. Each is read as the rain of the whole "
                "hour up to its time, as in the store. Add up 30-minute totals into hours first."
            )
        )


def check_units(rain: xr.DataArray) -> None:
    units = unicodedata.normalize("NFKC", str(rain.attrs.get("units") or "mm")).lower()
    if not _MILLIMETRES.fullmatch(re.sub(r"[\s.*^]", "", units.replace("−", "-"))):
        raise UsageError(
            say(
                "`{name}` is in {units!r}, and rain must be in mm. "
                "Convert it, and say so with .assign_attrs(units='mm').",
                name=rain.name,
                units=rain.attrs["units"],
            )
        )


def check_dask() -> None:
    if da.array_expr_enabled():
        raise UsageError(
            say(
                "jmarain does not work with dask's setting array.query-planning. Unset "
                "DASK_ARRAY__QUERY_PLANNING, or make it false in dask's configuration, and start "
                "again."
            )
        )


def _any_apart(rising: clock.Times, gap: np.timedelta64) -> bool:
    later = rising + gap
    return bool((rising.take(rising.searchsorted(later), mode="clip") == later).any())


def _check_meaning(rain: xr.DataArray) -> None:
    if quantity_of(rain) not in (None, "rain") or "period" in rain.coords:
        raise UsageError(
            say(
                "`{name}` is not one-hour rain. Pass the store, or a series with step='1h'.",
                name=rain.name,
            )
        )
    if rain.name in schema.LEDGER or rain.dtype.kind not in "fiu":
        raise _unfit(say("`{name}` does not hold amounts of rain.", name=rain.name))
    check_units(rain)


def _is_regrouped(given: xr.Dataset | xr.DataArray, rain: xr.DataArray) -> bool:
    """Grouping keeps our attributes and our places' coordinates, and makes the times anew."""
    is_marked = "time_bnds" in given.coords or clock.has_hourly_marks(given)
    if is_marked or rain.attrs.get("long_name") != _OUR_TITLE:
        return False
    if rain.encoding or given["time"].encoding:  # grouping keeps neither
        return False
    has_frequency = getattr(given.indexes.get("time"), "freq", None) is not None
    return has_frequency or not {"crs", "mesh", "area"}.isdisjoint(given.coords)


def _unfit(fault: str) -> UsageError:
    return UsageError(joined([fault, _WHAT_WORKS]))


def _as_dataset(data: Any) -> xr.Dataset:
    if isinstance(data, pd.Series | pd.DataFrame):
        return from_pandas(data)
    if isinstance(data, xr.DataArray):
        name = data.name or "precipitation"
        return data.drop_vars([name], errors="ignore").to_dataset(name=name)
    if not isinstance(data, xr.Dataset):
        raise _unfit(say("A {kind} cannot be read as rain.", kind=type(data).__name__))
    return data
