"""The greatest N-hour rain, and when it ended."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.errors import UsageError
from jmarain_core.folding.passes import (
    Counts,
    count_missing,
    fold,
    missing_mark,
    parts_by_period,
)
from jmarain_core.folding.rain import RainLike, as_rain
from jmarain_core.periods.calendar import HOUR, Period, choose_periods, common, positions
from jmarain_core.periods.typed import Moment
from jmarain_core.places.mesh import Box
from jmarain_core.questions.answers import COUNTED, MISSING_HOURS, as_times, over_periods
from jmarain_core.questions.coverage import check_min_coverage, is_covered
from jmarain_core.times import time_of

LONGEST = 366 * 24  # hours; the running sums of a window this long still fit in int32
_STRIDES = {"on-the-hour": HOUR, "half-hourly": 1}
_ROWS_AT_ONCE = 8  # of a tile's window sums, which then stay in the processor's cache


def maxima(
    rain: RainLike,
    *,
    hours: int | Sequence[int],
    start: Moment | None = None,
    end: Moment | None = None,
    by: Literal["month", "year"] | None = None,
    windows: Literal["on-the-hour", "half-hourly"] = "on-the-hour",
    bbox: Box | None = None,
    day_start: int = 0,
    min_coverage: float = 1.0,
) -> xr.Dataset:
    """The greatest rain in so many `hours`: `maximum`, `time_of_maximum` and `missing_hours`.

    `rain` is a store, a selection of one, or a series. A window counts if it lies within the
    period (or the JST month or year) and none of its hours is missing; the earliest wins a tie.
    A maximum is NaN unless the fraction `min_coverage` of the period's hours have data.
    """
    check_min_coverage(min_coverage)
    if windows not in _STRIDES:
        raise UsageError(f"There are no {windows!r} windows. Give {' or '.join(_STRIDES)}.")
    if by not in (None, "month", "year"):
        raise UsageError(f"Maxima cannot be taken by {by!r}. Give month or year.")
    source, stride = as_rain(rain).within(bbox), _STRIDES[windows]
    if stride < source.known.step and len(source.known) > 1:
        raise UsageError(
            "Half-hourly windows need a field every 30 minutes, and these data are hourly. "
            "Pass the store, or a series with step='30min'."
        )
    periods = _periods(source.known, start, end, by, stride, day_start)
    durations = _durations(hours, periods)
    parts = parts_by_period(periods, stride, partial(_Maxima, durations, stride, min_coverage))
    answer = fold(source, parts, _answer_type(durations), "maxima")
    dims = ("time", *source.dims, "hours")
    greatest = {"long_name": "greatest rainfall in the duration", "units": "mm", "windows": windows}
    variables = {
        "maximum": (dims, answer["maximum"], greatest | COUNTED),
        "time_of_maximum": (dims, answer["time"], {"long_name": "end of the greatest window"}),
        "missing_hours": (dims[:-1], answer["missing_hours"], MISSING_HOURS),
    }
    along = ("hours", np.array(durations, np.int32), {"long_name": "duration", "units": "h"})
    frame = source.frame.assign_coords(hours=along)
    result = over_periods(
        variables, frame, periods, min_coverage=float(min_coverage), windows=windows
    ).transpose("time", "hours", *source.dims, ...)
    return result if by else result.isel(time=0)


def _periods(
    known: range, start: Moment | None, end: Moment | None, by: str | None, stride: int, hour: int
) -> list[Period]:
    if stride == HOUR:  # draw bounds at half past inwards, to the windows that they allow
        whole = choose_periods(known, start, end, None, stride=1, day_start=hour)[0]
        first, last = whole.start + whole.start % HOUR, whole.end - whole.end % HOUR
        if not common(Period(first, last).stamps(), known):
            raise UsageError(
                f"The data have no on-the-hour field from {whole}. Use half-hourly windows."
            )
        start = None if start is None else time_of(first)
        end = None if end is None else time_of(last)
    return choose_periods(known, start, end, by, stride=stride, day_start=hour)


def _durations(hours: int | Sequence[int], periods: list[Period]) -> tuple[int, ...]:
    given = np.atleast_1d(hours).tolist()
    if not given or not all(length in range(1, LONGEST + 1) for length in given):
        raise UsageError(
            f"Durations must be whole hours from 1 to {LONGEST}, such as 1, 3 and 24, not {hours}."
        )
    durations = tuple(dict.fromkeys(map(int, given)))
    longest = max(periods, key=lambda period: period.end - period.start)
    if max(durations) > len(longest.stamps()):
        raise UsageError(
            f"No {max(durations)}-hour window fits in {longest}. "
            f"Give a longer period, or durations up to {len(longest.stamps())}."
        )
    return durations


def _answer_type(durations: tuple[int, ...]) -> np.dtype[Any]:
    each = (len(durations),)
    return np.dtype([("maximum", "f8", each), ("time", "M8[ns]", each), ("missing_hours", "i4")])


class _Maxima:
    """A period's maxima. Stamps on the hour and at half past are two series, never mixed."""

    def __init__(
        self,
        durations: tuple[int, ...],
        stride: int,
        min_coverage: float,
        period: Period,
        cells: int,
        per_mm: int,
    ) -> None:
        self.durations, self.min_coverage, self.per_mm = durations, min_coverage, per_mm
        self.stamps, self.phases = period.stamps(stride), HOUR // stride
        self.valid = np.zeros(cells, np.int32)
        self.best = np.full((len(durations), cells), np.iinfo(np.int64).min)
        self.ended = np.full(self.best.shape, -1, np.int32)
        self.tails: dict[int, Counts] = {}  # the last hours seen, by the stamp that follows them

    def add(self, stamps: range, counts: Counts) -> None:
        self.valid += len(stamps) - count_missing(counts)
        tails, self.tails = self.tails, {}
        for first in stamps[: self.phases]:
            hours = range(first, stamps.stop, HOUR)
            series = counts[positions(hours, stamps)]
            if first in tails:
                series = np.concatenate([tails.pop(first), series])
            self._search(series, hours)
            if hours[-1] + HOUR in self.stamps:
                kept = max(len(series) - max(self.durations) + 1, 0)
                self.tails[hours[-1] + HOUR] = series[kept:].copy()
        self.tails |= {step: tail for step, tail in tails.items() if step > stamps[-1]}

    def _search(self, series: Counts, hours: range) -> None:
        """Try the windows that end at `hours`, the last stamps of `series`."""
        missing = count_missing(series)
        broken = np.flatnonzero((missing > 0) & (missing < len(series)))
        sums = _running(series)
        gaps = _running(series.take(broken, axis=1) == missing_mark(series))
        for best, ended, length in zip(self.best, self.ended, self.durations, strict=True):
            count = min(len(hours), len(series) - length + 1)
            if count <= 0:
                continue
            ends, starts = slice(-count, None), slice(-count - length, -length)
            top = _greatest_difference(sums[ends], sums[starts])
            # The time is sought only where the record may have fallen, which soon is nowhere.
            rivals = np.flatnonzero((top >= best + (self.phases == 1)) & (missing == 0))
            for cells in (rivals, broken):
                totals = sums[ends].take(cells, axis=1) - sums[starts].take(cells, axis=1)
                if cells is broken:
                    totals[gaps[ends] != gaps[starts]] = np.iinfo(totals.dtype).min
                greatest = totals.max(axis=0)
                step = hours[-count] + HOUR * (totals == greatest).argmax(axis=0)
                earlier = (greatest == best[cells]) & (step < ended[cells])
                won = ((greatest > best[cells]) | earlier) & (greatest > np.iinfo(sums.dtype).min)
                best[cells[won]], ended[cells[won]] = greatest[won], step[won]

    def result(self) -> NDArray[Any]:
        answer = np.empty((1, len(self.valid)), _answer_type(self.durations))
        found = is_covered(self.valid / len(self.stamps), self.min_coverage) & (self.ended >= 0)
        answer["maximum"] = np.where(found, self.best / self.per_mm, np.nan).T
        answer["time"] = np.where(found, as_times(self.ended), np.datetime64("NaT", "ns")).T
        answer["missing_hours"] = -((self.valid - len(self.stamps)) // self.phases)
        return answer


def _running(series: NDArray[Any]) -> NDArray[Any]:
    """Sums of the first 0, 1, 2, ... rows."""
    sums = np.empty((len(series) + 1, series.shape[1]), np.promote_types(series.dtype, np.int32))
    sums[0] = 0
    if series.shape[1] < 500:
        np.cumsum(series, axis=0, out=sums[1:])
    else:  # cumsum walks down each column in turn, several times slower on wide arrays
        for row, values in enumerate(series):
            np.add(sums[row], values, out=sums[row + 1])
    return sums


def _greatest_difference(ends: NDArray[Any], starts: NDArray[Any]) -> NDArray[Any]:
    top: NDArray[Any] = ends[0] - starts[0]
    for first in range(1, len(ends), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        np.maximum(top, (ends[rows] - starts[rows]).max(axis=0), out=top)
    return top
