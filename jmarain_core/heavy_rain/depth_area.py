"""Depth, area and duration (DAD解析): the greatest mean depth over at least so large an area."""

import math
from collections.abc import Sequence
from functools import partial
from numbers import Real

import numpy as np
import xarray as xr
from dask.delayed import delayed

from jmarain_core.answers.building import as_times, described
from jmarain_core.errors import UsageError
from jmarain_core.folding.rain import RainLike, as_rain
from jmarain_core.heavy_rain.blocks import HUNDREDTHS, Survey, Week, latitude, longitude
from jmarain_core.heavy_rain.catalogue import EASTING, NORTHING
from jmarain_core.heavy_rain.deepest import Deepest, search_week
from jmarain_core.heavy_rain.reading import in_rounds, short_durations
from jmarain_core.language import say, translate
from jmarain_core.periods.typed import Moment
from jmarain_core.places.mesh import Box
from jmarain_core.progress import Progress, no_progress

AREAS_KM2 = (25, 100, 500, 1000, 5000, 10000)
_LARGEST_KM2 = 10**8  # ten times the grid


def depth_area(
    rain: RainLike,
    *,
    hours: int | Sequence[int],
    areas: float | Sequence[float] = AREAS_KM2,
    start: Moment | None = None,
    end: Moment | None = None,
    bbox: Box | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """The greatest mean `depth` (mm) along `hours` and `area` (km²), and the patch that has it.

    Patches are the 5 km blocks with at least 1, 2, 3… mm that join. The chosen one is `patch` km²
    large, ended at `time` (UTC), has its peak at `lat` and `lon`, and is `truncated` if it adjoins
    rain that is not known. All are NaN where no patch is so large. This computes when it is called.
    """
    source, durations, asked = as_rain(rain), short_durations(hours), _checked(areas)
    (period,) = durations.periods(source.known, start, end, None)
    survey = Survey(source, period, bbox, max(durations.hours) - 1)
    sizes = [max(math.ceil(round(HUNDREDTHS * km2, 6)), 1) for km2 in asked]
    deepest = {length: [Deepest()] * len(sizes) for length in sorted(durations.hours)}

    def task(week: Week) -> object:
        search = partial(
            search_week, week=week, per_mm=survey.per_mm, sizes=sizes, so_far=dict(deepest)
        )
        return delayed(search)(survey.sums(week))

    for week in in_rounds(survey.weeks, task, partial(progress, say("Searching weeks"))):
        for length, found in week.items():
            pairs = zip(deepest[length], found, strict=True)
            deepest[length] = [max(pair, key=lambda patch: patch.order) for pair in pairs]
    table = np.array(list(deepest.values()), float)
    mean, step, i, j, size, is_open = np.moveaxis(np.where(table[..., :1] > 0, table, np.nan), 2, 0)
    time = np.where(mean > 0, as_times(np.nan_to_num(step)), np.datetime64("NaT", "ns"))
    dims, flags = ("hours", "area"), {"flag_values": [0.0, 1.0], "flag_meanings": "False True"}
    answer = xr.Dataset(
        {
            "depth": (dims, mean / survey.per_mm, {"long_name": "mean rainfall", "units": "mm"}),
            "patch": (dims, size / HUNDREDTHS, {"long_name": "area of the patch", "units": "km2"}),
            "time": (dims, time, {"long_name": "end of the patch's window, UTC"}),
            "lat": (dims, latitude(i + 0.5), {"long_name": "centre of its peak", **NORTHING}),
            "lon": (dims, longitude(j + 0.5), {"long_name": "centre of its peak", **EASTING}),
            "truncated": (dims, is_open, {"long_name": "adjoins rain that is not known", **flags}),
        },
        {
            "hours": ("hours", np.array(list(deepest), np.int32), durations.coordinate[2]),
            "area": ("area", asked, {"long_name": "least area of the patch", "units": "km2"}),
        },
        {"searched": translate(str(period), "en")},
    )
    return described(answer, source.origin, {"depth": "areal_depth"}, **durations.attrs)


def _checked(areas: float | Sequence[float]) -> list[float]:
    given = np.ravel(np.asarray(areas, object)).tolist()
    if not given or not all(
        isinstance(km2, Real) and 0 < float(km2) < _LARGEST_KM2 for km2 in given
    ):
        raise UsageError(
            say("{areas!r} cannot be areas. Give km² above 0, such as 25,100,500.", areas=areas)
        )
    return sorted({float(km2) for km2 in given})
