"""The one-hour fields of a period, with the overlapping ones left out."""

from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.errors import UsageError
from jmarain_core.folding.passes import Counts, Part, fold, to_millimetres
from jmarain_core.folding.rain import RainLike, as_rain
from jmarain_core.folding.window import by_slab
from jmarain_core.periods.calendar import HOUR, choose_period, positions
from jmarain_core.periods.typed import Moment
from jmarain_core.places.mesh import Box
from jmarain_core.questions.answers import HOURLY_RAIN, over_stamps


def hourly(
    rain: RainLike,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    step: Literal["1h", "30min"] = "1h",
    bbox: Box | None = None,
) -> xr.Dataset:
    """The rain of each hour from `start` to `end`, as `precipitation` (mm, NaN where missing).

    These fields do not overlap, so plain xarray may add them up. With `step="30min"` those in
    between are included, and it may not.
    """
    if step not in ("1h", "30min"):
        raise UsageError(f"Fields do not come by {step!r}. Give 1h or 30min, or take totals.")
    source, stride = as_rain(rain).within(bbox), HOUR if step == "1h" else 1
    stamps = choose_period(source.known, start, end, stride=stride).stamps(stride)
    parts = [Part(part, len(part), partial(_Fields, part)) for part in by_slab(stamps)]
    fields = fold(source, parts, np.dtype(np.float32), "hourly")
    variables = {"precipitation": (("time", *source.dims), fields, HOURLY_RAIN)}
    return over_stamps(variables, source.frame, stamps)


class _Fields:
    def __init__(self, stamps: range, cells: int, per_mm: int) -> None:
        self.stamps, self.per_mm = stamps, per_mm
        self.fields = np.full((len(stamps), cells), np.nan, np.float32)

    def add(self, stamps: range, counts: Counts) -> None:
        self.fields[positions(stamps, self.stamps)] = to_millimetres(counts, self.per_mm)

    def result(self) -> NDArray[Any]:
        return self.fields
