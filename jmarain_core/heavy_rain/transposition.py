"""Storm transposition: what each event would have brought to a place, had it fallen there."""

from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, Unpack

import numpy as np
import xarray as xr
from dask.delayed import delayed

from jmarain_core.answers.building import (
    as_times,
    basin_coordinates,
    described,
    point_coordinates,
    read_from,
)
from jmarain_core.errors import UsageError
from jmarain_core.fields.window import overlap
from jmarain_core.folding.rain import RainLike, as_rain
from jmarain_core.grid import latitudes, longitudes
from jmarain_core.heavy_rain.catalogue import EASTING, EXTENT, NORTHING, Events, read_events
from jmarain_core.heavy_rain.moving import Found, Movable, Move, kept, wettest
from jmarain_core.heavy_rain.reading import Cells, in_rounds, short_durations
from jmarain_core.language import note, say, translate
from jmarain_core.periods.calendar import STEPS_PER_HOUR, Period
from jmarain_core.periods.typed import Moment
from jmarain_core.places.choice import Where, given, outlines
from jmarain_core.places.mesh import cell_at, centre_of
from jmarain_core.places.points import locate
from jmarain_core.places.weights import Place
from jmarain_core.progress import Progress, no_progress
from jmarain_core.questions.storms import check_top
from jmarain_core.tables.notes import listed
from jmarain_core.times import STEP_MINUTES


class _Trial(NamedTuple):
    """One event, and the places that can be moved to it, by their numbers."""

    event: str
    steps: range
    windows: dict[int, range]  # for each duration, which of `steps` may end one
    moves: dict[int, Move]


def transposed_storms(
    rain: RainLike,
    *,
    hours: int | Sequence[int],
    events: Events,
    radius: float,
    top: int = 10,
    start: Moment | None = None,
    end: Moment | None = None,
    progress: Progress = no_progress,
    **where: Unpack[Where],
) -> xr.Dataset:
    """The `top` events by the rain that they bring to a point or basin that is moved to them.

    `events` is what `events` returned or saved. The place moves by whole cells, at most `radius`
    km, to where an event gives it most. The answer is like that of `storms`, with the `event` and
    the place's centre there, `source_lat` and `source_lon`. The last ranks may be NaN. Rain is not
    adjusted for terrain or moisture. This computes when it is called.
    """
    check_top(top)
    if not isinstance(radius, Real) or not float(radius) >= 0:
        raise UsageError(
            say("{radius!r} cannot be a radius. Give 0 km or more, such as 100.", radius=radius)
        )
    source, durations = as_rain(rain), short_durations(hours)
    (period,) = durations.periods(source.known, start, end, None)
    cells, (places, frame) = Cells(source), _places(where)
    catalogue = read_events(events, EXTENT)
    trials = [
        trial
        for event in catalogue.itertuples()
        if (trial := _trial(event, places, float(radius), durations.hours, period))
    ]
    storms: dict[tuple[int, int], list[tuple[str, int, Found]]] = {}
    lacking: dict[str, None] = {}
    results = in_rounds(trials, partial(_task, cells), partial(progress, say("Moving events")))
    for result, trial in zip(results, trials, strict=True):
        for place, by_duration in zip(trial.moves, result, strict=True):
            for length, found in zip(trial.windows, by_duration, strict=True):
                if found is None:
                    lacking[trial.event] = None
                elif found.millimetres > 0:
                    storm = trial.event, trial.steps[found.last_hour], found
                    storms.setdefault((durations.hours.index(length), place), []).append(storm)
    if lacking:
        note(
            say(
                "Some events have no row, since the rain is missing wherever the place can "
                "be moved: {events}.",
                events=listed(lacking, 5),
            )
        )
    if len(catalogue) and not trials:
        note(
            say(
                "No event lies within {radius:g} km of the place and within the period.",
                radius=radius,
            )
        )
    answer = _ranked(storms, min(int(top), len(trials)), len(durations.hours), frame)
    answer = answer.assign_coords(hours=durations.coordinate)
    answer.attrs |= {"searched": translate(str(period), "en"), "radius_km": float(radius)}
    answer = described(answer, source.origin, {"precipitation": "storm"}, **durations.attrs)
    return read_from(answer, events, where.get("points"), where.get("shapes"))


