"""Totals for an event, or by some hours, day, month or year."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.answers.building import (
    COUNTED,
    MISSING_HOURS,
    TOTAL_RAIN,
    VALID_FRACTION,
    Label,
    described,
    labelled,
    over_periods,
)
from jmarain_core.folding.passes import (
    VALUES_IN_A_TASK,
    Counts,
    count_missing,
    fold,
    missing_mark,
    parts_by_period,
)
from jmarain_core.folding.rain import Rain, RainLike, as_rain
from jmarain_core.periods.calendar import (
    PERIODS_A_YEAR,
    STEPS_PER_HOUR,
    Grouping,
    Period,
    check_reach,
    choose_periods,
)
from jmarain_core.periods.typed import Moment
from jmarain_core.places.mesh import Box
from jmarain_core.questions.coverage import check_min_coverage, is_covered

_ANSWER = np.dtype([("total", "f8"), ("missing_hours", "i4")])


def total(
    rain: RainLike,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    by: Grouping | None = None,
    bbox: Box | None = None,
    day_start: int = 0,
    min_coverage: float = 1.0,
    label: Label = "utc-end",
) -> xr.Dataset:
    """The rain that fell from `start` to `end`, as `total` (mm) and `missing_hours`.

    `rain` is a store, a selection of one, or an hourly series. `by` gives a total for each JST
    day, month or year, or each "2h", "3h", "6h" or "12h", with days that begin at the hour
    `day_start`. A total is NaN unless the fraction `min_coverage` of its hours have data; one
    that is accepted is not scaled up. `label` is as in `hourly`.
    """
    source = as_rain(rain).within(bbox)
    periods = choose_periods(source.known, start, end, by, day_start=day_start)
    if by in PERIODS_A_YEAR:
        whole = Period(periods[0].start, periods[-1].end)
        check_reach(source.known, whole, source.size * PERIODS_A_YEAR[by])
    result = sum_periods(source, periods, min_coverage)
    if isinstance(rain, xr.Dataset) and "valid_fraction" in rain:
        fractions = rain.assign(precipitation=rain["valid_fraction"].drop_attrs(deep=False))
        result["valid_fraction"] = mean_fraction(as_rain(fractions), periods)
    result = described(result, source.origin, {"total": "total"}, min_coverage=float(min_coverage))
    result = labelled(result, label)
    return result if by else result.isel(time=0)


def sum_periods(rain: Rain, periods: list[Period], min_coverage: float) -> xr.Dataset:
    check_min_coverage(min_coverage)
    most = max(VALUES_IN_A_TASK // rain.size, 1) if len(rain.dims) == 1 else 0
    parts = parts_by_period(periods, STEPS_PER_HOUR, partial(_Sum, min_coverage), most)
    answer = fold(rain, parts, _ANSWER, "total")
    dims = ("time", *rain.dims)
    variables = {
        "total": (dims, answer["total"], TOTAL_RAIN | COUNTED),
        "missing_hours": (dims, answer["missing_hours"], MISSING_HOURS),
    }
    return over_periods(variables, rain.frame, periods, min_coverage=float(min_coverage))


def mean_fraction(fractions: Rain, periods: list[Period]) -> xr.Variable:
    """A basin's valid fraction over each period, from that of each hour."""
    sums = sum_periods(fractions, periods, 0)["total"].variable
    mean = sums.fillna(0) / xr.Variable("time", [len(period.steps()) for period in periods])
    return xr.Variable(mean.dims, mean.data, VALID_FRACTION)


class _Sum:
    def __init__(self, min_coverage: float, period: Period, cells: int, per_mm: int) -> None:
        self.min_coverage, self.hours, self.per_mm = min_coverage, len(period.steps()), per_mm
        self.sum, self.valid = np.zeros(cells, np.int64), np.zeros(cells, np.int32)

    def add(self, steps: range, counts: Counts) -> None:
        mark, greatest = missing_mark(counts), counts.max(axis=0)
        missing, whole = count_missing(counts, greatest), greatest != mark
        # Adding in the store's own 16 bits, as many hours as cannot overflow, is twice as fast.
        hours = mark // int(greatest.max(where=whole, initial=1))
        for first in range(0, len(counts), hours):
            self.sum += counts[first : first + hours].sum(axis=0, dtype=counts.dtype) * whole
        broken = np.flatnonzero(~whole & (missing < len(counts)))
        gappy = counts[:, broken]
        self.sum[broken] += gappy.sum(axis=0, dtype=np.int64, where=gappy != mark)
        self.valid += len(steps) - missing

    def result(self) -> NDArray[Any]:
        answer = np.empty((1, len(self.sum)), _ANSWER)
        covered = is_covered(self.valid / self.hours, self.min_coverage)
        answer["total"] = np.where(covered, self.sum / self.per_mm, np.nan)
        answer["missing_hours"] = self.hours - self.valid
        return answer
