"""A design storm: the depth to plan for, its intensity formula, and its hyetographs."""

from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, Unpack

import numpy as np
import xarray as xr

from jmarain_core.design import cautions, intensity
from jmarain_core.design.annual import Annual, as_annual, every_year, stating
from jmarain_core.design.deferred import deferred
from jmarain_core.design.depths import DEPTHS, fit_table
from jmarain_core.design.distributions import DISTRIBUTIONS, Floats
from jmarain_core.design.intensity import FEWEST_DURATIONS, FORMULAS
from jmarain_core.design.method import Method, period_coordinate
from jmarain_core.design.observed import is_series, observe
from jmarain_core.design.places import each_place, is_map, name_of, place_dims, place_names
from jmarain_core.design.review import GREATEST_STRETCH, design_cautions
from jmarain_core.errors import UsageError
from jmarain_core.language import say
from jmarain_core.places.choice import Where, given
from jmarain_core.progress import Progress, no_progress
from jmarain_core.questions.series import series_at

LONGEST_HOURS = 366 * 24
DESIGNING = say("Designing the storms of places")
_USUAL_PERIODS = (2, 5, 10, 20, 30, 50, 100)
_LONG_NAMES = {
    "design_distribution": "distribution that the design depths are of",
    "design_depth": "depth of the design period, times the factor",
    "a": "a in r = a / (t^n + b), with r in mm/h and t in minutes",
    "b": "b in r = a / (t^n + b)",
    "n": "n in r = a / (t^n + b)",
    "rms_error": "root mean square error of the formula, in mm/h",
    "design_formula": "formula with the least squared error",
    "centre": "hourly rainfall, with the peak in the centre",
    "rear": "hourly rainfall, with the peak at the end",
    "ratio": "design depth over the storm's own",
    "stretched": "hourly rainfall of the storm, times the ratio",
    "over_stretched": "the ratio exceeds 2",
    "too_intense": "stretched, it exceeds jackknife + error at a shorter duration",
    "cautions": "what to beware of",
}
_IN_MM = ("design_depth", "centre", "rear", "stretched")


def design_storm(
    rain: Annual,
    *,
    return_period: float,
    hours: int,
    distribution: str | None = None,
    gev_shape: float | None = None,
    factor: float = 1.0,
    min_coverage: float | None = None,
    top: int = 5,
    sheet: str | None = None,
    **where: Unpack[Where],
) -> xr.Dataset:
    """The storm of so many `hours` to design for, at each place.

    `rain` is a store, with places as for `point_series` or `basin_series`; an hourly series of
    theirs; or annual maxima as for `frequency`. Of hourly rain, a year counts if the fraction
    `min_coverage` of it has data: by default, all of it. `distribution` overrides the rule for
    choosing one, as does `gev_shape`, which takes GEV with that k. `factor` multiplies the depths,
    as 1.1 does for 2 °C of warming.

    The result holds the annual `maximum` and all that `frequency` gives; `design_depth` along
    `hours`; each formula's `a`, `b` and `n`; the `centre` and `rear` hyetographs along `hour`;
    from a series, its `top` storms `stretched`, each by its `ratio`; and `cautions`.
    """
    brief = Brief(return_period, hours, distribution, gev_shape, factor)
    rain = series_at(rain, where) if given(where) else rain
    return design_of(rain, brief, min_coverage, top, sheet)


