"""Annual maxima in xarray's objects, which are an answer of `maxima` or the user's own."""

from typing import Any

import numpy as np
import xarray as xr

from jmarain_core.answers.description import Description, describe, describe_all
from jmarain_core.errors import UsageError
from jmarain_core.folding import gate
from jmarain_core.gauges.years import (
    NEARLY_WHOLE,
    hours_short_of_a_year,
    note_unknown_gaps,
    year_of,
)
from jmarain_core.language import joined, say

REMEDY = say("Give what `jmarain maxima --by year` or summarize wrote, or a gauge record.")
_OF_TIME = ("time", "time_bnds", "period", "year")


def no_maxima(name: str) -> UsageError:
    problem = say("{name}: there are no annual maxima (`maximum`) in it.", name=name)
    return UsageError(joined([problem, REMEDY]))


def _maxima_in(given: xr.Dataset | xr.DataArray, name: str) -> tuple[xr.Dataset, Description]:
    """Totals that the user reduced to years keep their attributes, but lose their periods."""
    if isinstance(given, xr.DataArray):
        about = describe(given)
        has_periods = about.start is not None or "period" in given.coords
        if about.quantity not in (None, "maximum") and has_periods:
            raise no_maxima(name)
        data = gate.checked(given.rename("maximum"))
        return data, describe(data, "maximum")
    data = gate.checked(given)
    found = [about for about in describe_all(data).values() if about.quantity == "maximum"]
    found = found or [
        describe(data, each)
        for each, values in data.data_vars.items()
        if describe(values.drop_attrs(deep=False)).quantity == "maximum"
    ]
    if not found:
        raise no_maxima(name)
    return data, found[0]


def from_arrays(given: xr.Dataset | xr.DataArray, name: str) -> xr.Dataset:
    data, about = _maxima_in(given, name)
    gate.check_units(data[about.name])
    years, cut = _years_of(data, about, name)
    held = xr.Dataset({"recorded": data[about.name]})
    if about.missing_hours is not None:
        held["missing_hours"] = about.missing_hours
    if "time_of_maximum" in data and about.places != "grid":
        held["time_of_maximum"] = data["time_of_maximum"].variable
    along = next((dim for dim in ("time", "year") if dim in held.dims), None)
    held = held.drop_vars(_OF_TIME, errors="ignore")
    held = held.rename_dims(time="year") if along == "time" else held
    held = (held if along else held.expand_dims("year")).assign_coords(year=years)
    if "hours" not in held.dims:
        held = held.expand_dims("hours" if "hours" in held.coords else {"hours": [np.nan]})
    places = [dim for dim in held["recorded"].dims if dim not in ("year", "hours")]
    places = ["lat", "lon"] if set(places) == {"lat", "lon"} else places
    if len(places) > 1 and places != ["lat", "lon"]:
        raise UsageError(
            say(
                "{name}: the maxima run along {dims}. Give a map, or a row of places.",
                name=name,
                dims=places,
            )
        )
    annual = _with_gaps(held, about, cut, name).transpose("year", "hours", *places)
    annual.coords["windows"] = (
        "hours",
        np.full(annual.sizes["hours"], about.windows or "", object),
    )
    facts = {"origin": about.origin, "day_start": about.day_start}
    annual.attrs = {key: value for key, value in facts.items() if value is not None}
    annual.attrs["radar"] = int(about.origin in ("jma", "synthetic"))
    rising = annual.indexes["hours"].is_monotonic_increasing
    return (annual if rising else annual.sortby("hours")).drop_encoding()


def _years_of(data: xr.Dataset, about: Description, name: str) -> tuple[Any, Any]:
    """The years, and by how many hours each one's bounds fall short of a year."""
    if "year" in data.coords and "time" not in data.dims:
        return np.ravel(data["year"]).astype(int), np.zeros(data["year"].size)
    labels = list(map(str, np.ravel(data.get("period", data.get("year", [])))))
    if not all(label.isdigit() for label in labels):
        raise UsageError(
            say(
                "{name}: {label} is not a year. Take the maxima with --by year.",
                name=name,
                label=labels[0],
            )
        )
    if about.start is not None and about.end is not None:
        starts, ends = about.start.values.ravel(), about.end.values.ravel()
        cut = list(map(hours_short_of_a_year, starts, ends))
        return np.array(list(map(year_of, starts))), np.array(cut)
    if not labels or "time" not in data.coords:
        problem = say("{name}: nothing says which year each maximum is of.", name=name)
        raise UsageError(joined([problem, REMEDY]))
    return np.array(labels).astype(int), np.zeros(len(labels))


def _with_gaps(held: xr.Dataset, about: Description, cut: Any, name: str) -> xr.Dataset:
    recorded, unknown = held["recorded"], xr.DataArray(np.where(cut, 0, np.nan), dims="year")
    missing = held.get("missing_hours", unknown) + xr.DataArray(cut, dims="year")
    incomplete = missing > 0
    if about.missing_hours is None and about.quantity == "maximum" and about.end is not None:
        if about.min_coverage == 1 and about.start is not None:  # then any gap left a blank
            incomplete = incomplete | recorded.isnull()
        else:
            note_unknown_gaps(name)
    # `maxima` judged a year that --start or --end cut short by the part within them alone.
    least = min(NEARLY_WHOLE, 1 if about.min_coverage is None else about.min_coverage)
    enough = xr.DataArray(cut <= (1 - least) * 8760, dims="year")
    maximum = recorded if enough.all() else recorded.where(enough)
    incomplete = incomplete.drop_attrs(deep=False)
    return held.assign(maximum=maximum, incomplete=incomplete, missing_hours=missing)
