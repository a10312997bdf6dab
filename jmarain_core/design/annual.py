"""Annual maxima, from any of their sources, in the one shape that the fits take.

Along `year`, `hours` and any places: `maximum`, which is NaN for a year that is not used; the
value as `recorded`, used or not; whether the year is `incomplete`; and its `missing_hours`, NaN
where they are not known. `hours` rises, and is NaN for a record that does not give its duration.
Each duration has its `windows`. The attributes say whose rain it is, and when fixed days start.
"""

import os
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jmarain_core.answers.building import described
from jmarain_core.answers.description import FIXED_DAYS
from jmarain_core.answers.saved import open_result
from jmarain_core.design.arrays import REMEDY, from_arrays, no_maxima
from jmarain_core.design.years import spans
from jmarain_core.errors import UsageError
from jmarain_core.folding import clock
from jmarain_core.folding.meaning import of_a_store
from jmarain_core.gauges.annual import read_gauges
from jmarain_core.language import joined, note, say
from jmarain_core.locations import is_url, resolve
from jmarain_core.tables.reading import without_sidecars

Annual = Any  # a path, a Dataset, DataArray, DataFrame or Series, or a list of them
# 33 MB of twenty years, and whole chunks of the files that jmarain writes.
CHUNKS = {"time": -1, "year": -1, "hours": 1, "lat": 320, "lon": 640}
_INPUTS = "jmarain_inputs"  # in a result's encoding: the files that saving it must spare


def as_annual(
    source: Annual,
    hours: float | Sequence[float] | None = None,
    sheet: str | None = None,
    *,
    keep_others: bool = False,
) -> xr.Dataset:
    """Those of `hours`, which JMA's downloads are made to give, and perhaps the others too."""
    sources = without_sidecars(source if isinstance(source, list | tuple) else [source])
    wanted = [] if hours is None else np.atleast_1d(hours).tolist()
    arrays, tables = [], []
    for each in sources:
        if isinstance(each, xr.Dataset | xr.DataArray):
            arrays.append(from_arrays(each, say("The data")))
        elif isinstance(each, pd.DataFrame | pd.Series):
            tables.append(each.to_frame(each.name or "maximum_mm") if each.ndim == 1 else each)
        elif not isinstance(each, str | os.PathLike):
            raise UsageError(
                say(
                    "Annual maxima cannot be read from a {kind}. Give a file's path, the result of "
                    "maxima(by='year'), or a DataFrame with `year` and `maximum_mm`.",
                    kind=type(each).__name__,
                )
            )
        elif (opened := _from_file(each)) is None:
            tables.append(each)
        else:
            arrays.append(opened)
    if tables:
        arrays.append(_from_tables(read_gauges(tables, hours=wanted, sheet=sheet)))
    annual = _joined(arrays)
    if hours is not None:
        chosen = with_hours(annual, wanted)
        annual = annual if keep_others and annual.sizes["hours"] > 1 else chosen
    annual.encoding[_INPUTS] = tuple(
        resolve(each) for each in sources if isinstance(each, str | os.PathLike)
    )
    lengths = annual["hours"].values
    lengths = lengths.astype(np.int32) if (lengths % 1 == 0).all() else lengths
    return annual.assign_coords(hours=("hours", lengths, {"long_name": "duration", "units": "h"}))


def with_hours(annual: xr.Dataset, hours: list[float]) -> xr.Dataset:
    """Only these durations. A record that names none is taken to be of the one asked for."""
    held = annual["hours"].values
    if np.isnan(held).all() and len(hours) == 1 and 0 < hours[0] < np.inf:
        note(
            say(
                "The record names no duration, and is taken to be of {hours:g} hours.",
                hours=hours[0],
            )
        )
        return annual.assign_coords(hours=hours)
    near: Any = np.isclose(held[:, np.newaxis], hours, rtol=0.005)
    if lacking := [each for each, found in zip(hours, near.any(axis=0), strict=True) if not found]:
        there = joined((say("unnamed") if np.isnan(each) else f"{each:.3g}" for each in held), ", ")
        raise UsageError(
            say(
                "There are no annual maxima of {hours:g} hours, only of {there} hours. "
                "Ask for one of those, or take the maxima again.",
                hours=lacking[0],
                there=there,
            )
        )
    return annual.isel(hours=near.any(axis=1))


