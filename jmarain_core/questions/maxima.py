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
from jmarain_core.places.choice import Where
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
    source = durations.read(rain, where, bbox)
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
        self.best = self.ended = np.empty(0, np.int64)  # most tiles are sea that no radar sees

    def add(self, steps: range, counts: Counts) -> None:
        if not self.best.size:
            self.best = np.full((len(self.durations.hours), len(self.valid)), NO_WINDOW)
            self.ended = np.full(self.best.shape, -1, np.int32)
        self.valid += len(steps) - count_missing(counts)
        for hours, pieces, ends in self.carry.in_pieces(steps, counts):
            for cells, sums, rows in greatest_sums(pieces, self.durations.hours, ends):
                best, ended = self.best[:, cells], self.ended[:, cells]
                ending = hours.start + STEPS_PER_HOUR * rows.astype(np.int32)
                won = (sums > best) | ((sums == best) & (ending < ended))
                ended += won * (ending - ended)  # several times as fast as a masked copy
                np.maximum(best, sums, out=best)

    def result(self) -> NDArray[Any]:
        dtype, shape = _answer_type(self.durations), (1, len(self.valid))
        missing = -((self.valid - len(self.steps)) // self.durations.phases)
        if not self.best.size:
            return np.broadcast_to(np.array((np.nan, "NaT", missing[0]), dtype), shape)
        answer = np.empty(shape, dtype)
        found = is_covered(self.valid / len(self.steps), self.min_coverage) & (self.ended >= 0)
        answer["maximum"][0] = np.where(found, self.best / self.per_mm, np.nan).T
        answer["time"][0] = np.where(found, as_times(self.ended), np.datetime64("NaT", "ns")).T
        answer["missing_hours"] = missing
        return answer
