"""What an engineer must be told about the fits of each place."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from math import floor
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from jmarain_core import language
from jmarain_core.answers.description import FIXED_DAYS
from jmarain_core.design.distributions import Floats
from jmarain_core.design.fitting import FEWEST_YEARS, SLSC_LIMIT, WILD, count_years
from jmarain_core.design.names import (
    DISTRIBUTION_NAMES,
    duration_name,
    is_sliding_hours,
    rainfall_name,
)
from jmarain_core.design.places import by_place, own_years, place_names
from jmarain_core.design.screening import Record, about_gaps, about_values, why_unfit
from jmarain_core.errors import UsageError
from jmarain_core.gauges.years import NEARLY_WHOLE
from jmarain_core.language import Message, joined, note

# A caution, and the rows that it is about: along hours, distribution and period, or the first few.
Found = tuple[tuple[Any, ...], Message]
say = lru_cache(256)(language.say)  # most cautions recur from place to place
_ALL = slice(None)
_MOST_LOGGED = 20
_PLACES_LISTED = 5
_FIXED_DAYS = say("The maxima are of fixed days, which run below those of sliding windows.")


class _Fits(NamedTuple):
    """One place and duration, along distribution and period."""

    depth: Floats
    jackknife_error: Floats
    wild_jackknife: Any
    slsc: Floats
    upper_bound: Floats


def is_beyond_record(period: Any, years: Any) -> Any:
    """JMA's own maps stop at 50 years for records of 20 to 30. A shorter one reaches less far."""
    return (period > years) & ((period > 50) | (period > 2.5 * years))


def falls(depth: Any) -> Any:
    """Where a depth is under an earlier one along the first axis."""
    return depth < np.fmax.accumulate(depth, axis=0) - 1e-6


def beyond(period: float, years: int) -> Message:
    return say(
        "A return period of {period:g} years is far beyond the record of {count} years.",
        period=period,
        count=years,
    )


def none_passes() -> Message:
    return say("No fit passes SLSC <= {limit}.", limit=SLSC_LIMIT)


def none_is_sound() -> Message:
    return say(
        "No fit is adopted: each that passes SLSC lacks a sound jackknife, or cannot reach an "
        "observed value."
    )


def about_places(fits: xr.Dataset) -> Iterator[list[Found]]:
    """Each place's cautions, from annual maxima that are merged with their table of fits."""
    years, hours, windows = (fits[name].values for name in ("year", "hours", "windows"))
    held = [by_place(fits, name, "hours", "year") for name in Record._fields[1:]]
    if has_fits := "depth" in fits:
        names = [DISTRIBUTION_NAMES[name] for name in fits["distribution"].values]
        periods = fits["return_period"].values
        along = ("hours", "distribution", "return_period")
        table = [by_place(fits, name, *along) for name in _Fits._fields[:3]]
        table += [by_place(fits, name, *along[:2]) for name in _Fits._fields[3:]]
        adopted = by_place(fits, "adopted", *along) if len(names) > 1 else None
    for place, own in enumerate(own_years(fits)):
        found: list[Found] = []
        for at in range(len(hours)):
            record = Record(years[own], *(each[place, at, own] for each in held))
            unfit = why_unfit(record)
            doubts = [unfit, *about_gaps(record)] if unfit else [*about_gaps(record)]
            if not unfit:
                doubts += about_values(record, hours[at])
                doubts += [_FIXED_DAYS] * (windows[at] == FIXED_DAYS)
            found += (((at,), doubt) for doubt in doubts)
            if has_fits and not unfit:
                fit = _Fits(*(each[place, at] for each in table))
                about = [*_about_fits(fit, record, names, periods)]
                if adopted is not None:
                    about += _about_choice(fit, adopted[place, at], periods)
                found += (((at, *rows), caution) for rows, caution in about)
        if has_fits and len(hours) > 1:
            found += _about_durations(table[0][place], names, periods)
        yield found