def every_year(annual: xr.Dataset) -> xr.Dataset:
    """With a row for each year that the record skips, so that it is seen to be missing."""
    years = annual["year"].values
    whole = annual.reindex(year=range(years[0], years[-1] + 1), fill_value={"incomplete": False})
    whole = whole.broadcast_like(whole["maximum"]).transpose(*annual["maximum"].dims)
    whole.encoding = annual.encoding
    return whole


def stating(answer: xr.Dataset, annual: xr.Dataset, quantities: dict[str, str]) -> xr.Dataset:
    """An answer that says what it is, and which files it was made from."""
    answer = described(answer, annual.attrs.get("origin"), quantities, **about_windows(annual))
    answer.attrs.pop("origin", None)
    answer.encoding[_INPUTS] = annual.encoding.get(_INPUTS, ())
    return answer


def about_windows(annual: xr.Dataset) -> dict[str, Any]:
    facts = {key: annual.attrs[key] for key in {"day_start"} & annual.attrs.keys()}
    if len(windows := set(annual["windows"].values)) == 1 and all(windows):
        facts["windows"] = str(windows.pop())
    return facts


def _from_file(path: str | os.PathLike[str]) -> xr.Dataset | None:
    """Those of a netCDF file or Zarr store, or None for what may be a table."""
    name, location = os.fspath(path), resolve(path)
    if (opened := open_result(path)) is None:
        if is_url(location) and Path(location).suffix.lower() in (".csv", ".xlsx"):
            raise UsageError(
                say("{path}: a table is read from a local file. Download it first.", path=name)
            )
        if is_url(location) or os.path.isdir(location):
            raise no_maxima(name)
        return None
    if {"lat", "lon"} <= set(opened.dims):
        sizes = {dim: size for dim, size in CHUNKS.items() if dim in opened.dims}
        return from_arrays(opened.chunk(sizes), name)
    with opened:
        return from_arrays(opened, name).load()


def _from_tables(annual: xr.Dataset) -> xr.Dataset:
    """A table does not say when its fixed days start, but the times of its maxima do."""
    fixed = annual["time_of_maximum"].isel(hours=annual["windows"].values == FIXED_DAYS)
    ends = pd.DatetimeIndex(fixed.values.ravel()).dropna() + clock.JST_OFFSET
    if len(hours := ends.hour.unique()) == 1:
        annual.attrs.setdefault("day_start", int(hours[0]))
    if annual.attrs["radar"]:
        annual.attrs["origin"] = of_a_store(datetime(int(annual["year"][-1]), 1, 1))
    return annual


def _joined(parts: list[xr.Dataset]) -> xr.Dataset:
    if not parts:
        raise UsageError(joined([say("There are no annual maxima."), REMEDY]))
    annual = parts[0]
    if len(parts) > 1:
        parts = sorted(parts, key=lambda part: int(part["year"][0]))
        try:
            annual = xr.concat(
                parts, "year", data_vars="all", coords="minimal", compat="equals", join="exact"
            )
            if len({(part["maximum"].dims, part.attrs.get("day_start")) for part in parts}) > 1:
                raise ValueError
        except ValueError:
            raise UsageError(
                say(
                    "The annual maxima differ in their places, box, durations or windows. Take "
                    "every year's with the same options."
                )
            ) from None
    years = annual.indexes["year"]
    if years.has_duplicates:
        twice = spans(sorted(set(years[years.duplicated()])))
        raise UsageError(
            say("The annual maxima hold {years} twice. Give each year once.", years=twice)
        )
    return annual if years.is_monotonic_increasing else annual.sortby("year")
