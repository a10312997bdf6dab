"""Series at points and over basins."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from math import inf
from typing import Any, Literal, get_args

import dask.array as da
import numpy as np
import xarray as xr

from jmarain_core.answers.building import (
    HOURLY_RAIN,
    MISSING_HOURS,
    VALID_FRACTION,
    Label,
    basin_coordinates,
    described,
    labelled,
    over_steps,
    point_coordinates,
    read_from,
)
from jmarain_core.errors import UsageError
from jmarain_core.extras import require
from jmarain_core.folding.rain import Rain, RainLike, Values, as_rain
from jmarain_core.folding.sampling import sample
from jmarain_core.folding.stored import Stored
from jmarain_core.language import say
from jmarain_core.periods.calendar import (
    STEPS_PER_HOUR,
    Grouping,
    Period,
    check_reach,
    choices_of,
    choose_periods,
    positions,
)
from jmarain_core.periods.typed import Moment
from jmarain_core.places.choice import Shapes, Where, given
from jmarain_core.places.points import Angles, Codes, Points, locate
from jmarain_core.places.weights import Place
from jmarain_core.questions.coverage import check_min_coverage, is_covered
from jmarain_core.questions.indices import (
    EffectiveRain,
    Model,
    SoilWater,
    index_variables,
    spun_up,
    with_spin_up,
)
from jmarain_core.questions.totals import mean_fraction, sum_periods

Step = Literal["30min", "1h", Grouping, "all"]


def point_series(
    rain: RainLike,
    *,
    lat: Angles | None = None,
    lon: Angles | None = None,
    mesh: Codes | None = None,
    points: Points | None = None,
    name_field: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    skip_unusable: bool = False,
    start: Moment | None = None,
    end: Moment | None = None,
    step: Step = "1h",
    day_start: int = 0,
    min_coverage: float = 1.0,
    soil_water: bool = False,
    half_lives: Sequence[float] = (),
    label: Label = "utc-end",
) -> xr.Dataset:
    """`precipitation` (mm) and `missing_hours` along `time` and `point`.

    Give `lat` and `lon`, or `mesh`, each one or a list; or `points`: a CSV file, workbook, GIS
    file, DataFrame, or a mapping of names to (lat, lon) or mesh codes. `soil_water` adds the soil
    water index, and `half_lives` effective rainfall, both spun up on the store. `step="all"`
    gives one total of the whole period. `label` is as in `hourly`, and the rest as in `total`.
    """
    options = _Options(start, end, step, day_start, min_coverage, soil_water, half_lives)
    cells = locate(
        lat,
        lon,
        mesh,
        points,
        name_field=name_field,
        layer=layer,
        crs=crs,
        skip_unusable=skip_unusable,
    )
    rows, cols = np.transpose(list(cells.values()))[..., np.newaxis]
    places = list(map(Place, cells, rows, cols, repeat(np.ones(1))))
    series = _series(as_rain(rain), places, point_coordinates(cells), options)
    series["precipitation"].attrs["ancillary_variables"] = "missing_hours"
    return read_from(labelled(series.drop_vars("valid_fraction"), label), points)


def basin_series(
    rain: RainLike,
    shapes: Shapes,
    *,
    name_field: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    dissolve: bool = False,
    skip_unusable: bool = False,
    start: Moment | None = None,
    end: Moment | None = None,
    step: Step = "1h",
    day_start: int = 0,
    min_coverage: float = 1.0,
    soil_water: bool = False,
    half_lives: Sequence[float] = (),
    label: Label = "utc-end",
) -> xr.Dataset:
    """Mean `precipitation` (mm), `valid_fraction` and `missing_hours` along `time` and `basin`.

    `shapes` is a GIS file, a GeoDataFrame, or a mapping of names to geometries in longitude and
    latitude; `crs` overrides their coordinate system. A mean is over the area that has data,
    and is NaN if that fraction of the area and hours is under `min_coverage`.
    The other options are those of `point_series`.
    """
    require("gis", "A basin's mean", "exactextract", "pyogrio", "pyproj", "shapely")
    from jmarain_core.places.overlap import basin_places

    options = _Options(start, end, step, day_start, min_coverage, soil_water, half_lives)
    source = as_rain(rain)
    places = basin_places(
        shapes,
        name_field=name_field,
        layer=layer,
        crs=crs,
        dissolve=dissolve,
        skip_unusable=skip_unusable,
    )
    series = _series(source, places, basin_coordinates(places), options)
    return read_from(labelled(series, label), shapes)


def series_at(rain: RainLike, where: Where, **options: Any) -> xr.Dataset:
    """The series of points or of basins, whichever `where` gives."""
    arguments: dict[str, Any] = {**given(where), **options}
    if "shapes" in arguments:
        return basin_series(rain, **arguments)
    return point_series(rain, **arguments)


@dataclass(frozen=True)
class _Options:
    start: Moment | None
    end: Moment | None
    step: Step
    day_start: int
    min_coverage: float
    soil_water: bool
    half_lives: Sequence[float]

    def __post_init__(self) -> None:
        check_min_coverage(self.min_coverage)
        if self.step not in get_args(Step):
            raise UsageError(
                say(
                    "{step!r} is not a step. Give {choices}.",
                    step=self.step,
                    choices=choices_of(Step),
                )
            )
        if self.models() and self.step == "30min":
            raise UsageError(
                say(
                    "The soil water index and effective rainfall move by whole hours. "
                    "Give a step of 1h or longer."
                )
            )

    def models(self) -> dict[str, Model]:
        models: dict[str, Model] = {"soil_water_index": SoilWater()} if self.soil_water else {}
        for hours in self.half_lives:
            models[f"effective_rainfall_{hours:g}h".replace(".", "_")] = EffectiveRain(hours)
        return models


def _series(rain: Rain, places: list[Place], frame: xr.Dataset, options: _Options) -> xr.Dataset:
    stride = 1 if options.step == "30min" else STEPS_PER_HOUR
    is_summed = options.step not in ("30min", "1h")
    by = options.step if is_summed and options.step != "all" else None
    periods = choose_periods(
        rain.known, options.start, options.end, by, stride=stride, day_start=options.day_start
    )
    whole = Period(periods[0].start, periods[-1].end)
    check_reach(rain.known, whole, len(places) * 8760 if is_summed else inf)
    steps = whole.steps(stride)
    models, least, (dim,) = options.models(), options.min_coverage, frame.dims
    read = max([steps, *(spun_up(model, steps) for model in models.values())], key=len)
    sampled = sample(with_spin_up(rain, read, steps) if models else rain, places, read)

    def along(values: da.Array, held: range) -> Rain:
        return Rain(Values(values, np.array(held)), held, (dim,), frame)

    mean, fraction = (sampled[name][positions(steps, read)] for name in ("mean", "valid_fraction"))
    if models and isinstance(rain.source, Stored):  # rain outside a selection is for indices alone
        selected = rain.source.holds(steps)[:, np.newaxis]
        mean, fraction = da.where(selected, mean, np.nan), fraction * selected
    if is_summed:
        series = sum_periods(along(mean, steps), periods, 0).rename(total="precipitation")
        series["valid_fraction"] = mean_fraction(along(fraction, steps), periods)
    else:
        variables = {
            "precipitation": (("time", dim), mean, HOURLY_RAIN),
            "missing_hours": (("time", dim), (fraction == 0).astype(np.int32), MISSING_HOURS),
            "valid_fraction": (("time", dim), fraction, VALID_FRACTION),
        }
        series = over_steps(variables, frame, steps)
    amounts = series["precipitation"]
    accepted = da.where(is_covered(series["valid_fraction"].data, least), amounts.data, np.nan)
    attrs = amounts.attrs | {"ancillary_variables": "valid_fraction"}
    series["precipitation"] = (amounts.dims, accepted, attrs)
    for name, model in models.items():
        hours = da.where(is_covered(sampled["valid_fraction"], least), sampled["mean"], np.nan)
        names = (name, f"{name}_missing_hours")
        index = xr.Dataset(index_variables(model, along(hours, read), steps, least, names))
        series.update(
            index.isel(time=[steps.index(each.end) for each in periods]) if is_summed else index
        )
    quantities = {"precipitation": "total" if is_summed else "rain"} | {
        name: "soil_water_index" if isinstance(model, SoilWater) else "effective_rainfall"
        for name, model in models.items()
    }
    series = series.assign_attrs(min_coverage=float(least))
    return described(series, rain.origin, quantities, min_coverage=float(least))
