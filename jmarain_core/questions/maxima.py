"""The greatest N-hour or N-day rain, and when it ended."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.answers.building import (
    COUNTED,
    MISSING_HOURS,
    Label,
    as_times,
    described,
    labelled,
    over_periods,
    read_from,
)
from jmarain_core.errors import UsageError
from jmarain_core.folding.passes import Counts, count_missing, fold, parts_by_period
from jmarain_core.folding.rain import RainLike
from jmarain_core.language import say
from jmarain_core.periods.calendar import PERIODS_A_YEAR, STEPS_PER_HOUR, Period, check_reach
from jmarain_core.periods.typed import Moment
from jmarain_core.places.choice import Where, given
from jmarain_core.places.mesh import Box
from jmarain_core.questions.coverage import check_min_coverage, is_covered
from jmarain_core.questions.durations import Carry, Durations, Windows, choose_durations
from jmarain_core.questions.sliding import NO_WINDOW, greatest_sums


def maxima(
    rain: RainLike,
    *,
    hours: int | Sequence[int] | None = None,
    days: int | Sequence[int] | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    by: Literal["month", "year"] | None = None,
    windows: Windows = "on-the-hour",
    bbox: Box | None = None,
    day_start: int = 0,
    min_coverage: float = 1.0,
    label: Label = "utc-end",
    **where: Unpack[Where],
) -> xr.Dataset:
    """The greatest rain in so many `hours`: `maximum`, `time_of_maximum` and `missing_hours`.

    `rain` is a store, a selection of one, or a series. The arguments that give `point_series` or
    `basin_series` its places take that series first. With `days`, windows do not slide but are
    whole JST days that begin at the hour `day_start`, and `hours` is 24 for each.

    A window counts if it lies within the period (or the JST month or year) and none of its hours
    is missing; the earliest wins a tie. A maximum is NaN unless the fraction `min_coverage` of
    the period's hours have data. `label` is as in `hourly`, and `time_of_maximum` stays in UTC.
    """
    check_min_coverage(min_coverage)
    if by not in (None, "month", "year"):
        raise UsageError(say("Maxima cannot be taken by {by!r}. Give month or year.", by=by))
    durations = choose_durations(hours, days, windows, day_start)
    if bbox is not None and given(where):
        raise UsageError(
            say("A box is for maps, and places were given too. Give one or the other.")
        )
    source = durations.read(rain, where).within(bbox)
    periods = durations.periods(source.known, start, end, by)
    if by:
        whole = Period(periods[0].start, periods[-1].end)
        check_reach(source.known, whole, source.size * PERIODS_A_YEAR[by])
    parts = parts_by_period(periods, durations.stride, partial(_Maxima, durations, min_coverage))
    answer = fold(source, parts, _answer_type(durations), "maxima")
    dims = ("time", *source.dims, "hours")
    greatest = {"long_name": "greatest rainfall in the duration", "units": "mm", **durations.attrs}
    variables = {
        "maximum": (dims, answer["maximum"], greatest | COUNTED),
        "time_of_maximum": (dims, answer["time"], {"long_name": "end of the greatest window"}),
        "missing_hours": (dims[:-1], answer["missing_hours"], MISSING_HOURS),
    }
    frame = source.frame.assign_coords(hours=durations.coordinate)
    result = over_periods(
        variables, frame, periods, min_coverage=float(min_coverage), **durations.attrs
    ).transpose("time", "hours", *source.dims, ...)
    result = described(
        result, source.origin, {"maximum": "maximum"}, min_coverage=float(min_coverage)
    )
    result = read_from(labelled(result, label), where.get("points"), where.get("shapes"))
    return result if by else result.isel(time=0)


def _answer_type(durations: Durations) -> np.dtype[Any]:
    each = (len(durations.hours),)
    return np.dtype([("maximum", "f8", each), ("time", "M8[ns]", each), ("missing_hours", "i4")])


class _Maxima:
    def __init__(
        self, durations: Durations, min_coverage: float, period: Period, cells: int, per_mm: int
    ) -> None:
        self.durations, self.min_coverage, self.per_mm = durations, min_coverage, per_mm
        self.steps, self.carry = period.steps(durations.stride), Carry(durations, period)
        self.valid = np.zeros(cells, np.int32)
        self.best = np.full((len(durations.hours), cells), NO_WINDOW)
        self.ended = np.full(self.best.shape, -1, np.int32)

    def add(self, steps: range, counts: Counts) -> None:
        self.valid += len(steps) - count_missing(counts)
        for hours, series, ends in self.carry.extend(steps, counts):
            for cells, sums, rows in greatest_sums(series, self.durations.hours, ends):
                best, ended, ending = (
                    self.best[:, cells],
                    self.ended[:, cells],
                    hours.start + STEPS_PER_HOUR * rows,
                )
                won = (sums > best) | ((sums == best) & (ending < ended))
                np.copyto(best, sums, where=won)
                np.copyto(ended, ending, where=won)

    def result(self) -> NDArray[Any]:
        answer = np.empty((1, len(self.valid)), _answer_type(self.durations))
        found = is_covered(self.valid / len(self.steps), self.min_coverage) & (self.ended >= 0)
        answer["maximum"], answer["time"] = np.nan, np.datetime64("NaT", "ns")
        if found.any():  # most tiles are sea that no radar sees
            np.divide(self.best, self.per_mm, out=answer["maximum"][0].T, where=found)
            np.copyto(answer["time"][0].T, as_times(self.ended), where=found)
        answer["missing_hours"] = -((self.valid - len(self.steps)) // self.durations.phases)
        return answer
