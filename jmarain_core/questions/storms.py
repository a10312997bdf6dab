"""The wettest N-hour storms of a point or basin, ranked and apart."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.answers.building import (
    MISSING_HOURS,
    as_times,
    described,
    over_periods,
    read_from,
)
from jmarain_core.errors import UsageError
from jmarain_core.folding.passes import Counts, Part, count_missing, fold
from jmarain_core.folding.rain import RainLike
from jmarain_core.language import say, translate
from jmarain_core.periods.calendar import STEPS_PER_HOUR, Period
from jmarain_core.periods.typed import Moment
from jmarain_core.places.choice import Where
from jmarain_core.questions.durations import Carry, Durations, Windows, choose_durations
from jmarain_core.questions.sliding import window_sums


def storms(
    rain: RainLike,
    *,
    hours: int | Sequence[int],
    top: int = 10,
    start: Moment | None = None,
    end: Moment | None = None,
    windows: Windows = "on-the-hour",
    **where: Unpack[Where],
) -> xr.Dataset:
    """The `top` storms of so many `hours`: `precipitation` (mm) and `time` along `rank`.

    `rain` is a series, or a store with the arguments that give `point_series` or `basin_series`
    its places. The wettest window that lacks no hour is first, the earliest of equals, and each
    next one overlaps none before it. `time` is the window's end. Dry windows are not storms, so
    the last ranks may be NaN. `missing_hours` counts the hours in which none could be found.
    """
    check_top(top)
    durations = choose_durations(hours, None, windows, 0)
    source = durations.read(rain, where)
    if {"lat", "lon"} <= set(source.dims):
        raise UsageError(
            say(
                "Storms are ranked for points or basins, and no place was given. Give --lat with "
                "--lon, --mesh, --points or --shapes, or map the greatest storm with maxima."
            )
        )
    (period,) = durations.periods(source.known, start, end, None)
    top = min(int(top), len(period.steps()) // min(durations.hours))  # no more fit
    part = Part(period.steps(durations.stride), 1, partial(Ranking, durations, top, period))
    answer = fold(source, [part], _answer_type(durations, top), "storms")[0]
    dims = (*source.dims, "hours", "rank")
    depth = {"long_name": "rainfall of the storm", "units": "mm", **durations.attrs}
    variables = {
        "precipitation": (dims, answer["precipitation"], depth),
        "missing_hours": (source.dims, answer["missing_hours"], MISSING_HOURS),
    }
    ranks = ("rank", np.arange(1, top + 1, dtype=np.int32), {"long_name": "1 for the wettest"})
    frame = source.frame.assign_coords(hours=durations.coordinate, rank=ranks)
    result = over_periods(
        variables, frame, [period], searched=translate(str(period), "en"), **durations.attrs
    )
    result = described(result.drop_dims("time"), source.origin, {"precipitation": "storm"})
    result["time"] = (dims, answer["time"], {"long_name": "end of the storm's window, UTC"})
    result = result[["time", *variables]].transpose("hours", "rank", *source.dims)
    return read_from(result, where.get("points"), where.get("shapes"))


def check_top(top: int) -> None:
    if not isinstance(top, int | np.integer) or top < 1:
        raise UsageError(
            say("There cannot be {top!r} storms. Give a whole number, such as 10.", top=top)
        )


def _answer_type(durations: Durations, top: int) -> np.dtype[Any]:
    each = (len(durations.hours), top)
    return np.dtype(
        [("precipitation", "f8", each), ("time", "M8[ns]", each), ("missing_hours", "i4")]
    )


class Ranking:
    """A fold that keeps only the windows which could still be among the top storms.

    A storm rules out no more windows than overlap it. So the top storms are among the wettest
    `top` times that many windows, and memory does not grow with the period.
    """

    def __init__(
        self, durations: Durations, top: int, period: Period, cells: int, per_mm: int
    ) -> None:
        self.durations, self.top, self.per_mm = durations, top, per_mm
        self.steps, self.carry = period.steps(durations.stride), Carry(durations, period)
        self.valid = np.zeros(cells, np.int32)
        # For each duration, the sums and the last steps of windows: by cell, wettest first.
        overlapping = (2 * length * durations.phases - 1 for length in durations.hours)
        room = max(len(self.steps), 1)
        self.kept = [np.zeros((2, cells, min(top * n, room)), np.int64) for n in overlapping]

    def add(self, steps: range, counts: Counts) -> None:
        self.valid += len(steps) - count_missing(counts)
        for hours, series, ends in self.carry.extend(steps, counts):
            found = window_sums(series, self.durations.hours, ends)
            for kept, (rows, sums) in zip(self.kept, found, strict=True):
                rivals = np.flatnonzero((sums >= np.maximum(kept[0, :, -1], 1)).any(axis=0))
                ended = hours.start + STEPS_PER_HOUR * np.arange(rows.start, rows.stop, rows.step)
                new = np.stack(np.broadcast_arrays(np.maximum(sums.T[rivals], 0), ended))
                both = np.concatenate([kept[:, rivals], new], axis=2)
                order = np.lexsort((both[1], -both[0]))[np.newaxis, :, : kept.shape[2]]
                kept[:, rivals] = np.take_along_axis(both, order, axis=2)

    def result(self) -> NDArray[Any]:
        answer = np.empty(len(self.valid), _answer_type(self.durations, self.top))
        answer["precipitation"], answer["time"] = np.nan, np.datetime64("NaT", "ns")
        answer["missing_hours"] = -((self.valid - len(self.steps)) // self.durations.phases)
        for number, (sums, steps) in enumerate(self.kept):
            free, span = sums > 0, STEPS_PER_HOUR * self.durations.hours[number]
            for rank in range(self.top):
                if not (cells := np.flatnonzero(free.any(axis=1))).size:
                    break
                chosen = cells, free[cells].argmax(axis=1)
                answer["precipitation"][cells, number, rank] = sums[chosen] / self.per_mm
                answer["time"][cells, number, rank] = as_times(steps[chosen])
                free[cells] &= abs(steps[cells] - steps[chosen][:, np.newaxis]) >= span
        return answer[np.newaxis]