def _about_fits(fit: _Fits, record: Record, names: list[Any], periods: Floats) -> Iterator[Found]:
    count, greatest = int(count_years(record.maximum)), np.fmax.reduce(record.maximum)
    for rare, period in enumerate(periods.tolist()):
        if is_beyond_record(period, count):
            yield (_ALL, rare), beyond(period, count)
    doubtful = np.isnan(fit.jackknife_error[:, 0]) | fit.wild_jackknife.any(axis=1)
    for kind in np.flatnonzero(doubtful | (fit.upper_bound < greatest)):
        name, wild = names[kind], fit.wild_jackknife[kind]
        if np.isnan(fit.depth[kind, 0]):
            yield (kind,), say("{distribution} cannot be fitted.", distribution=name)
        elif np.isnan(fit.jackknife_error[kind, 0]) and not wild[0]:
            caution = say(
                "{distribution} cannot be fitted without some year, so it has no jackknife.",
                distribution=name,
            )
            yield (kind,), caution
        for rare in np.flatnonzero(wild).tolist():
            caution = say(
                "{distribution} has no jackknife to trust at {period:g} years: the estimate is "
                "over {share:.0%} from the depth.",
                distribution=name,
                period=periods[rare],
                share=WILD,
            )
            yield (kind, rare), caution
        if fit.upper_bound[kind] < greatest:
            caution = say(
                "{distribution} has an upper bound of {bound:.1f} mm, and the record holds "
                "{depth:g} mm, so the rule does not adopt it.",
                distribution=name,
                bound=fit.upper_bound[kind],
                depth=round(float(greatest), 1),
            )
            yield (kind,), caution
    if len(names) == 1 and fit.slsc[0] > SLSC_LIMIT:
        caution = say(
            "{distribution} does not pass SLSC <= {limit}.", distribution=names[0], limit=SLSC_LIMIT
        )
        yield (), caution


def _about_choice(fit: _Fits, adopted: Any, periods: Floats) -> Iterator[Found]:
    if not (fit.slsc <= SLSC_LIMIT).any():
        yield (), none_passes()
        return
    for rare in np.flatnonzero(~adopted.any(axis=0)):
        yield (_ALL, rare), none_is_sound()
    depth = np.fmax.reduce(np.where(adopted, fit.depth, np.nan), axis=0)
    if (fallen := falls(depth)).any():
        caution = say(
            "The adopted depth falls as the period grows to {period:g} years, because another "
            "distribution is adopted there. With --design-period, frequency adopts one for all.",
            period=periods[fallen][0],
        )
        yield (), caution


def _about_durations(depth: Floats, names: list[Any], periods: Floats) -> Iterator[Found]:
    for at, kind, rare in np.argwhere(falls(depth)).tolist():
        caution = say(
            "The {period:g}-year depth by {distribution} falls as the duration grows.",
            period=periods[rare],
            distribution=names[kind],
        )
        yield (at, kind, rare), caution


def merged(found: Iterable[Found], fits: xr.Dataset) -> list[Message]:
    """Each of a place's cautions once, with its durations unless it is about them all."""
    where: dict[Message, set[int]] = {}
    for rows, caution in found:
        where.setdefault(caution, set()).add(rows[0])
    return [at_durations(caution, sorted(at), fits) for caution, at in where.items()]


def at_durations(caution: Message, positions: list[int], fits: xr.Dataset) -> Message:
    if len(positions) == fits.sizes["hours"]:
        return caution
    lengths = list(zip(*(fits[n].values[positions] for n in ("hours", "windows")), strict=True))
    if all(is_sliding_hours(*each) for each in lengths):
        hours = joined((f"{each:g}" for each, _ in lengths), ", ")
        return say("At {hours} h: {caution}", hours=hours, caution=caution)
    name = rainfall_name if len(lengths) == 1 else duration_name
    durations = joined((name(*each) for each in lengths), ", ")
    return say("For {durations}: {caution}", durations=durations, caution=caution)


def named(name: str, caution: Message) -> Message:
    return say("{place}: {caution}", place=name, caution=caution) if name else caution


def each_caution(fits: xr.Dataset, places: int | None = None) -> Iterator[Message]:
    """Those of the first so many places, each after its place's name."""
    for name, found in islice(zip(place_names(fits), about_places(fits), strict=True), places):
        yield from (named(name, caution) for caution in merged(found, fits))


def log_some(cautions: Iterable[Message]) -> None:
    for number, caution in enumerate(islice(cautions, _MOST_LOGGED + 1)):
        note(say("More are in `note`.") if number == _MOST_LOGGED else caution)


def check_some_place_has_enough_years(annual: xr.Dataset) -> None:
    if count_years(annual["maximum"].values).max(initial=0) < FEWEST_YEARS:
        raise refusal(annual)


def refusal(fits: xr.Dataset) -> UsageError:
    """Why no place has a fit, and what would give it one."""
    lines = list(each_caution(fits, _PLACES_LISTED))
    lacking = np.sort(by_place(fits, "missing_hours", "hours", "year"))
    lacking = lacking[..., FEWEST_YEARS - 1 : FEWEST_YEARS]
    share = 1 - np.nan_to_num(lacking, nan=8760).min(initial=8760) / 8760
    if NEARLY_WHOLE <= share < 1:
        lines.append(
            say(
                "Maxima taken with --min-coverage {share:g} would count enough years.",
                share=floor(1000 * share) / 1000,
            )
        )
    return UsageError(joined(lines, "\n"))
