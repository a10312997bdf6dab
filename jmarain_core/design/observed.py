"""What a design takes from an hourly series: its annual maxima, and its top storms hour by hour."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jmarain_core.answers.description import describe_all
from jmarain_core.design.annual import as_annual, every_year
from jmarain_core.design.distributions import Floats
from jmarain_core.design.years import FEWEST_HOURS
from jmarain_core.errors import UsageError
from jmarain_core.folding.clock import JST_OFFSET, ONE_HOUR
from jmarain_core.folding.gate import hourly_rain
from jmarain_core.language import say
from jmarain_core.questions.coverage import check_min_coverage, is_covered
from jmarain_core.questions.maxima import maxima
from jmarain_core.questions.storms import storms
from jmarain_core.questions.year import USUAL_HOURS


def is_series(rain: Any) -> bool:
    if isinstance(rain, pd.Series | pd.DataFrame):
        return isinstance(rain.index, pd.DatetimeIndex)
    if isinstance(rain, xr.DataArray):
        return "time" in rain.dims and not {"period", "year"} & set(rain.coords)
    if not isinstance(rain, xr.Dataset):
        return False
    quantities = {about.quantity for about in describe_all(rain).values()}
    return "rain" in quantities and "maximum" not in quantities


def observe(series: Any, hours: int, min_coverage: float, top: int) -> xr.Dataset:
    check_min_coverage(min_coverage)
    if isinstance(series, pd.Series | pd.DataFrame):
        series = hourly_rain(series)  # once, for its notes
    rain = hourly_rain(series)["precipitation"]
    if {"lat", "lon"} & set(rain.dims):
        raise UsageError(
            say(
                "A design storm is for a point or basin, and these data are maps. Pass what "
                "point_series or basin_series returns."
            )
        )
    lengths = sorted({hours, *(each for each in USUAL_HOURS if each <= max(hours, 24))})
    found = maxima(series, hours=lengths, by="year", min_coverage=0)
    whole = xr.Variable("year", np.diff(found["time_bnds"])[:, 0] / ONE_HOUR)
    record = as_annual(found)
    covered = is_covered((whole - record["missing_hours"]) / whole, min_coverage)
    record = record.assign(maximum=record["maximum"].where(covered))
    times = rain["time"].values
    held, years = _in_the_record(times)
    record = every_year(record.sel(year=slice(years.min(), years.max())))
    wettest = storms(series, hours=hours, top=top).isel(hours=0, drop=True)
    ends = wettest["time"].variable
    hourly = xr.apply_ufunc(
        _hours_up_to,
        rain.variable.chunk({"time": -1}) if rain.chunks else rain.variable,
        ends,
        input_core_dims=[["time"], ["rank"]],
        output_core_dims=[["rank", "hour"]],
        kwargs={"times": times, "hours": hours},
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"hour": hours}, "allow_rechunk": True},
        keep_attrs=False,
    )
    first, last = np.datetime_as_string([held.min() - ONE_HOUR, held.max()], "m")
    return record.assign(
        storm_time=ends,
        storm_depth=wettest["precipitation"].variable,
        storm_rain=xr.Variable(hourly.dims, hourly.data, {"units": "mm"}),
        rank=wettest["rank"].variable,
    ).assign_attrs(
        min_coverage=float(min_coverage),
        time_coverage_start=f"{first}Z",
        time_coverage_end=f"{last}Z",
    )


def _in_the_record(times: Any) -> tuple[Any, Any]:
    """Times and their years, less the stub of a year that a disc's first midnight field makes."""
    years = pd.DatetimeIndex(times + JST_OFFSET - ONE_HOUR).year.to_numpy()
    hours = np.bincount(years)[years]
    kept = hours >= min(FEWEST_HOURS, hours.max())
    return times[kept], years[kept]


def _hours_up_to(rain: Floats, ends: Any, times: Any, hours: int) -> Floats:
    wanted = ends[..., np.newaxis] - np.arange(hours)[::-1] * ONE_HOUR
    order = np.argsort(times)
    at = order[np.minimum(np.searchsorted(times, wanted, sorter=order), len(times) - 1)]
    values = np.take_along_axis(rain[..., np.newaxis, :], at, axis=-1)
    return np.where(times[at] == wanted, values, np.nan).astype(float)
