"""A design's tables, for Excel."""

from collections.abc import Callable, Iterator

import pandas as pd
import xarray as xr

from jmarain_core.design.places import each_place, name_of
from jmarain_core.design.review import storm_names
from jmarain_core.export.table import Block, block_of

Table = Callable[[xr.Dataset], pd.DataFrame]
_FIT = {
    "depth": "depth_mm",
    "jackknife": "jackknife_mm",
    "jackknife_error": "jackknife_error_mm",
    "slsc": "slsc",
    "years": "years",
}
_RECOMMENDED = {name: f"{name}_mm" for name in ("recommended", "lower", "upper")}


def blocks_of(design: xr.Dataset, table: Table) -> Iterator[Block]:
    for place in each_place(design):
        rows = table(place)
        if title := next((dim for dim in ("basin", "point") if dim in design.coords), None):
            rows.insert(0, title, name_of(place))
        yield block_of(rows, short=True)


def _annual_maxima(place: xr.Dataset) -> pd.DataFrame:
    """`frequency` and `design` read this back: a year that was left out is blank."""
    used = place["maximum"].notnull()
    marks = xr.where(place["incomplete"], xr.where(used, ")", "]"), "")  # JMA's
    place = place.assign(mark=marks, recorded=place["recorded"].where(~used))
    columns = {"maximum": "maximum_mm", "mark": "mark", "recorded": "left_out_mm"}
    columns |= {name: name for name in ("missing_hours", "time_of_maximum", "windows")}
    return _rows(place.reset_coords("windows"), columns, "year", "hours")


def _frequency(place: xr.Dataset) -> pd.DataFrame:
    columns = _FIT | {"adopted": "adopted", "note": "note"} | _RECOMMENDED
    return _rows(place, columns, "hours", "distribution", "return_period")


def _depths(place: xr.Dataset) -> pd.DataFrame:
    name = place["design_distribution"].item()
    chosen = place.sel(distribution=[name or "gumbel"])
    chosen = chosen.sel(return_period=[place.attrs["design_return_period"]]).assign(
        factor=place.attrs["factor"], intensity=place["design_depth"] / place["hours"]
    )
    columns = _FIT | {"factor": "factor", "design_depth": "design_depth_mm"}
    columns |= {"intensity": "design_intensity_mm_per_h", "cautions": "note"} | _RECOMMENDED
    rows = _rows(chosen, columns, "hours", "distribution", "return_period")
    if not name:
        rows[["distribution", *list(_FIT.values())[:-1]]] = None
    return rows


def _intensity(place: xr.Dataset) -> pd.DataFrame:
    place = place.assign(adopted=place["formula"] == place["design_formula"])
    columns = {"a": "a", "b": "b", "n": "n", "adopted": "adopted"}
    return _rows(place, columns | {"rms_error": "rms_error_mm_per_h"}, "formula").dropna()


def _hyetographs(place: xr.Dataset) -> pd.DataFrame:
    patterns = {name: place[name].values for name in ("centre", "rear")}
    patterns |= {date: place["stretched"].values[at] for at, date in storm_names(place).items()}
    rows = [(name, *row) for name, rain in patterns.items() for row in enumerate(rain, 1)]
    return pd.DataFrame(rows, columns=["pattern", "hour", "precipitation_mm"]).dropna()


def _storms(place: xr.Dataset) -> pd.DataFrame:
    columns = {"storm_time": "time", "storm_depth": "precipitation_mm", "ratio": "ratio"}
    columns |= {"over_stretched": "ratio_exceeds_2", "too_intense": "too_intense"}
    if not (names := storm_names(place)):
        return pd.DataFrame(columns=["pattern", "rank", *columns.values()])
    rows = _rows(place.isel(rank=list(names)), columns, "rank")
    return rows.assign(pattern=names.values())[["pattern", *rows.columns]]


def _rows(place: xr.Dataset, columns: dict[str, str], *dims: str) -> pd.DataFrame:
    held = [name for name in columns if name in place]
    rows = place[held].reset_coords(drop=True).to_dataframe(dims)
    return rows.rename(columns=columns).reset_index()


TABLES: dict[str, Table] = {
    "annual-maxima.csv": _annual_maxima,
    "frequency.csv": _frequency,
    "depths.csv": _depths,
    "intensity.csv": _intensity,
    "hyetographs.csv": _hyetographs,
    "storms.csv": _storms,
}
