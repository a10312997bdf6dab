"""A design storm: the depth to plan for, its intensity formula, and its hyetographs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from jmarain_core.design import intensity
from jmarain_core.design.annual import (
    Annual,
    as_annual,
    each_place,
    every_year,
    is_map,
    place_dims,
    with_hours,
)
from jmarain_core.design.cautions import Caution, log_some, named
from jmarain_core.design.deferred import deferred
from jmarain_core.design.depths import cautions_of, fit_table, period_coordinate, refusal
from jmarain_core.design.distributions import DISTRIBUTIONS, Floats, distribution_named
from jmarain_core.design.fitting import SLSC_LIMIT
from jmarain_core.design.intensity import FEWEST_DURATIONS, FORMULAS
from jmarain_core.design.observed import is_series, observe
from jmarain_core.errors import UsageError
from jmarain_core.places.choice import Where, given
from jmarain_core.questions.series import series_at
from jmarain_core.times import JST

GREATEST_STRETCH = 2
_USUAL_PERIODS = (2, 5, 10, 20, 30, 50, 100)
_FORMULA_OFF = 0.05  # the share of the design depth by which a hyetograph may differ unremarked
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
    choosing one. `factor` multiplies the depths, as 1.1 does for 2 °C of warming.

    The result holds the annual `maximum` and all that `frequency` gives; `design_depth` along
    `hours`; each formula's `a`, `b` and `n`; the `centre` and `rear` hyetographs along `hour`;
    from a series, its `top` storms `stretched`, each by its `ratio`; and `cautions`.
    """
    brief = Brief(return_period, hours, distribution, factor)
    rain = series_at(rain, where) if given(where) else rain
    if is_series(rain):
        record = observe(rain, int(hours), 1.0 if min_coverage is None else min_coverage, top)
    elif min_coverage is not None:
        raise UsageError("Annual maxima have no hours to count. Give --min-coverage to `maxima`.")
    else:
        record = as_annual(rain, sheet=sheet)
        if is_map(record):
            raise UsageError(
                "A design storm is for a point or basin, and these maxima are a map. Give the "
                "store and a place, such as --shapes basins.geojson."
            )
        chosen = with_hours(record, [int(hours)])
        record = every_year(chosen if record.sizes["hours"] == 1 else record)
    return deferred(record, partial(_design, brief), _review)


@dataclass(frozen=True)
class Brief:
    return_period: float
    hours: int
    distribution: str | None
    factor: float

    def __post_init__(self) -> None:
        if np.ndim(self.return_period) or np.ndim(self.hours):
            raise UsageError("A design storm has one return period and one duration.")
        period_coordinate(self.return_period)
        if not isinstance(self.hours, int | float | np.number) or self.hours % 1 or self.hours < 1:
            raise UsageError(f"A storm cannot last {self.hours} hours. Give a whole number.")
        if self.distribution is not None:
            distribution_named(self.distribution)
        if not 0 < self.factor <= 3:
            raise UsageError(f"The factor cannot be {self.factor}. Give one such as 1.1, up to 3.")


def storm_names(place: xr.Dataset) -> dict[int, str]:
    """By position, the JST date on which each storm ended, and its hour if two share a date."""
    if "storm_time" not in place:
        return {}
    times = pd.DatetimeIndex(place["storm_time"].values).dropna().tz_localize("UTC").tz_convert(JST)
    form = "%Y-%m-%d" if times.normalize().is_unique else "%Y-%m-%dT%H:%M"
    return dict(enumerate(times.strftime(form)))


def formula_of(place: xr.Dataset) -> intensity.Formula | None:
    if not (name := place["design_formula"].item()):
        return None
    row = place.sel(formula=name)
    return intensity.Formula(name, *(float(row[each]) for each in ("a", "b", "n", "rms_error")))


def design_cautions(place: xr.Dataset) -> list[Caution]:
    """All that the engineer must be told of one place's design."""
    name, period = place["design_distribution"].item(), place.attrs["design_return_period"]
    names = [name or place.attrs.get("distribution", "gumbel")]
    found = cautions_of(place.sel(distribution=names, return_period=[period]))
    return [*found, *_about_design(place)] if name else found


def _about_design(place: xr.Dataset) -> Iterator[Caution]:
    design = place.sel(hours=place.attrs["design_hours"])
    if not (design["slsc"] <= SLSC_LIMIT).any():
        yield Caution("none passes", [design["hours"].item()] * (place.sizes["hours"] > 1))
        if "distribution" not in place.attrs:
            yield Caution("least slsc", distribution=place["design_distribution"].item())
    fitted = place["hours"].values[place["design_depth"].notnull().values]
    total, depth = place["centre"].values.sum(), float(design["design_depth"])
    if len(fitted) < FEWEST_DURATIONS:
        yield Caution("no formula", fewest=FEWEST_DURATIONS, count=len(fitted))
    elif np.isnan(total):
        yield Caution("negative")
    else:
        if abs(off := total / depth - 1) > _FORMULA_OFF:
            yield Caution("formula off", total=total, off=off)
        if fitted[0] > 1:
            yield Caution("peak beyond", shortest=fitted[0])
    if storms := storm_names(place):
        for kind in ("over_stretched", "too_intense"):
            if dates := [date for at, date in storms.items() if place[kind].values[at]]:
                yield Caution(kind.replace("_", " "), dates=dates)


def _design(brief: Brief, record: xr.Dataset) -> xr.Dataset:
    periods = period_coordinate([*_USUAL_PERIODS, brief.return_period])
    fits = fit_table(record, periods, list(DISTRIBUTIONS)).merge(record, compat="override")
    fits = fits.assign_coords(
        formula=np.array(FORMULAS, object), hour=np.arange(1, int(brief.hours) + 1)
    )
    fits.attrs = record.attrs | {
        "design_return_period": brief.return_period,
        "design_hours": int(brief.hours),
        "factor": float(brief.factor),
        **({"distribution": brief.distribution} if brief.distribution else {}),
    }
    designs = [_design_place(brief, place) for place in each_place(fits)]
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
    cautions = design_cautions(place.assign(found))
    return found | {"cautions": _text(" ".join(each.text() for each in cautions))}


def _distribution_for(brief: Brief, fits: xr.Dataset) -> str:
    """The one that was asked for, or adopted, or that fits least badly. Empty if there is none."""
    if brief.distribution:
        return brief.distribution if fits["depth"].sel(distribution=brief.distribution) >= 0 else ""
    if fits["adopted"].any():
        return str(fits["adopted"].idxmax().item())
    return str(fits["slsc"].idxmin().item()) if fits["slsc"].notnull().any() else ""


def _formulas(lengths: Floats, depths: Floats, hours: int) -> dict[str, xr.Variable]:
    fitted = depths > 0
    numbers, blocks, name = np.full((4, len(FORMULAS)), np.nan), np.full(int(hours), np.nan), ""
    if fitted.sum() >= FEWEST_DURATIONS:
        formulas = intensity.fit_formulas(60.0 * lengths[fitted], (depths / lengths)[fitted])
        numbers = np.transpose([(each.a, each.b, each.n, each.rms_error) for each in formulas])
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
        raise refusal(design.sel(asked))
    log_some(named(place, each) for place in each_place(design) for each in design_cautions(place))
