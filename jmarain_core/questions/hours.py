"""The one-hour fields of a period, with the overlapping ones left out."""

from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.answers.building import (
    HOURLY_RAIN,
    TOTAL_RAIN,
    Label,
    described,
    labelled,
    over_periods,
    over_steps,
)
from jmarain_core.errors import UsageError
from jmarain_core.folding.passes import Counts, Part, fold, to_millimetres
from jmarain_core.folding.rain import RainLike, as_rain
from jmarain_core.language import say
from jmarain_core.periods.calendar import (
    STEPS_PER_HOUR,
    SomeHours,
    by_slab,
    check_reach,
    choices_of,
    choose_period,
    choose_periods,
    positions,
)
from jmarain_core.periods.typed import Moment
from jmarain_core.places.mesh import Box
from jmarain_core.questions.totals import sum_periods

FieldStep = Literal["30min", "1h", SomeHours]


def hourly(
    rain: RainLike,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    step: FieldStep = "1h",
    bbox: Box | None = None,
    day_start: int = 0,
    label: Label = "utc-end",
) -> xr.Dataset:
    """The rain of each hour from `start` to `end`, as `precipitation` (mm, NaN where missing).

    These fields do not overlap, so plain xarray may add them up. With `step="30min"` those in
    between are included, and it may not. A step of "2h", "3h", "6h" or "12h" gives their totals,
    counted from the hour `day_start` in JST, and NaN if any hour is missing.

    `time` is the end of each field in UTC. With `label="jst-start"` it is the start in JST, with no
    zone, so that `resample` and `groupby` give Japan's days and months.
    """
    if step not in get_args(FieldStep):
        raise UsageError(
            say(
                "Fields do not come by {step!r}. Give {choices}.",
                step=step,
                choices=choices_of(FieldStep),
            )
        )
    source, stride = as_rain(rain).within(bbox), 1 if step == "30min" else STEPS_PER_HOUR
    if step in get_args(SomeHours):
        periods = choose_periods(source.known, start, end, step, day_start=day_start)
        sums = sum_periods(source, periods, 1)["total"]
        totals = {"precipitation": (sums.dims, sums.data.astype(np.float32), TOTAL_RAIN)}
        answer = over_periods(totals, source.frame, periods)
        return labelled(described(answer, source.origin, {"precipitation": "total"}), label)
    period = choose_period(source.known, start, end, stride=stride, day_start=day_start)
    check_reach(source.known, period)
    steps = period.steps(stride)
    parts = [Part(part, len(part), partial(_Fields, part)) for part in by_slab(steps)]
    fields = fold(source, parts, np.dtype(np.float32), "hourly")
    variables = {"precipitation": (("time", *source.dims), fields, HOURLY_RAIN)}
    answer = over_steps(variables, source.frame, steps)
    return labelled(described(answer, source.origin, {"precipitation": "rain"}), label)


class _Fields:
    def __init__(self, steps: range, cells: int, per_mm: int) -> None:
        self.steps, self.per_mm = steps, per_mm
        self.fields = np.full((len(steps), cells), np.nan, np.float32)

    def add(self, steps: range, counts: Counts) -> None:
        self.fields[positions(steps, self.steps)] = to_millimetres(counts, self.per_mm)

    def result(self) -> NDArray[Any]:
        return self.fields
