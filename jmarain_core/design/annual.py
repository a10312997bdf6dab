"""Annual maxima, from any of their sources, in the one shape that the fits take.

Along `year`, `hours` and any places: `maximum`, which is NaN for a year that is not used; the
value as `recorded`, used or not; whether the year is `incomplete`; and its `missing_hours`, NaN
where they are not known. `hours` rises, and is NaN for a record that does not give its duration.
"""

import os
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jmarain_core import windows
from jmarain_core.design.records import read_records
from jmarain_core.design.years import NEARLY_WHOLE, hours_short_of_a_year, spans, year_of
from jmarain_core.errors import UsageError, describe_fault
from jmarain_core.extras import require
from jmarain_core.folding import gate
from jmarain_core.locations import is_url, resolve
from jmarain_core.places.notes import note

Annual = Any  # a path, a Dataset, DataArray, DataFrame or Series, or a list of them
# 33 MB of twenty years, and whole chunks of the files that jmarain writes.
CHUNKS = {"time": -1, "year": -1, "hours": 1, "lat": 320, "lon": 640}
_REMEDY = "Give what `jmarain maxima --by year` or summarize wrote, or a gauge record."


def as_annual(
    source: Annual, hours: float | Sequence[float] | None = None, sheet: str | None = None
) -> xr.Dataset:
    arrays, tables = [], []
    for each in source if isinstance(source, list | tuple) else [source]:
        if isinstance(each, xr.Dataset | xr.DataArray):
            arrays.append(_from_arrays(each, "The data"))
        elif isinstance(each, pd.DataFrame | pd.Series):
            tables.append(each.to_frame(each.name or "maximum_mm") if each.ndim == 1 else each)
        elif not isinstance(each, str | os.PathLike):
            raise UsageError(
                f"Annual maxima cannot be read from a {type(each).__name__}. Give a file's path, "
                "the result of maxima(by='year'), or a DataFrame with `year` and `maximum_mm`."
            )
        elif (opened := _opened(each)) is None:
            tables.append(each)
        else:
            arrays.append(_from_arrays(opened, os.fspath(each)))
    annual = _joined(arrays + ([read_records(tables, sheet)] if tables else []))
    if hours is not None:
        annual = with_hours(annual, np.atleast_1d(hours).tolist())
    lengths = annual["hours"].values
    lengths = lengths.astype(np.int32) if (lengths % 1 == 0).all() else lengths
    return annual.assign_coords(hours=("hours", lengths, {"long_name": "duration", "units": "h"}))


def with_hours(annual: xr.Dataset, hours: list[float]) -> xr.Dataset:
    """Only these durations. A record that names none is taken to be of the one asked for."""
    held = annual["hours"].values
    if np.isnan(held).all() and len(hours) == 1:
        note("The record names no duration, and is taken to be of %g hours.", hours[0])
        return annual.assign_coords(hours=hours)
    near: Any = np.isclose(held[:, np.newaxis], hours, rtol=0.005)
    if lacking := [each for each, found in zip(hours, near.any(axis=0), strict=True) if not found]:
        there = ", ".join(f"{each:.3g}" for each in held).replace("nan", "unnamed")
        raise UsageError(
            f"There are no annual maxima of {lacking[0]:g} hours, only of {there} hours. "
            "Ask for one of those, or take the maxima again."
        )
    return annual.isel(hours=near.any(axis=1))


def place_dims(annual: xr.Dataset) -> tuple[Hashable, ...]:
    return tuple(dim for dim in annual["maximum"].dims if dim not in ("year", "hours"))


def is_map(annual: xr.Dataset) -> bool:
    return place_dims(annual) == ("lat", "lon")


def each_place(data: xr.Dataset) -> Iterator[xr.Dataset]:
    dims = place_dims(data)
    for at in np.ndindex(*(data.sizes[dim] for dim in dims)):
        yield data.isel(dict(zip(dims, at, strict=True)))


def name_of(place: xr.Dataset) -> str:
    return next((str(place[dim].item()) for dim in ("basin", "point") if dim in place.coords), "")


def every_year(annual: xr.Dataset) -> xr.Dataset:
    """With a row for each year that the record skips, so that it is seen to be missing."""
    years = annual["year"].values
    whole = annual.reindex(year=range(years[0], years[-1] + 1), fill_value={"incomplete": False})
    return whole.broadcast_like(whole["maximum"]).transpose(*annual["maximum"].dims)


