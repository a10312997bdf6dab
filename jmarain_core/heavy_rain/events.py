"""Every heavy-rain event: the areas of heavy rain that are linked from one hour to the next."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from dask.delayed import delayed
from scipy.cluster.hierarchy import DisjointSet

from jmarain_core.answers.building import as_times, described
from jmarain_core.folding.rain import RainLike, as_rain
from jmarain_core.heavy_rain.blocks import (
    HEIGHT,
    HUNDREDTHS,
    WIDTH,
    Survey,
    Week,
    latitude,
    longitude,
)
from jmarain_core.heavy_rain.catalogue import COLUMNS, TIMES
from jmarain_core.heavy_rain.linking import WINDOW_HOURS, Area, Findings, find_areas
from jmarain_core.heavy_rain.reading import in_rounds
from jmarain_core.language import say, translate
from jmarain_core.periods.calendar import STEPS_PER_HOUR, Period
from jmarain_core.periods.typed import Moment
from jmarain_core.places.mesh import Box, mesh_code
from jmarain_core.progress import Progress, no_progress
from jmarain_core.questions.durations import choose_durations
from jmarain_core.times import JST, time_of

_WINDOW_STEPS = WINDOW_HOURS * STEPS_PER_HOUR


def events(
    rain: RainLike,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    bbox: Box | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """Every heavy-rain event, along `id`: its times (UTC), peak, extent and shape.

    An event is all the areas of 80 mm in 3 hours, with 500 km² and a peak of 100 mm, that share a
    5 km block from one hour to the next. It is `truncated` if missing rain, or the edge of the
    period or box, may hide part of it. This computes when it is called.
    """
    source = as_rain(rain)
    durations = choose_durations(WINDOW_HOURS, None, "on-the-hour", 0)
    (period,) = durations.periods(source.known, start, end, None)
    survey = Survey(source, period, bbox, WINDOW_HOURS)

    def task(week: Week) -> object:
        return delayed(partial(find_areas, week=week, per_mm=survey.per_mm))(survey.sums(week))

    found = Findings([], [], [])
    for week in in_rounds(survey.weeks, task, partial(progress, say("Searching weeks"))):
        found.areas.extend(week.areas)
        found.links.extend(week.links)
        found.truncated.extend(week.truncated)
    rows = sorted(_rows(found, period, survey.per_mm), key=lambda row: (row["start"], row["id"]))
    variables = {}
    for name, (dtype, attrs) in COLUMNS.items():
        values = [row[name] for row in rows]
        variables[name] = (
            "id",
            as_times(values) if name in TIMES else np.array(values, dtype),
            attrs,
        )
    answer = xr.Dataset(variables, attrs={"searched": translate(str(period), "en")}).set_coords(
        "id"
    )
    return described(answer, source.origin, {"peak": "event_peak"}, **durations.attrs)


def _rows(found: Findings, period: Period, per_mm: int) -> Iterator[dict[str, Any]]:
    linked = DisjointSet([area.key for area in found.areas])
    for link in found.links:
        linked.merge(link.earlier, link.later)
    groups: dict[Any, list[Area]] = defaultdict(list)
    for area in sorted(found.areas):  # so that `max` takes the first of equals
        groups[linked[area.key]].append(area)
    steady = [link for link in found.links if link.is_steady]
    middles = {link.earlier for link in steady} & {link.later for link in steady}
    truncated = set(found.truncated)
    for areas in groups.values():
        wettest = max(areas, key=lambda area: area.peak)
        largest = max(areas, key=lambda area: area.size)
        step, i, j = wettest.key
        start, end = areas[0].key[0] - _WINDOW_STEPS, areas[-1].key[0]
        north, south, west, east = zip(*(area.edges for area in areas), strict=True)
        yield {
            "id": f"{time_of(step).astimezone(JST):%Y%m%d%H}-{mesh_code(HEIGHT * i, WIDTH * j)}",
            "start": start,
            "end": end,
            "time_of_peak": step,
            "peak": wettest.peak / per_mm,
            "lat": latitude(i + 0.5),
            "lon": longitude(j + 0.5),
            "area": largest.size / HUNDREDTHS,
            "aspect": largest.aspect,
            "west": longitude(min(west)),
            "south": latitude(max(south)),
            "east": longitude(max(east)),
            "north": latitude(min(north)),
            "band_hours": len({area.key[0] for area in areas if area.holds_band}),
            "linear_stationary": any(area.key in middles for area in areas),
            # The windows before and after the period are unknown.
            "truncated": start == period.start
            or end == period.end
            or any(area.key in truncated for area in areas),
        }
