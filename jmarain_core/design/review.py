"""What an engineer must be told about one place's design storm."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from jmarain_core.design import cautions
from jmarain_core.design.fitting import SLSC_LIMIT
from jmarain_core.design.intensity import FEWEST_DURATIONS
from jmarain_core.design.method import USUAL_DISTRIBUTION
from jmarain_core.design.names import DISTRIBUTION_NAMES, duration_name
from jmarain_core.design.recommended import USUAL_SHAPE
from jmarain_core.language import Message, joined, say
from jmarain_core.times import JST

GREATEST_STRETCH = 2
_FORMULA_OFF = 0.01  # the share of the design depth by which a hyetograph may differ unremarked
_LONG_RECORD = 50  # years, from which the rule's depth is as good as the recommended one
_DEPTHS_APART = 1.1


def design_cautions(place: xr.Dataset) -> list[Message]:
    name, period = place["design_distribution"].item(), place.attrs["design_return_period"]
    names = [name or place.attrs.get("distribution", USUAL_DISTRIBUTION)]
    (found,) = cautions.about_places(place.sel(distribution=names, return_period=[period]))
    own = [*_about_choice(place), *_about_formula(place), *_about_storms(place)] if name else []
    return [*cautions.merged(found, place), *own]


def storm_names(place: xr.Dataset) -> dict[int, str]:
    """By position, the JST date on which each storm ended, and its hour if two share a date."""
    if "storm_time" not in place:
        return {}
    times = pd.DatetimeIndex(place["storm_time"].values).dropna().tz_localize("UTC").tz_convert(JST)
    form = "%Y-%m-%d" if times.normalize().is_unique else "%Y-%m-%dT%H:%M"
    return dict(enumerate(times.strftime(form)))


def _about_choice(place: xr.Dataset) -> Iterator[Message]:
    at = place.indexes["hours"].get_loc(place.attrs["design_hours"])
    fits = place.isel(hours=at).sel(return_period=place.attrs["design_return_period"])
    name, passing = place["design_distribution"].item(), fits["slsc"].values <= SLSC_LIMIT
    if not passing.any():
        yield cautions.at_durations(cautions.none_passes(), [at], place)
    if "distribution" in place.attrs:
        return
    if not fits["adopted"].any():
        if passing.any():
            yield cautions.at_durations(cautions.none_is_sound(), [at], place)
        title = DISTRIBUTION_NAMES[name]
        if name == fits["slsc"].idxmin().item():
            yield say(
                "The fit with the least SLSC, {distribution}, is used for want of a better one.",
                distribution=title,
            )
        else:
            yield say(
                "The sound fit with the least SLSC, {distribution}, is used for want of a better "
                "one.",
                distribution=title,
            )
    depth, recommended = fits["depth"].sel(distribution=name).item(), fits["recommended"].item()
    apart = max(depth, recommended) > _DEPTHS_APART * min(depth, recommended)
    if apart and fits["years"].item() < _LONG_RECORD:
        yield say(
            "The rule gives {depth:.1f} mm, and the recommended depth is {recommended:.1f} mm, "
            "both before any factor. On records as short as this, the recommended one is the "
            "better on average. --gev-shape {shape:g} designs for it.",
            depth=depth,
            recommended=recommended,
            shape=USUAL_SHAPE,
        )


def _about_formula(place: xr.Dataset) -> Iterator[Message]:
    fitted = place.isel(hours=place["design_depth"].values > 0)
    total = place["centre"].values.sum()
    if (count := fitted.sizes["hours"]) < FEWEST_DURATIONS:
        yield say(
            "An intensity formula needs {fewest} durations, and the record has {count}. So there "
            "is no formula, and no centre or rear hyetograph.",
            fewest=FEWEST_DURATIONS,
            count=count,
        )
        return
    if np.isnan(total):
        yield say(
            "The adopted formula gives an hour of negative rain, so the centre and rear "
            "hyetographs are refused."
        )
        return
    off = total / place["design_depth"].sel(hours=place.attrs["design_hours"]).item() - 1
    if abs(off) > _FORMULA_OFF:
        yield say(
            "The centre and rear hyetographs follow the formula and add up to {total:.1f} mm, "
            "{off:+.0%} from the design depth.",
            total=total,
            off=off,
        )
    if (shortest := fitted["hours"].values[0]) > 1:
        yield say(
            "The record has no duration under {shortest}, so the peak hours are extrapolated.",
            shortest=duration_name(shortest, fitted["windows"].values[0]),
        )


def _about_storms(place: xr.Dataset) -> Iterator[Message]:
    storms = storm_names(place)

    def dates_of(mark: str) -> str:
        return joined((date for at, date in storms.items() if place[mark].values[at]), ", ")

    if dates := dates_of("over_stretched"):
        yield say("The stretch ratio exceeds 2 for the storms of {dates}.", dates=dates)
    if dates := dates_of("too_intense"):
        yield say(
            "Once stretched, the storms of {dates} exceed the jackknife estimate plus its error "
            "at a shorter duration. Practice rejects such storms.",
            dates=dates,
        )
    if storms:
        fit = place.sel(
            distribution=place["design_distribution"].item(),
            return_period=place.attrs["design_return_period"],
        )
        shorter = fit["hours"].values < place.attrs["design_hours"]
        if unjudged := np.flatnonzero(shorter & np.isnan(fit["jackknife"].values)).tolist():
            caution = say("Without a jackknife, no stretched storm can be found too intense.")
            yield cautions.at_durations(caution, unjudged, place)
