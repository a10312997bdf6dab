"""Means, counts of heavy hours and percentiles of wet ones, by month or by hour of the day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import pairwise
from math import ceil, inf
from typing import Any, Literal, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.answers.building import as_times, described, over_periods, read_from
from jmarain_core.answers.description import describe
from jmarain_core.errors import UsageError
from jmarain_core.folding.clock import JST_OFFSET
from jmarain_core.folding.passes import Counts, Part, fold
from jmarain_core.folding.rain import RainLike
from jmarain_core.language import say
from jmarain_core.periods.calendar import STEPS_PER_HOUR
from jmarain_core.periods.typed import Moment
from jmarain_core.places.choice import Where
from jmarain_core.places.mesh import Box
from jmarain_core.questions.durations import on_the_hour, rain_at
from jmarain_core.questions.histogram import Histogram

MOST_MAPS = 600  # of thresholds and percentiles in all: up to 120 MB for each tile in hand
_WET_MM = 1
_AT_ONCE = 400_000  # values, which stay in the processor's cache between passes over them

_GROUPS = {None: range(1), "month": range(1, 13), "hour": range(24)}
_ATTRS: dict[str, dict[str, Any]] = {
    "month": {"long_name": "month in which the hour starts, in JST", "column": "month"},
    "hour": {"long_name": "hour of the day at which the hour starts, in JST", "column": "hour"},
    "threshold": {"long_name": "least rainfall in an hour", "units": "mm", "spread": "columns"},
    "percentile": {"long_name": "percentile", "units": "%", "spread": "columns"},
    # Not in "hours": xarray would take that for a span of time.
    "valid_hours": {"long_name": "hours with data", "units": "h"},
    "mean": {"long_name": "mean rainfall in an hour", "units": "mm"},
    "hours_at_least": {
        "long_name": "hours with at least the threshold's rainfall",
        "units": "h",
        "decimals": 0,
    },
    "wet_percentile": {"long_name": "percentile of the hours with 1 mm or more", "units": "mm"},
}


def climatology(
    rain: RainLike,
    *,
    by: Literal["month", "hour"] | None = None,
    thresholds: float | Sequence[float] = (1, 30, 50, 80),
    percentiles: float | Sequence[float] | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    bbox: Box | None = None,
    **where: Unpack[Where],
) -> xr.Dataset:
    """`valid_hours`, their `mean` (mm), and the `hours_at_least` each of `thresholds` (mm).

    `rain` is a store, a selection of one, or a series. The arguments that give `point_series` or
    `basin_series` its places take that series first. Only fields stamped on the hour are used,
    and `by` groups them by the JST month or hour of the day in which they start. `percentiles`
    adds `wet_percentile`: among the hours of 1 mm or more, the least amount that at least that
    percentage do not exceed. Missing hours are left out, and nothing is scaled up for them.
    """
    asked = _Asked(by, _distinct(thresholds), _distinct(percentiles))
    source = rain_at(rain, where, bbox)
    if {"lat", "lon"} <= set(source.dims):
        asked.check_maps()
    period = on_the_hour(source.known, start, end, say("A climatology uses no others."))
    part = Part(period.steps(), len(asked.groups), partial(_Climate, asked))
    answer = fold(source, [part], asked.dtype, "climatology")
    dims, answer = ((by, *source.dims), answer) if by else (source.dims, answer[0])
    along: dict[str, Any] = {by: np.array(asked.groups, np.int32)} if by else {}
    variables = {name: (dims, answer[name], _ATTRS[name]) for name in ("valid_hours", "mean")}
    for name, dim, values in (
        ("hours_at_least", "threshold", asked.thresholds),
        ("wet_percentile", "percentile", asked.percentiles),
    ):
        if values:
            along[dim], variables[name] = list(values), ((*dims, dim), answer[name], _ATTRS[name])
    frame = source.frame.assign_coords({dim: (dim, along[dim], _ATTRS[dim]) for dim in along})
    result = over_periods(variables, frame, [period]).transpose(*along, *source.dims, ...)
    result = described(result, source.origin, {name: name for name in variables}).isel(time=0)
    return read_from(result, where.get("points"), where.get("shapes"))


@dataclass
class Shortfall:
    """Notes, as the pieces of a climatology go by, that its counts are not of every hour."""

    valid: int = 0
    possible: int = 0  # at the places that have any data
    unseen: int = 0
    is_map: bool = False

    def add(self, piece: xr.Dataset) -> None:
        about, valid = describe(piece, "valid_hours"), piece["valid_hours"]
        assert about.period is not None
        hours = (about.period[1] - about.period[0]).total_seconds() // 3600
        by_place = valid.sum([dim for dim in valid.dims if dim in _GROUPS]).to_numpy()
        self.valid += int(by_place.sum())
        self.possible += int(hours * np.count_nonzero(by_place))
        self.unseen += by_place.size - int(np.count_nonzero(by_place))
        self.is_map = about.places == "grid"

    def notes(self) -> list[str]:
        notes: list[str] = []
        # Most of the grid is sea that no radar sees, and its fringe always lacks some hours.
        if self.unseen and not (self.is_map and self.valid):
            notes.append(
                say(
                    "There are no data in the period at {count:,} of the places or cells. "
                    "`jmarain status` lists the gaps.",
                    count=self.unseen,
                )
            )
        if self.valid < self.possible * (0.99 if self.is_map else 1):
            notes.append(
                say(
                    "On average, {share:g}% of the period's hours have data. The counts are of "
                    "those hours only, so divide them by valid_hours before comparing them.",
                    share=10_000 * self.valid // self.possible / 100,
                )
            )
        return notes


@dataclass(frozen=True)
class _Asked:
    by: str | None
    thresholds: tuple[float, ...]
    percentiles: tuple[float, ...]

    def __post_init__(self) -> None:
        if self.by not in tuple(_GROUPS):
            raise UsageError(
                say("A climatology cannot be taken by {by!r}. Give month or hour.", by=self.by)
            )
        if wrong := [mm for mm in self.thresholds if not 0 < mm < inf]:
            raise UsageError(
                say(
                    "A threshold is an amount above 0 mm, and cannot be {mm:g}. "
                    "To count the hours with any rain, give 0.1.",
                    mm=wrong[0],
                )
            )
        if wrong := [share for share in self.percentiles if not 0 <= share <= 100]:
            raise UsageError(
                say(
                    "There is no percentile {share:g}. Give one from 0 to 100, such as 99.",
                    share=wrong[0],
                )
            )

    def check_maps(self) -> None:
        if (given := len(self.thresholds + self.percentiles)) * len(self.groups) > MOST_MAPS:
            raise UsageError(
                say(
                    "These maps can have {most} thresholds and percentiles in all, and {given} "
                    "were given. Ask for fewer at a time.",
                    most=MOST_MAPS // len(self.groups),
                    given=given,
                )
            )

    @property
    def groups(self) -> range:
        return _GROUPS[self.by]

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(
            [
                ("mean", "f8"),
                ("wet_percentile", "f8", (len(self.percentiles),)),
                ("hours_at_least", "f4", (len(self.thresholds),)),  # exact for 1,900 years
                ("valid_hours", "i4"),
            ],
            align=True,
        )

    def rows(self, steps: range) -> Iterator[tuple[int, slice]]:
        """Each group that has any of these consecutive hours, by position, and which it has."""
        starts = as_times(np.subtract(steps, STEPS_PER_HOUR)) + JST_OFFSET
        if self.by == "hour":
            for row, hour in enumerate(starts[:24].astype("M8[h]").astype(np.int64).tolist()):
                yield hour % 24, slice(row, None, 24)
        else:
            months = starts.astype("M8[M]").astype(np.int64) % len(self.groups)
            edges = np.flatnonzero(np.diff(months, prepend=-1, append=-1)).tolist()
            for first, stop in pairwise(edges):
                yield int(months[first]), slice(first, stop)


def _distinct(numbers: Any) -> tuple[float, ...]:
    try:
        given = np.ravel(() if numbers is None else numbers)
        # By way of text, so that the float32 nearest to 0.4 means 0.4.
        return tuple(dict.fromkeys(float(str(number)) for number in given))
    except ValueError:
        raise UsageError(
            say(
                "Thresholds and percentiles are numbers, such as [95, 99], not {given!r}.",
                given=numbers,
            )
        ) from None


class _Climate:
    """A fold with a tally for each month or hour that has had any data."""

    def __init__(self, asked: _Asked, cells: int, per_mm: int) -> None:
        self.asked, self.cells, self.per_mm = asked, cells, per_mm
        self.least = [0, *(ceil(Fraction(str(mm)) * per_mm) for mm in asked.thresholds)]
        self.tallies: dict[int, _Tally] = {}

    def add(self, steps: range, counts: Counts) -> None:
        at_once = min(max(_AT_ONCE // self.cells, 1), 255)  # which can be counted in a byte
        wet = _WET_MM * self.per_mm if self.asked.percentiles else None
        for group, rows in self.asked.rows(steps):
            if group not in self.tallies:
                self.tallies[group] = _Tally(self.cells, self.least, wet)
            hours = counts[rows]
            for first in range(0, len(hours), at_once):
                self.tallies[group].add(hours[first : first + at_once])

    def result(self) -> NDArray[Any]:
        blank = np.array((np.nan, np.nan, np.nan, 0), self.asked.dtype)
        shape = len(self.asked.groups), self.cells
        if not self.tallies:  # a tile of sea that no radar sees takes no memory
            return np.broadcast_to(blank, shape)
        answer = np.empty(shape, blank.dtype)
        for group, values in enumerate(answer):
            if (tally := self.tallies.get(group)) is None:
                values.view(f"V{blank.itemsize}")[:] = blank.tobytes()
                continue
            values["valid_hours"] = valid = tally.at_least[0]
            seen = np.where(valid, np.float32(1), np.float32(np.nan))
            values["mean"] = (tally.raised_sum - valid) / (valid * np.float64(self.per_mm) * seen)
            np.multiply(tally.at_least[1:], seen, out=values["hours_at_least"].T)
            if self.asked.percentiles:
                raised = tally.histogram.percentiles(self.asked.percentiles)
                values["wet_percentile"] = (raised - 1) / self.per_mm
        return answer


class _Tally:
    """Works on amounts raised by 1. The mark of a missing one wraps to 0, and so needs no mask."""

    def __init__(self, cells: int, least: list[int], wet: int | None) -> None:
        self.least, self.wet = least, wet
        self.raised_sum = np.zeros(cells, np.int64)
        self.at_least = np.zeros((len(least), cells), np.int32)
        self.histogram = Histogram(cells)

    def add(self, counts: Counts) -> None:
        raised = counts + 1
        if raised.dtype.kind == "i":
            np.maximum(raised, 0, out=raised)
        greatest = int(raised.max())
        # Adding in the store's own 16 bits is twice as fast, where they cannot overflow.
        fits = greatest * len(raised) <= np.iinfo(raised.dtype).max
        self.raised_sum += raised.sum(axis=0, dtype=raised.dtype if fits else np.int64)
        for hours, least in zip(self.at_least, self.least, strict=True):
            if greatest > least:
                hours += (raised > least).view(np.uint8).sum(axis=0, dtype=np.uint8)
        if self.wet is not None and greatest > self.wet:
            self.histogram.add(raised, raised > self.wet)
