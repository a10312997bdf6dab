"""What an answer is. Captions, tables and fits all ask here, and nothing else guesses.

A question states its description with `building.described`. For files that earlier releases saved,
and for users' own data, it is inferred. What cannot be told is None.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from jmarain_core.errors import UsageError
from jmarain_core.folding import clock
from jmarain_core.folding.meaning import Origin, origin_of, quantity_of
from jmarain_core.language import say

Places = Literal["grid", "point", "basin"]

FIXED_DAYS = "fixed-days"
_OVER_PERIODS = ("rain", "total", "monthly_total")  # whose duration is their period's length
_INDICES = ("soil_water_index", "effective_rainfall")  # which have none
_FOREMOST = ("return_period", "depth", "rain", "total", "maximum", "storm")


@dataclass(frozen=True, eq=False)
class Description:
    """Of one variable. `hours`, `start` and `end` lie along the dimensions that they vary with."""

    name: Hashable
    quantity: str | None
    units: str | None
    origin: Origin | None
    hours: xr.Variable | None  # how long the rain of a value lasted
    start: xr.Variable | None  # in UTC: of the period that was added up, or searched for a maximum
    end: xr.Variable | None
    windows: str | None  # on-the-hour, half-hourly or FIXED_DAYS, where windows were searched
    day_start: int | None  # the hour in JST, where each value is of whole days that start then
    places: Places | None
    min_coverage: float | None
    missing_hours: xr.Variable | None  # which a variable taken on its own no longer has
    # Arithmetic such as `rolling` or `cumsum` may have added periods up, unseen.
    doubtful: bool
    # So it may in a whole dataset of totals too, whose bounds are believed unless told otherwise.
    recomputed: bool
    facts: Mapping[Any, Any]  # all else that was stated, such as a fit's `distribution`

    @property
    def duration(self) -> float | None:
        """`hours`, if all values have the same."""
        lengths = np.empty(0) if self.hours is None else np.unique(self.hours.values)
        return float(lengths[0]) if len(lengths) == 1 and np.isfinite(lengths[0]) else None

    @property
    def period(self) -> tuple[datetime, datetime] | None:
        """`start` and `end`, if there is just one period."""
        if self.start is None or self.end is None or self.end.size != 1:
            return None
        start, end = (
            pd.Timestamp(time.values.ravel()[0], tz=UTC) for time in (self.start, self.end)
        )
        return None if pd.isna(start) else (start.to_pydatetime(), end.to_pydatetime())


def describe(data: xr.Dataset | xr.DataArray, name: Hashable | None = None) -> Description:
    """Of a DataArray, or of a dataset's variable: by default, the one that the answer is about.

    Raises UsageError if the times disagree with their bounds.
    """
    data = clock.in_utc(data)  # type: ignore[type-var]
    if isinstance(data, xr.DataArray):
        return _describe(data, data)
    return _describe(data[_foremost(data) if name is None else name], data)


def describe_all(data: xr.Dataset) -> dict[Hashable, Description]:
    data = clock.in_utc(data)
    return {name: _describe(values, data) for name, values in data.data_vars.items()}


def _foremost(data: xr.Dataset) -> Hashable:
    if not data.data_vars:
        raise UsageError(
            say("The dataset has no variables. Pass an answer, or one variable of it.")
        )

    def rank(name: Hashable) -> int:
        quantity = quantity_of(data[name])
        return (
            _FOREMOST.index(quantity) if quantity in _FOREMOST else len(_FOREMOST) + (not quantity)
        )

    return min(data.data_vars, key=rank)


def _describe(values: xr.DataArray, whole: xr.Dataset | xr.DataArray) -> Description:
    quantity, facts = quantity_of(values), whole.attrs | values.attrs
    start, end = _bounds(values, whole)
    if quantity == "monthly_total":
        start, end = _months(values, start)
    hours = _hours(values, quantity, start, end)
    # A year's summary states the windows of its maxima, which are not those of its totals.
    windows = None if quantity in (*_OVER_PERIODS, *_INDICES) else facts.get("windows")
    if quantity in _OVER_PERIODS:
        day_start = _start_of_whole_days(start, hours)
    else:
        day_start = int(facts["day_start"]) if "day_start" in facts else None
    return Description(
        name=values.name,
        quantity=quantity,
        units=values.attrs.get("units", "mm" if values.name == "total" else None),
        origin=origin_of(values, whole),
        hours=hours,
        start=start,
        end=end,
        windows=windows,
        day_start=day_start,
        places=_places(values),
        min_coverage=float(facts["min_coverage"]) if "min_coverage" in facts else None,
        missing_hours=_missing_hours(values, whole),
        doubtful=hours is not None and _may_be_added_up(values, quantity, whole),
        recomputed=not values.encoding and quantity == "total" and "period" in values.coords,
        facts=facts,
    )


def _bounds(
    values: xr.DataArray, whole: xr.Dataset | xr.DataArray
) -> tuple[xr.Variable | None, xr.Variable | None]:
    if "time" not in values.coords or values["time"].dtype.kind != "M":
        bounds = whole.coords.variables.get("time_bnds")  # which `squeeze(drop=True)` leaves
        is_one = bounds is not None and bounds.shape == (2,) and bounds.dtype.kind == "M"
        return (bounds[0], bounds[1]) if bounds is not None and is_one else (None, None)
    time = xr.Variable(values["time"].dims, values["time"].values)
    is_start = values["time"].attrs.get("long_name") == clock.UTC_START
    if (hours := clock.period_hours(whole)) is None:
        return (time, None) if is_start else (None, time)
    length = hours * np.timedelta64(3600, "s")
    return (time, time + length) if is_start else (time - length, time)


def _months(
    values: xr.DataArray, year_start: xr.Variable | None
) -> tuple[xr.Variable | None, xr.Variable | None]:
    if year_start is None or "month" not in values.coords:
        return None, None
    local = year_start.values + clock.JST_OFFSET
    january = local.astype("M8[Y]").astype("M8[M]")
    first, month = xr.broadcast(xr.DataArray(year_start), values["month"].reset_coords(drop=True))
    shape = np.shape(january) + (1,) * (first.ndim - year_start.ndim)
    months = np.reshape(january, shape) + (month.values - 1).astype("m8[M]")
    offset = first.values - np.reshape(january, shape)  # of the hour at which days start, in UTC
    ends = months + np.timedelta64(1, "M")
    return xr.Variable(first.dims, months + offset), xr.Variable(first.dims, ends + offset)


def _hours(
    values: xr.DataArray, quantity: str | None, start: xr.Variable | None, end: xr.Variable | None
) -> xr.Variable | None:
    given = values.coords.get("hours")
    if quantity in _INDICES:
        return None
    if quantity in _OVER_PERIODS or (quantity is None and given is None):
        if start is not None and end is not None:
            return (end - start) / clock.ONE_HOUR
        if given is not None and given.attrs.get("long_name") == "duration":
            return None  # it is that of maxima in the same dataset
    return None if given is None else xr.Variable(given.dims, given.values)


def _start_of_whole_days(start: xr.Variable | None, hours: xr.Variable | None) -> int | None:
    if start is None or hours is None or (hours.values % 24).any():
        return None
    local = start.values + clock.JST_OFFSET
    starts = np.unique((local - local.astype("M8[D]")) / clock.ONE_HOUR)
    return int(starts[0]) if len(starts) == 1 and starts[0] % 1 == 0 else None


def _places(values: xr.DataArray) -> Places | None:
    """The kind, whether they are a dimension or one was selected."""
    held = {*values.coords, *values.dims}
    if "basin" in held:
        return "basin"
    if "point" in held:
        return "point"
    return "grid" if {"lat", "lon"} <= held else None


def _missing_hours(values: xr.DataArray, whole: xr.Dataset | xr.DataArray) -> xr.Variable | None:
    held = whole.variables if isinstance(whole, xr.Dataset) else whole.coords.variables
    name = str(values.name)
    names = (f"{name}_missing_hours", name.replace("total", "missing_hours"), "missing_hours")
    return next(
        (held[each] for each in names if each.endswith("missing_hours") and each in held), None
    )


def _may_be_added_up(
    values: xr.DataArray, quantity: str | None, whole: xr.Dataset | xr.DataArray
) -> bool:
    if values.encoding or quantity not in (*_OVER_PERIODS, None):
        return False
    if quantity == "rain" or clock.has_hourly_marks(values):
        return True
    return "period" in values.coords and not (
        values.name == "total" and "time_bnds" in whole.coords
    )
