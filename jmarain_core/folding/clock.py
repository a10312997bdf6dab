"""What the times of given data mean, and whether they still tell the truth.

xarray lets `time` be shifted, resampled or averaged, and keeps every attribute. So the times are
held against what travels beside them: `time_bnds`, an answer's `stamp`, the store's `source_name`.
"""

import re
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.errors import UsageError
from jmarain_core.folding import lengths
from jmarain_core.language import say
from jmarain_core.store import schema

Data = TypeVar("Data", xr.Dataset, xr.DataArray)
Times = NDArray[np.datetime64]

ONE_HOUR, JST_OFFSET = np.timedelta64(1, "h"), np.timedelta64(9, "h")
# The `long_name` of `time` says which end of a period it is, and on which clock.
UTC_END, UTC_START = "end of the period, UTC", "start of the period, UTC"
JST_START = "start of the period, JST"
IN_JST = {"comment": "in JST"}  # the bounds say so too, for when `time` is dropped
_IN_A_NAME = re.compile(r"_RJTD_(\d{12})00_")


def stamp_numbers(times: Times) -> NDArray[np.int64]:
    """Times as in JMA's file names. Unlike times, numbers let pandas add up a whole table."""
    at = pd.DatetimeIndex(np.ravel(times))
    number = np.zeros(len(at), np.int64)
    for part in (at.year, at.month, at.day, at.hour, at.minute):
        number = number * 100 + np.asarray(part.fillna(0), np.int64)
    return number.reshape(np.shape(times))


def in_utc(data: Data) -> Data:
    """The same data with plain UTC times, which end their periods wherever that can be known.

    Raises UsageError if the times disagree with their bounds or stamps.
    """
    data = _without_zones(data)
    if "time" not in data.coords or data["time"].dtype.kind != "M":
        return _with_utc_bounds(data)
    if isinstance(data, xr.Dataset):
        named = data["time"].attrs.get("bounds")
        if named in data.variables and "time_bnds" not in data.variables:
            data = data.rename({named: "time_bnds"})
            data = data.assign_coords(time=data["time"].assign_attrs(bounds="time_bnds").variable)
        data = data.set_coords({"time_bnds"} & set(data))
    if _is_averaged(data):
        data = data.drop_vars(["time_bnds", "stamp", *schema.LEDGER], errors="ignore")
    if data["time"].attrs.get("long_name") == JST_START:
        data = _from_jst_starts(data)
    times = data["time"].values.ravel()
    if (bounds := bounds_of(data)) is not None:
        _compare(times, times, bounds[:, 1], ~np.isnat(bounds[:, 1]), "time_bnds")
    if (stamps := _along_time(data, "stamp")) is not None and stamps.dtype.kind in "if":
        _compare(times, stamp_numbers(times), stamps.values.ravel(), stamps.notnull(), "stamp")
    return data


def check_sources(data: xr.Dataset | xr.DataArray) -> None:
    """Hold a few of the times of data from a store against the names of their files."""
    if (names := _along_time(data, "source_name")) is None or not names.size:
        return
    times, names = data["time"].values.ravel(), names.set_dims(names.dims or "time")
    some = np.unique(np.linspace(0, len(times) - 1, 4).astype(int))
    found = [_IN_A_NAME.search(str(name)) for name in names[some].values]
    stamps = np.array([int(match[1]) if match else 0 for match in found])
    if stamps.any() and not (stamps == stamp_numbers(times[some])).any():
        raise _relabelled(times[some][stamps > 0][0], "source_name")


def bounds_of(data: xr.Dataset | xr.DataArray) -> Times | None:
    """A row of a start and an end for each time."""
    if "time_bnds" not in data.coords or data["time_bnds"].dtype.kind != "M":
        return None
    bounds, time = data["time_bnds"].variable, data["time"].variable
    if bounds.size != 2 * time.size or not set(time.dims) < set(bounds.dims):
        return None
    return bounds.transpose(*time.dims, ...).values.reshape(-1, 2)