def design_of(
    rain: Annual,
    brief: "Brief",
    min_coverage: float | None,
    top: int,
    sheet: str | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    hours = int(brief.hours)
    if is_series(rain):
        record = observe(rain, hours, 1.0 if min_coverage is None else min_coverage, top)
    elif min_coverage is not None:
        raise UsageError(
            say("Annual maxima have no hours to count. Give --min-coverage to `maxima`.")
        )
    else:
        record = as_annual(rain, hours, sheet, keep_others=True)
        if is_map(record):
            raise UsageError(
                say(
                    "A design storm is for a point or basin, and these maxima are a map. Give the "
                    "store and a place, such as --shapes basins.geojson."
                )
            )
        record = every_year(record)
    design = deferred(record, partial(_design, brief, progress), partial(_check, brief), _review)
    return stating(design, record, DEPTHS | {"design_depth": "depth", "maximum": "maximum"})


@dataclass(frozen=True)
class Brief:
    return_period: float
    hours: int
    distribution: str | None
    gev_shape: float | None
    factor: float

    def __post_init__(self) -> None:
        if np.ndim(self.return_period) or np.ndim(self.hours):
            raise UsageError(say("A design storm has one return period and one duration."))
        period_coordinate(self.return_period)
        if not isinstance(self.hours, Real) or self.hours not in range(1, LONGEST_HOURS + 1):
            raise UsageError(
                say(
                    "A storm cannot last {hours} hours. Give a whole number, up to {longest:,}.",
                    hours=self.hours,
                    longest=LONGEST_HOURS,
                )
            )
        Method(self.distribution, self.gev_shape)
        if not 0 < self.factor <= 3:
            raise UsageError(
                say(
                    "The factor cannot be {factor}. Give one such as 1.1, up to 3.",
                    factor=self.factor,
                )
            )

    @property
    def method(self) -> Method:
        return Method(self.distribution, self.gev_shape)


def formula_of(place: xr.Dataset) -> intensity.Formula | None:
    if not (name := place["design_formula"].item()):
        return None
    row = place.sel(formula=name)
    return intensity.Formula(name, *(float(row[each]) for each in ("a", "b", "n", "rms_error")))


def _check(brief: Brief, record: xr.Dataset) -> None:
    cautions.check_some_place_has_enough_years(record.sel(hours=[brief.hours]))


def _design(brief: Brief, progress: Progress, record: xr.Dataset) -> xr.Dataset:
    periods = period_coordinate([*_USUAL_PERIODS, brief.return_period])
    fits = fit_table(record, periods, list(DISTRIBUTIONS), brief.method)
    fits = fits.merge(record, compat="override").assign_coords(
        formula=np.array(FORMULAS, object), hour=np.arange(1, int(brief.hours) + 1)
    )
    fits.attrs = record.attrs | {
        "design_return_period": brief.return_period,
        "design_hours": int(brief.hours),
        "factor": float(brief.factor),
        **brief.method.attrs,
    }
    designs, count = [], len(place_names(fits))
    for place in each_place(fits):
        designs.append(_design_place(brief, place))
        progress(DESIGNING, len(designs), count)
    dims = place_dims(record)
    for name, first in designs[0].items():
        values = np.stack([each[name].values for each in designs])
        attrs = {"long_name": _LONG_NAMES[name]} | ({"units": "mm"} if name in _IN_MM else {})
        fits[name] = ((*dims, *first.dims), values if dims else values[0, ...], attrs)
    return fits


def _design_place(brief: Brief, place: xr.Dataset) -> dict[str, xr.Variable]:
    at_period = place.sel(return_period=brief.return_period)
    name = _distribution_for(brief, at_period.sel(hours=brief.hours))
    fit = at_period.sel(distribution=name or "gumbel")
    lengths, depths = (
        place["hours"].values,
        fit["depth"].values * (brief.factor if name else np.nan),
    )
    found = {"design_distribution": _text(name), "design_depth": xr.Variable("hours", depths)}
    found |= _formulas(lengths, depths, brief.hours)
    if "storm_rain" in place:
        ratio = depths[lengths == brief.hours] / place["storm_depth"].variable
        stretched = ratio * place["storm_rain"].variable
        limits = (fit["jackknife"] + fit["jackknife_error"]).values * brief.factor
        shorter = lengths < brief.hours
        peaks = intensity.wettest(stretched.values, lengths[shorter])
        too_intense = xr.Variable("rank", (peaks > limits[shorter]).any(axis=1))
        found |= {"ratio": ratio, "stretched": stretched, "too_intense": too_intense}
        found["over_stretched"] = ratio > GREATEST_STRETCH
    return found | {"cautions": _text(" ".join(design_cautions(place.assign(found))))}


def _distribution_for(brief: Brief, fits: xr.Dataset) -> str:
    """The one that was asked for, or adopted, or that fits least badly. Empty if there is none."""
    if name := brief.method.named:
        return name if fits["depth"].sel(distribution=name) >= 0 else ""
    names, slsc = fits["distribution"].values, fits["slsc"].values
    possible = ~np.isnan(slsc) & ~(
        fits["upper_bound"].values < np.fmax.reduce(fits["maximum"].values)
    )
    sound = possible & ~np.isnan(fits["jackknife"].values)
    for among in (fits["adopted"].values, sound, possible):
        if among.any():
            return str(names[among][slsc[among].argmin()])
    return ""


def _formulas(lengths: Floats, depths: Floats, hours: int) -> dict[str, xr.Variable]:
    fitted = depths > 0
    numbers, blocks, name = np.full((4, len(FORMULAS)), np.nan), np.full(int(hours), np.nan), ""
    if fitted.sum() >= FEWEST_DURATIONS:
        formulas = intensity.fit_formulas(60.0 * lengths[fitted], (depths / lengths)[fitted])
        for column, each in zip(numbers.T, formulas, strict=False):  # 君島's may be left out
            column[:] = each.a, each.b, each.n, each.rms_error
        best = intensity.best_of(formulas)
        name, added = best.name, best.blocks(60 * hours)
        blocks = added if (added >= 0).all() else blocks
    return {
        **{
            key: xr.Variable("formula", row)
            for key, row in zip(("a", "b", "n", "rms_error"), numbers, strict=True)
        },
        "design_formula": _text(name),
        "centre": xr.Variable("hour", intensity.centred(blocks)),
        "rear": xr.Variable("hour", intensity.rear_loaded(blocks)),
    }


def _text(text: str) -> xr.Variable:
    return xr.Variable((), np.array(text, object))


def _review(record: xr.Dataset, design: xr.Dataset) -> None:
    if design["design_depth"].isnull().all():
        asked: dict[str, Any] = {
            "hours": [design.attrs["design_hours"]],
            "distribution": [design.attrs.get("distribution", "gumbel")],
            "return_period": [2],
        }
        raise cautions.refusal(design.sel(asked))
    cautions.log_some(
        cautions.named(name_of(place), each)
        for place in each_place(design)
        for each in design_cautions(place)
    )