def _places(where: Where) -> tuple[list[Movable], xr.Dataset]:
    """With their coordinates."""
    arguments: dict[str, Any] = dict(given(where))
    if not arguments:
        raise UsageError(say("Say where: give --lat with --lon, --mesh, --points or --shapes."))
    if "shapes" not in arguments:
        cells = locate(**arguments)
        return [
            Movable(np.ones((1, 1)), cell, (0, 0)) for cell in cells.values()
        ], point_coordinates(cells)
    basins = outlines(**arguments)
    from shapely.geometry import shape

    from jmarain_core.places.overlap import cells_under

    polygons = [shape(outline) for outline in basins.values()]
    places = list(map(cells_under, basins, polygons))
    bounds = (polygon.bounds for polygon in polygons)
    return list(map(_movable, places, bounds)), basin_coordinates(places)


def _movable(place: Place, bounds: tuple[float, float, float, float]) -> Movable:
    if place.beyond_grid:
        raise UsageError(
            say(
                "{name} reaches beyond the grid, so it cannot be moved whole. Clip it to the grid.",
                name=place.name,
            )
        )
    west, south, east, north = bounds
    return Movable.of(place, cell_at((south + north) / 2, (west + east) / 2))


def _trial(
    event: Any, places: list[Movable], radius: float, durations: Sequence[int], period: Period
) -> _Trial | None:
    """None if the event is out of reach of every place, or of the period."""
    start, end = (int(time.timestamp()) // (60 * STEP_MINUTES) for time in (event.start, event.end))
    ends = {}
    for hours in durations:
        span = hours * STEPS_PER_HOUR
        first, last = sorted((start + span, end))
        if (first := max(first, period.start + span)) <= (last := min(last, period.end)):
            ends[hours] = first, last
    rows = _true_among((event.south <= latitudes()) & (latitudes() <= event.north))
    cols = _true_among((event.west <= longitudes()) & (longitudes() <= event.east))
    moves = {}
    for number, place in enumerate(places if ends and rows and cols else ()):
        down, across = place.within_reach(radius)
        down, across = overlap(down, rows), overlap(across, cols)
        if down and across and (place.distances(down, across) <= radius).any():
            moves[number] = Move(place, down, across, radius)
    if not moves:
        return None
    earliest = min(first - hours * STEPS_PER_HOUR for hours, (first, _) in ends.items())
    steps = Period(earliest, max(last for _, last in ends.values())).steps()
    windows = {
        hours: range(steps.index(first), steps.index(last) + 1)
        for hours, (first, last) in ends.items()
    }
    return _Trial(event.id, steps, windows, moves)


def _true_among(flags: Any) -> range:
    found = np.flatnonzero(flags)
    return range(int(found[0]), int(found[-1]) + 1) if found.size else range(0)


def _task(cells: Cells, trial: _Trial) -> object:
    moves = list(trial.moves.values())
    under = (move.place.cells_under(move.rows, move.cols) for move in moves)
    rows, cols = (
        range(min(each.start for each in axis), max(each.stop for each in axis))
        for axis in zip(*under, strict=True)
    )
    shape = len(trial.steps), rows, cols
    search = partial(wettest, shape=shape, per_mm=cells.per_mm, moves=moves, windows=trial.windows)
    return delayed(search)(cells.pieces(trial.steps, rows, cols, kept))


def _ranked(
    storms: dict[tuple[int, int], list[tuple[str, int, Found]]],
    top: int,
    durations: int,
    frame: xr.Dataset,
) -> xr.Dataset:
    ((dim, places),) = frame.sizes.items()
    shape, dims = (durations, top, places), ("hours", "rank", dim)
    depth, lat, lon = np.full((3, *shape), np.nan)
    time, event = np.full(shape, "NaT", "M8[ns]"), np.full(shape, "", object)
    for (duration, place), found in storms.items():
        found.sort(key=lambda storm: (-round(storm[2].millimetres, 4), storm[0]))
        for rank, (name, step, best) in enumerate(found[:top]):
            at = duration, rank, place
            event[at], time[at], depth[at] = name, as_times(step), best.millimetres
            lat[at], lon[at] = centre_of(*best.anchor)
    ranks = ("rank", np.arange(1, top + 1, dtype=np.int32), {"long_name": "1 for the wettest"})
    variables = {
        "time": (dims, time, {"long_name": "end of the storm's window, UTC"}),
        "precipitation": (dims, depth, {"long_name": "rainfall of the moved storm", "units": "mm"}),
        "event": (dims, event.astype(str), {"long_name": "id of the event"}),
        "source_lat": (dims, lat, {"long_name": "where the place was moved to", **NORTHING}),
        "source_lon": (dims, lon, {"long_name": "where the place was moved to", **EASTING}),
    }
    return xr.Dataset(variables, {**frame.coords.variables, "rank": ranks})
