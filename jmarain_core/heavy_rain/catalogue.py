"""The columns of a catalogue of events, and reading one back from any file that holds it."""

import math
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from jmarain_core.answers.saved import open_result
from jmarain_core.errors import UsageError
from jmarain_core.grid import EAST, NORTH, SOUTH, WEST
from jmarain_core.language import say
from jmarain_core.periods.typed import parse_time
from jmarain_core.settings import load_settings
from jmarain_core.tables.notes import Unusable, about, listed
from jmarain_core.tables.reading import read_table, title_key
from jmarain_core.text import plain

Events: TypeAlias = xr.Dataset | pd.DataFrame | str | os.PathLike[str]

NORTHING, EASTING = {"units": "degrees_north"}, {"units": "degrees_east"}
COLUMNS: dict[str, tuple[Any, dict[str, Any]]] = {
    "id": (str, {"long_name": "hour of the peak in JST, and its mesh code", "column": "id"}),
    "start": ("M8[ns]", {"long_name": "start of the first window, UTC"}),
    "end": ("M8[ns]", {"long_name": "end of the last window, UTC"}),
    "time_of_peak": ("M8[ns]", {"long_name": "end of the wettest block's window, UTC"}),
    "peak": (float, {"long_name": "3-hour rainfall of the wettest 5 km block", "units": "mm"}),
    "lat": (float, {"long_name": "centre of the wettest block", **NORTHING}),
    "lon": (float, {"long_name": "centre of the wettest block", **EASTING}),
    "area": (float, {"long_name": "largest area with 80 mm in 3 hours", "units": "km2"}),
    "aspect": (float, {"long_name": "length over width of the largest area", "units": "1"}),
    "west": (float, {"long_name": "west edge", **EASTING}),
    "south": (float, {"long_name": "south edge", **NORTHING}),
    "east": (float, {"long_name": "east edge", **EASTING}),
    "north": (float, {"long_name": "north edge", **NORTHING}),
    "band_hours": (
        np.int32,
        {"long_name": "windows that meet the rainfall criteria of 線状降水帯"},
    ),
    "linear_stationary": (bool, {"long_name": "linear and in one place for 5 hours"}),
    "truncated": (bool, {"long_name": "may reach into rain that is not known"}),
}
TIMES = ("start", "end", "time_of_peak")
EXTENT = ("id", "start", "end", "west", "south", "east", "north")
_TITLES = {name: name for name in COLUMNS} | {"peak_mm": "peak", "area_km2": "area"}
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


def read_events(events: Events, needed: Sequence[str] = tuple(COLUMNS)) -> pd.DataFrame:
    """The `needed` columns of what `events` wrote or returned, with times in UTC."""
    where: str = say("The events")
    if isinstance(events, str | os.PathLike):
        where = os.fspath(events)
        if (saved := open_result(where)) is None:
            events = _from_table(where, needed)
        else:
            with saved:
                events = _from_dataset(saved, where, needed)
    if isinstance(events, xr.Dataset):
        events = _from_dataset(events, where, needed)
    elif not isinstance(events, pd.DataFrame):
        raise UsageError(say("Give the events as `events` returned or saved them."))
    frame = events.reset_index(drop="id" in events).rename(columns=_TITLES)
    _check_columns(where, frame.columns, needed)
    frame = frame[list(needed)]
    for name in set(TIMES) & set(needed):  # a naive time is UTC, as in any answer
        frame = frame.assign(**{name: pd.to_datetime(frame[name], utc=True).dt.tz_localize(None)})
    _check_rows(frame, where)
    return frame.astype({name: COLUMNS[name][0] for name in needed})


def _from_dataset(events: xr.Dataset, where: str, needed: Sequence[str]) -> pd.DataFrame:
    _check_columns(where, events.variables, needed)
    return pd.DataFrame({name: np.atleast_1d(events[name].values) for name in needed})


def _from_table(path: str, needed: Sequence[str]) -> pd.DataFrame:
    names = {title_key(title): name for title, name in _TITLES.items()}
    table = read_table(
        path,
        is_header=lambda cells: {"start", "end"} <= set(map(title_key, cells)),
        example=",".join(EXTENT),
        layer=None,
    )
    titles = [names.get(title_key(cell)) for cell in table.header.cells]
    _check_columns(path, titles, needed)
    rows, faults, zone = [], Unusable(skip=False), load_settings().zone
    for row in table.rows:
        try:
            if row.fault:
                raise UsageError(row.fault)
            rows.append([_value(name, row.cells[titles.index(name)], zone) for name in needed])
        except UsageError as error:
            faults.add(about(table.at(row), error))
    faults.settle(usable=0)
    return pd.DataFrame(rows, columns=list(needed))


def _value(name: str, text: str, zone: Any) -> Any:
    if name in TIMES:
        return parse_time(text, zone).astimezone(UTC)
    kind = COLUMNS[name][0]
    if kind is str:
        return plain(text)
    with suppress(KeyError, ValueError):
        if math.isfinite(
            value := _TRUTHS[plain(text).lower()] if kind is bool else float(plain(text))
        ):
            return value
    raise UsageError(
        say("{text!r} cannot be an event's {column}. Run `events` again.", text=text, column=name)
    )


def _check_columns(where: str, held: Iterable[Any], needed: Sequence[str]) -> None:
    if lacking := [name for name in needed if name not in list(held)]:
        raise UsageError(
            say(
                "{where}: there is no {columns}. Give what `jmarain events` wrote.",
                where=where,
                columns=listed(lacking),
            )
        )


def _check_rows(frame: pd.DataFrame, where: str) -> None:
    is_sound = (
        frame.notna().all(axis=1)
        & (frame["start"] < frame["end"])
        & (frame["start"] == frame["start"].dt.floor("h"))
        & (frame["end"] == frame["end"].dt.floor("h"))
        & frame["west"].between(WEST, frame["east"], "left")
        & frame["south"].between(SOUTH, frame["north"], "left")
        & (frame["east"] <= EAST)
        & (frame["north"] <= NORTH)
    )
    if not is_sound.all():
        raise UsageError(
            say(
                "{where}: the event {event} does not run from one whole hour to a later one, with "
                "its four edges in order on the grid. Correct it, or run `events` again.",
                where=where,
                event=frame["id"][~is_sound].iloc[0],
            )
        )
    if (is_repeated := frame["id"].duplicated()).any():
        raise UsageError(
            say(
                "{where}: the event {event} is listed twice, so its rain would count twice. "
                "Remove one of the rows.",
                where=where,
                event=frame["id"][is_repeated].iloc[0],
            )
        )