def _opened(path: str | os.PathLike[str]) -> xr.Dataset | None:
    """The netCDF file or Zarr store, or None for what may be a table."""
    location = resolve(path)
    netcdf = Path(location).suffix.lower() in (".nc", ".nc4")
    if not (netcdf or is_url(location) or os.path.isdir(location)):
        return None
    if netcdf:
        require("netcdf", "netCDF", "netCDF4")
    elif is_url(location) and Path(location).suffix.lower() in (".csv", ".xlsx"):
        raise UsageError(f"{path}: a table is read from a local file. Download it first.")
    try:
        source, engine = (
            (windows.readable_netcdf(location), "netcdf4") if netcdf else (location, "zarr")
        )
        opened = xr.open_dataset(source, engine=engine, decode_timedelta=False, cache=False)
    except (OSError, ValueError, KeyError) as error:
        raise UsageError(f"{path} cannot be read: {describe_fault(error)}. {_REMEDY}") from None
    if "maximum" not in opened:
        return opened
    if {"lat", "lon"} <= set(opened.dims):
        return opened.chunk({dim: size for dim, size in CHUNKS.items() if dim in opened.dims})
    with opened:
        return opened.load()


def _from_arrays(data: xr.Dataset | xr.DataArray, name: str) -> xr.Dataset:
    if isinstance(data, xr.DataArray) and data.name != "precipitation":
        data = data.rename("maximum")
    if "maximum" not in (data if isinstance(data, xr.Dataset) else data.to_dataset()):
        raise UsageError(f"{name}: there are no annual maxima (`maximum`) in it. {_REMEDY}")
    data = gate.checked(data)
    gate.check_units(data["maximum"])
    attrs = data.attrs | data["maximum"].attrs
    data, cut = _along_years(data, name)
    if "hours" not in data.dims:
        data = data.expand_dims("hours" if "hours" in data.coords else {"hours": [np.nan]})
    recorded = data["maximum"]
    places = [dim for dim in recorded.dims if dim not in ("year", "hours")]
    places = ["lat", "lon"] if set(places) == {"lat", "lon"} else places
    if len(places) > 1 and places != ["lat", "lon"]:
        raise UsageError(f"{name}: the maxima run along {places}. Give a map, or a row of places.")
    unknown = xr.DataArray(np.where(cut, 0, np.nan), dims="year")
    missing = data.get("missing_hours", unknown) + xr.DataArray(cut, dims="year")
    # `maxima` judged a year that --start or --end cut short by the part within them alone.
    least = min(NEARLY_WHOLE, attrs.get("min_coverage", 1))
    enough = xr.DataArray(cut <= (1 - least) * 8760, dims="year")
    day_start = {"day_start": int(attrs["day_start"])} if "day_start" in attrs else {}
    annual = xr.Dataset(
        {
            "maximum": recorded if enough.all() else recorded.where(enough),
            "recorded": recorded,
            "incomplete": missing > 0,
            "missing_hours": missing,
        },
        attrs={"radar": int("time_of_maximum" in data or "windows" in attrs)} | day_start,
    )
    if places != ["lat", "lon"] and "time_of_maximum" in data:
        annual["time_of_maximum"] = data["time_of_maximum"]
    kinds = np.full(annual.sizes["hours"], attrs.get("windows", ""), object)
    annual = annual.assign_coords(windows=("hours", kinds)).transpose("year", "hours", *places)
    rising = annual.indexes["hours"].is_monotonic_increasing
    return (annual if rising else annual.sortby("hours")).drop_encoding()


def _along_years(data: xr.Dataset, name: str) -> tuple[xr.Dataset, Any]:
    """The data along `year`, and by how many hours each one's bounds fall short of a year."""
    if "year" in data.coords and "time" not in data.dims:
        data = data if "year" in data.dims else data.expand_dims("year")
        years, cut = data["year"].values.astype(int), np.zeros(data.sizes["year"])
    elif "time" not in data.coords or not {"time_bnds", "period", "year"} & set(data.variables):
        raise UsageError(f"{name}: nothing says which year each maximum is of. {_REMEDY}")
    else:
        bounds = data["time_bnds"].values.reshape(-1, 2) if "time_bnds" in data.variables else None
        labels = list(map(str, np.ravel(data.get("period", data.get("year", [])))))
        if not all(label.isdigit() for label in labels):
            raise UsageError(f"{name}: {labels[0]} is not a year. Take the maxima with --by year.")
        if bounds is None:
            years, cut = np.array(labels).astype(int), np.zeros(len(labels))
        else:
            years = np.array([year_of(start) for start, _ in bounds])
            cut = np.array([hours_short_of_a_year(*pair) for pair in bounds])
        data = data.drop_vars(["time", "time_bnds", "period", "year"], errors="ignore")
        data = data.rename_dims(time="year") if "time" in data.dims else data.expand_dims("year")
    return data.assign_coords(year=years), cut


def _joined(parts: list[xr.Dataset]) -> xr.Dataset:
    if not parts:
        raise UsageError(f"There are no annual maxima. {_REMEDY}")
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
                "The annual maxima differ in their places, box, durations or windows. Take every "
                "year's with the same options."
            ) from None
    years = annual.indexes["year"]
    if years.has_duplicates:
        twice = spans(sorted(set(years[years.duplicated()])))
        raise UsageError(f"The annual maxima hold {twice} twice. Give each year once.")
    return annual if years.is_monotonic_increasing else annual.sortby("year")
