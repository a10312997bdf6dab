"""The depth of each return period: a table for places, and maps for a grid."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from math import floor
from typing import Any

import numpy as np
import xarray as xr

from jmarain_core.design import fitting
from jmarain_core.design.annual import Annual, as_annual, each_place, every_year, is_map, place_dims
from jmarain_core.design.cautions import (
    Caution,
    about_record,
    falls,
    is_beyond_record,
    log_some,
    merged,
    named,
)
from jmarain_core.design.deferred import deferred
from jmarain_core.design.distributions import DISTRIBUTIONS, distribution_named
from jmarain_core.design.fitting import FEWEST_YEARS, RAREST, SLSC_LIMIT
from jmarain_core.design.grids import SLSC, YEARS, check_pooling, depth_maps
from jmarain_core.design.years import NEARLY_WHOLE
from jmarain_core.errors import UsageError
from jmarain_core.questions.durations import FIXED_DAYS

_ALL = slice(None)
_PLACES_LISTED = 5


def frequency(
    annual: Annual,
    *,
    periods: float | Sequence[float],
    distribution: str | None = None,
    pool_km: float | None = None,
    hours: float | Sequence[float] | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    """The `depth` (mm) that a year's maximum exceeds once in so many years, the `periods`.

    `annual` is a result of `maxima(by="year")`, a file of one, summarize's stores, or a gauge
    record (a CSV file, a workbook's `sheet` or a DataFrame), or a list of these. `hours` keeps
    only some durations. `distribution` is gumbel, gev, sqrt-et, lp3 or iwai.

    Places get every distribution unless one is named, with `jackknife`, `jackknife_error`, `slsc`,
    `years`, which fit is `adopted`, and a `note` of what to beware of. A grid gets lazy maps of
    one distribution, by default Gumbel, whose shape may be pooled over `pool_km` around each cell.
    """
    return depths_of(as_annual(annual, hours, sheet), periods, distribution, pool_km)


def depths_of(
    annual: xr.Dataset,
    periods: float | Sequence[float],
    distribution: str | None,
    pool_km: float | None,
) -> xr.Dataset:
    along = period_coordinate(periods)
    names = list(DISTRIBUTIONS) if distribution is None else [distribution]
    distribution_named(names[0])
    check_pooling(annual, names[0], pool_km)
    if is_map(annual):
        return depth_maps(annual, along, distribution, pool_km)
    return deferred(every_year(annual), partial(fit_table, periods=along, names=names), _review)


def period_coordinate(periods: float | Sequence[float]) -> xr.Variable:
    given = np.atleast_1d(periods)
    if given.dtype.kind not in "iuf" or not (given.size and all((given > 1) & (given <= RAREST))):
        raise UsageError(
            f"Return periods are years, over 1 and up to {RAREST:,}, such as 10, 50 and 100. "
            f"{periods} will not do."
        )
    given = np.unique(given if (given % 1).any() else given.astype(np.int32))
    return xr.Variable("return_period", given, {"long_name": "return period", "units": "year"})


def fit_table(annual: xr.Dataset, periods: xr.Variable, names: list[str]) -> xr.Dataset:
    values, kinds = annual["maximum"].values, [DISTRIBUTIONS[name] for name in names]
    depth = np.array([fitting.depths(kind, values, periods.values) for kind in kinds])
    estimate, error = np.stack(
        [fitting.jackknife_depths(kind, values, periods.values) for kind in kinds], axis=1
    )
    slsc = np.array([fitting.slsc_and_parameters(kind, values)[0] for kind in kinds])
    places = place_dims(annual)
    dims = ("distribution", "return_period", "hours", *places)
    table = xr.Dataset(
        {
            "depth": (dims, depth, _mm("rainfall of the return period")),
            "jackknife": (dims, estimate, _mm("jackknife estimate of the depth")),
            "jackknife_error": (dims, error, _mm("jackknife standard error of the depth")),
            "slsc": ((dims[0], *dims[2:]), slsc, SLSC),
            "years": (dims[2:], fitting.count_years(values), YEARS),
        },
        annual["maximum"].isel(year=0, drop=True).coords,
    ).assign_coords(distribution=np.array(names, object), return_period=periods)
    if len(names) > 1:
        best = fitting.adopt(slsc[:, np.newaxis], error)
        table["adopted"] = (dims, best, {"long_name": "least jackknife error that passes SLSC"})
    table = table.transpose(*places, "hours", "distribution", "return_period")
    notes = np.full(table["depth"].shape, "", object)
    rows = notes.reshape(-1, *notes.shape[-3:])
    for note, place in zip(rows, each_place(table.merge(annual, compat="override")), strict=True):
        for at, caution in about_fits(place):
            note[at] += f" {caution.text()}"
    notes = np.frompyfunc(str.strip, 1, 1)(notes)
    table["note"] = (table["depth"].dims, notes, {"long_name": "what to beware of"})
    return table.drop_vars("windows")


def about_fits(place: xr.Dataset) -> Iterator[tuple[tuple[Any, ...], Caution]]:
    """A place's cautions, each with where it applies along hours, distribution and period."""
    years, names, periods, windows, counts, depth, slsc = (
        place[name].values
        for name in ("year", "distribution", "return_period", "windows", "years", "depth", "slsc")
    )
    errors = place["jackknife_error"].values
    held = [place[name].values.T for name in ("maximum", "recorded", "incomplete", "missing_hours")]
    for at, record in enumerate(zip(*held, strict=True)):
        found = list(about_record(years, *record))
        yield from (((at,), caution) for caution in found)
        if found and found[0].kind in ("too few", "all equal"):
            continue
        if windows[at] == FIXED_DAYS:
            yield (at,), Caution("fixed days")
        for rare in np.flatnonzero(is_beyond_record(periods, counts[at])):
            yield (at, _ALL, rare), Caution("beyond", period=periods[rare], count=counts[at])
        for kind in np.flatnonzero(np.isnan(errors[at, :, 0])):
            lacking = "no fit" if np.isnan(depth[at, kind, 0]) else "no jackknife"
            yield (at, kind), Caution(lacking, distribution=names[kind])
        if len(names) > 1 and not (slsc[at] <= SLSC_LIMIT).any():
            yield (at,), Caution("none passes")
        elif len(names) == 1 and slsc[at, 0] > SLSC_LIMIT:
            yield (at,), Caution("fails", distribution=names[0])
    for at, kind, rare in np.argwhere(falls(depth)):
        yield (at, kind, rare), Caution("falls", distribution=names[kind], period=periods[rare])


def cautions_of(place: xr.Dataset) -> list[Caution]:
    return merged(((at[0], each) for at, each in about_fits(place)), place["hours"].values)


def refusal(fits: xr.Dataset) -> UsageError:
    """Why no place has a fit, and what would give it one."""
    places = islice(each_place(fits), _PLACES_LISTED)
    lines = [named(place, caution) for place in places for caution in cautions_of(place)]
    lacking = np.sort(fits["missing_hours"].values, axis=0)[FEWEST_YEARS - 1 : FEWEST_YEARS]
    share = 1 - np.nan_to_num(lacking, nan=8760).min(initial=8760) / 8760
    if NEARLY_WHOLE <= share < 1:
        least = floor(1000 * share) / 1000
        lines.append(f"Maxima taken with --min-coverage {least:g} would count enough years.")
    return UsageError("\n".join(lines))


def _review(annual: xr.Dataset, table: xr.Dataset) -> None:
    fits = table.merge(annual, compat="override")
    if table["depth"].isnull().all():
        raise refusal(fits)
    log_some(named(place, each) for place in each_place(fits) for each in cautions_of(place))


def _mm(long_name: str) -> dict[str, str]:
    return {"long_name": long_name, "units": "mm"}
