"""Annual maxima from any gauge files: annual tables, and JMA's daily and hourly downloads."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jmarain_core.answers.description import FIXED_DAYS
from jmarain_core.errors import UsageError
from jmarain_core.gauges import downloads, titles
from jmarain_core.gauges.files import open_tables
from jmarain_core.gauges.records import Entry, read_entries
from jmarain_core.gauges.series import Downloads
from jmarain_core.gauges.years import note_unknown_gaps
from jmarain_core.language import note, say
from jmarain_core.tables.notes import Unusable, about, listed

_MOST_MAXIMA, _ENTRIES_AT_ONCE = 2_000_000, 50_000
_FIRST_GAUGES = 1850
# A simulated record may run through any years. A slip of the finger stands apart from the rest.
_APART, _A_RECORD = 5, 10


def read_gauges(
    sources: Sequence[Any], hours: Sequence[float] = (), sheet: str | None = None
) -> xr.Dataset:
    """In the shape of `design.annual`. A download gives its usual durations, and `hours` too."""
    roles, gathered = set[str](), Downloads()
    entries, frames = _entries(sources, hours, sheet, roles, gathered), []
    while batch := list(islice(entries, _ENTRIES_AT_ONCE)):
        frames.append(pd.DataFrame(batch).astype({"time_of_maximum": "M8[ns]", "hours": float}))
        _check_count(sum(map(len, frames)))
    if not frames:
        raise UsageError(
            say("No value in the downloads counts: each is blank, or its 品質情報 is not 8 or 5.")
        )
    frame = pd.concat(frames, ignore_index=True)
    frames.clear()
    _check_years(frame)
    frame = _without_clashes(frame)
    annual = _as_arrays(frame, "basin" if "basin" in roles else "point")
    is_maxima = "missing_hours" in roles and frame["time_of_maximum"].notna().any()
    annual.attrs["radar"] = int(is_maxima and bool({"mesh", "of a store"} & roles))
    if gathered.pieces:
        annual.attrs["downloaded"] = 1
        if FIXED_DAYS in annual["windows"].values:
            annual.attrs["day_start"] = 0
    return annual


def _entries(
    sources: Sequence[Any],
    hours: Sequence[float],
    sheet: str | None,
    roles: set[str],
    gathered: Downloads,
) -> Iterator[Entry]:
    """Adds the `roles` that the tables' columns have, and the downloads, to those given."""
    example = say("{one} or {other}", one="year,maximum_mm", other="年,1時間,24時間")
    for table, header in open_tables(sources, example, sheet):
        is_download, header = downloads.recognise(table, header)
        if is_download:
            gathered.add(table, header)
            continue
        layout = titles.read_layout(header.above, header.rows, table.at(table.header))
        _check_count((table.length - len(header.rows[1:])) * len(layout.depths))
        if unread := list(dict.fromkeys(filter(None, layout.unread))):
            problem = say("these columns are not read as maxima: {titles}.", titles=listed(unread))
            note(about(table.name, problem))
        is_answer = "period" in layout.titles and "time" in layout.roles
        if is_answer and not {"start", "missing_hours"} <= set(layout.roles):
            note_unknown_gaps(table.name)
        roles.update(layout.roles)
        yield from read_entries(table, layout, header.body)
    yield from gathered.annual_entries(hours)


def _as_arrays(frame: pd.DataFrame, dim: str) -> xr.Dataset:
    axes = {
        "year": np.unique(frame["year"]),
        "hours": np.unique(frame["hours"]),
        dim: np.array(frame["place"].unique(), object),
    }
    shape = [len(axis) for axis in axes.values()]
    _check_count(prod(shape))
    at = tuple(
        pd.Index(axis).get_indexer(frame[column])
        for axis, column in zip(axes.values(), ("year", "hours", "place"), strict=True)
    )
    frame = frame.assign(maximum=frame["recorded"].where(frame["usable"]))
    annual = xr.Dataset(coords=axes)
    blanks = {"incomplete": False, "time_of_maximum": np.datetime64("NaT", "ns")}
    for name in ("maximum", "recorded", "incomplete", "missing_hours", "time_of_maximum"):
        values = np.full(shape, blanks.get(name, np.nan))
        values[at] = frame[name]
        annual[name] = (tuple(axes), values)
    annual.coords["windows"] = ("hours", frame.groupby(at[1])["windows"].max().to_numpy(object))
    return annual if any(axes[dim]) else annual.isel({dim: 0}, drop=True)


def _check_count(count: int) -> None:
    if count > _MOST_MAXIMA:
        raise UsageError(
            say(
                "The tables hold over {limit:,} maxima, the limit, counting each place, year and "
                "duration. Give fewer places at a time, or give a map's maxima as netCDF.",
                limit=_MOST_MAXIMA,
            )
        )


def _where(rows: pd.DataFrame) -> Iterator[str]:
    return (at_line(line) for at_line, line in zip(rows["at_line"], rows["line"], strict=True))


def _check_years(frame: pd.DataFrame) -> None:
    years = np.unique(frame["year"])
    runs = np.split(years, np.flatnonzero(np.diff(years) > _APART) + 1)
    observed = range(_FIRST_GAUGES, date.today().year + 2)
    strays = [
        year
        for run in runs
        for year in run.tolist()
        if year < 1000 or (year not in observed and len(run) < _A_RECORD)
    ]
    faults, rows = Unusable(skip=False), frame[frame["year"].isin(strays)].drop_duplicates("year")
    for where, year in zip(_where(rows), rows["year"], strict=True):
        problem = say("{year:04} cannot be a year of this record. Correct it.", year=year)
        faults.add(about(where, problem))
    faults.settle(usable=0)


def _without_clashes(frame: pd.DataFrame) -> pd.DataFrame:
    keys = ["place", "year", "hours"]
    fixed = frame["windows"] == FIXED_DAYS
    sliding = frame.loc[~fixed & frame["recorded"].notna(), "hours"]
    if (spare := fixed & frame["hours"].isin(sliding)).any():
        if frame.loc[spare, keys].merge(frame.loc[~fixed, keys].drop_duplicates()).empty:
            problem = say(
                "these maxima are of fixed days, and other years or places have sliding windows. "
                "Analyse the two apart."
            )
            raise UsageError(about(next(_where(frame[spare])), problem))
        note(
            say(
                "The maxima of fixed days (日雨量) are left out for the sliding ones of "
                "{hours} hours.",
                hours=listed(f"{hours:g}" for hours in frame["hours"][spare].unique()),
            )
        )
        frame = frame[~spare]
    if (unnamed := frame["hours"].isna()).any() and not unnamed.all():
        problem = say("no duration is given, as elsewhere it is. Add a column `hours`.")
        raise UsageError(about(next(_where(frame[unnamed])), problem))
    repeated = frame[frame.duplicated(keys, keep=False)]
    for (_, year, _), twice in repeated.groupby(keys, dropna=False):
        here, there = _where(twice[:2])
        problem = say(
            "{year} has two maxima for one place and duration. Keep one, or tell them apart by a "
            "column `name` or `hours`.",
            year=year,
        )
        both = here if here == there else say("{one} and {other}", one=here, other=there)
        raise UsageError(about(both, problem))
    return frame