def period_hours(data: xr.Dataset | xr.DataArray) -> xr.Variable | None:
    """How long each time's period is, by whatever travels beside the times."""
    if "time" not in data.coords or data["time"].dtype.kind != "M":
        return None
    time = data["time"].variable
    if (bounds := bounds_of(data)) is not None:
        return xr.Variable(time.dims, (np.diff(bounds) / ONE_HOUR).reshape(time.shape))
    names, clock = _along_time(data, "period"), time.attrs.get("long_name")
    hours = lengths.read(
        {} if lengths.may_be_joined(data) else time.attrs,
        time.values.ravel() - JST_OFFSET * (clock == JST_START),
        None if names is None else names.values.ravel().tolist(),
        are_starts=clock in (UTC_START, JST_START),
    )
    if hours is not None:
        return xr.Variable(time.dims, hours.reshape(time.shape))
    return xr.Variable(time.dims, np.ones(time.shape)) if has_hourly_marks(data) else None


def has_hourly_marks(data: xr.Dataset | xr.DataArray) -> bool:
    """Whether the data still carry what the store and the answers put beside each hour."""
    return any(_along_time(data, name) is not None for name in ("stamp", *schema.LEDGER))


def _along_time(data: xr.Dataset | xr.DataArray, name: str) -> xr.Variable | None:
    if name in data.coords and "time" in data.coords and data[name].dims == data["time"].dims:
        return data[name].variable
    return None


def _without_zones(data: Data) -> Data:
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords.variables
    for name, variable in variables.items():
        is_zoned = isinstance(variable.dtype, pd.DatetimeTZDtype)
        if is_zoned or (name == "time" and _holds_zoned_objects(variable)):
            given = variable.to_index() if is_zoned else variable.values.ravel()
            times = pd.to_datetime(given, utc=True).tz_localize(None)
            usual = schema.TIME_ATTRS | {"long_name": UTC_END} if name == "time" else {}
            attrs = variable.attrs or usual  # which assigning an index leaves behind
            plain = {name: (variable.dims, times.to_numpy().reshape(variable.shape), attrs)}
            is_data = isinstance(data, xr.Dataset) and name in data.data_vars
            data = data.assign(plain) if is_data else data.assign_coords(plain)
    return data


def _holds_zoned_objects(time: xr.Variable) -> bool:
    return time.dtype == object and all(getattr(each, "tzinfo", None) for each in time.values.flat)


def _is_averaged(data: xr.Dataset | xr.DataArray) -> bool:
    """`coarsen` averages coordinates, so a sum of three hours gets the bounds of the middle one."""
    marks = (_along_time(data, name) for name in ("stamp", "status"))
    gaps = np.abs(np.diff(data["time"].values.ravel()))
    return bool((gaps > ONE_HOUR).all()) and any(
        mark is not None and mark.dtype.kind == "f" and bool(mark.notnull().all()) for mark in marks
    )


def _from_jst_starts(data: Data) -> Data:
    time, bounds = data["time"].variable, bounds_of(data)
    length: Any = ONE_HOUR * has_hourly_marks(data)
    if bounds is not None:
        spans = np.diff(bounds).reshape(time.shape)
        length = np.where(np.isnat(spans), length, spans)
        data = _with_utc_bounds(data, known=True)
    attrs = time.attrs | {"long_name": UTC_END if np.any(length) else UTC_START}
    return data.assign_coords(time=(time.dims, time.values - JST_OFFSET + length, attrs))


def _with_utc_bounds(data: Data, known: bool = False) -> Data:
    """`known` says that the bounds are in JST, even if they have lost their attributes."""
    if "time_bnds" not in data.coords or not (known or data["time_bnds"].attrs == IN_JST):
        return data
    bounds = data["time_bnds"].variable
    return data.assign_coords(
        time_bnds=(bounds.dims, bounds.values - JST_OFFSET, {}, bounds.encoding)
    )


def _compare(times: Times, claimed: Any, held: Any, known: Any, witness: str) -> None:
    agree = claimed == held
    # A gap that was filled with a copy of another step carries that step's bounds.
    wrong = np.ravel(known) & ~agree & ~np.isin(held, held[agree])
    if wrong.any():
        raise _relabelled(times[wrong][0], witness)


def _relabelled(time: np.datetime64, witness: str) -> UsageError:
    return UsageError(
        say(
            "`time` disagrees with `{witness}`, first at {time}, so the times were shifted or "
            "replaced. Pass them as jmarain gave them, the end of each period in UTC, or with a "
            "zone by tz_localize('UTC').tz_convert(...). For hours labelled in JST, ask for "
            "label='jst-start'. If the new times are the true ones, drop the old coordinates with "
            ".reset_coords(drop=True). If `{witness}` is a data variable or a column, drop that.",
            witness=witness,
            time=time.astype("datetime64[m]"),
        )
    )
