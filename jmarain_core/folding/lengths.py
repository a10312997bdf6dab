"""How long an answer's periods are, for a variable that is taken on its own and has no bounds.

This is stated in the attributes of `time`. A coordinate would be simpler, but xarray could then not
join an answer with one that lacks it, such as a file of an earlier release.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.times import JST

Times = NDArray[np.datetime64]
Hours = NDArray[np.float64]

_STEP = "jmarain_step"  # of the periods that are as long as their names say
_DAY_START = "jmarain_day_start"  # of those periods, unless 0. It shows when times were shifted
# Each other period has its end in the key, so that joining answers meets no conflict, and a time
# from another answer is never given this one's length.
_HOURS_TO = "jmarain_hours_to_"
_OWN = "jmarain_own_coordinates"  # those that came with the user's rain, and so show no joining
_UNITS = {"year": "Y", "month": "M", "day": "D"}
_HOUR, _TO_JST = np.timedelta64(1, "h"), np.timedelta64(JST.utcoffset(None))


def stated(answer: xr.Dataset, bounds: Times, names: list[str] | None) -> dict[str, Any]:
    """The attributes for an answer's periods, with these UTC bounds and perhaps names."""
    starts, ends = bounds.T
    own = _foreign(answer)
    attrs: dict[str, Any] = {_OWN: "/".join(sorted(own))} if own else {}
    hours, is_told = (ends - starts) / _HOUR, np.zeros(len(bounds), bool)
    if names:
        by_size = {4: "year", 7: "month", 10: "day"}
        attrs[_STEP] = step = by_size.get(len(names[0]), f"{hours.max():.0f}h")
        whole, day_starts = _named(step, names, starts, are_starts=True)
        is_told = (whole == hours) & np.isin(day_starts, range(24))
        if is_told.any() and (day_start := int(day_starts[is_told][0])):
            attrs[_DAY_START] = day_start
    keys = pd.DatetimeIndex(ends[~is_told]).strftime(f"{_HOURS_TO}%Y%m%d%H%M")
    return attrs | dict(zip(keys, hours[~is_told].tolist(), strict=True))


def read(
    attrs: Mapping[Any, Any], times: Times, names: list[str] | None, are_starts: bool
) -> Hours | None:
    """The hours of each period that ends, or starts, at these UTC times, if all can be told."""
    hours = np.full(len(times), np.nan)
    if _STEP in attrs and names is not None:
        try:
            whole, day_starts = _named(attrs[_STEP], names, times, are_starts)
        except (TypeError, ValueError):  # the user's own names
            return None
        hours = np.where(day_starts == attrs.get(_DAY_START, 0), whole, np.nan)
    for key, length in attrs.items():
        if str(key).startswith(_HOURS_TO):
            end = pd.to_datetime(key.removeprefix(_HOURS_TO), format="%Y%m%d%H%M")
            hours[times == end - pd.Timedelta(hours=length * are_starts)] = length
    return None if np.isnan(hours).any() else hours


def may_be_joined(data: xr.Dataset | xr.DataArray) -> bool:
    """Whether variables of unlike periods may lie along a new dimension, or have been taken from
    one. They would all have the attributes of the first."""
    return not _foreign(data) <= set(str(data["time"].attrs.get(_OWN, "")).split("/"))


def _foreign(data: xr.Dataset | xr.DataArray) -> set[str]:
    """The dimensions and single labels that are not ours, which all have attributes."""
    single = (name for name, values in data.coords.variables.items() if not values.ndim)
    bare = {str(name) for name in (*data.dims, *single) if not data[name].attrs}
    return bare - {"bnds", "point", "basin"}  # users may rename places


def _named(step: str, names: list[str], times: Times, are_starts: bool) -> tuple[Hours, Hours]:
    """The length of the whole period of each name, and how long after that edge its time lies."""
    if step in _UNITS:
        first = np.array(names, f"M8[{_UNITS[step]}]")
        last = first + np.array(1, f"m8[{_UNITS[step]}]")
    else:
        first = np.array(names, "M8[h]")
        last = first + _HOUR * int(step.removesuffix("h"))
    first, last = first.astype("M8[h]"), last.astype("M8[h]")
    return (last - first) / _HOUR, (times + _TO_JST - (first if are_starts else last)) / _HOUR
