"""The depth of each return period: a table for places, and maps for a grid."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from jmarain_core.design import cautions, fitting
from jmarain_core.design.annual import Annual, as_annual, every_year, stating
from jmarain_core.design.deferred import deferred
from jmarain_core.design.distributions import DISTRIBUTIONS, Floats, Iwai, Kind, upper_bound
from jmarain_core.design.grids import SLSC, YEARS, check_pooling, depth_maps
from jmarain_core.design.method import USUAL_DISTRIBUTION, Method, period_coordinate
from jmarain_core.design.places import is_map, place_dims
from jmarain_core.design.recommended import SHORTEST_HOURS, USUAL_SHAPE, recommended_depths
from jmarain_core.language import note, say

_RECOMMENDED = {
    "recommended": "depth by a GEV of fixed shape",
    "lower": "lower limit of the recommended depth's 90% interval",
    "upper": "upper limit of the recommended depth's 90% interval",
}
DEPTHS = dict.fromkeys(("depth", "jackknife", *_RECOMMENDED), "depth")
_WORKINGS = ("upper_bound", "wild_jackknife")  # `note` gives them in words


def frequency(
    annual: Annual,
    *,
    periods: float | Sequence[float],
    distribution: str | None = None,
    design_period: float | None = None,
    gev_shape: float | None = None,
    pool_km: float | None = None,
    hours: float | Sequence[float] | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    """The `depth` (mm) that a year's maximum exceeds once in so many years, the `periods`.

    `annual` is a result of `maxima(by="year")`, a file of one, summarize's stores, a gauge record
    (a CSV file, a workbook's `sheet` or a DataFrame), JMA's downloads, or a list of these. `hours`
    keeps only some durations. `distribution` is gumbel, gev, sqrt-et, lp3 or iwai. `gev_shape`
    takes GEV with that k, such as -0.1, which suits a short record.

    Places get every distribution unless one is named, with `jackknife`, `jackknife_error`, `slsc`,
    `years`, a `note` of what to beware of, and which fit is `adopted`: at each period, or once at
    the `design_period`. The `recommended` depth has a 90% interval from `lower` to `upper`. A grid
    gets lazy maps of one distribution, by default Gumbel, whose shape may be pooled over `pool_km`
    around each cell.
    """
    method = Method(distribution, gev_shape, design_period)
    return depths_of(as_annual(annual, hours, sheet), periods, method, pool_km)


def depths_of(
    annual: xr.Dataset, periods: float | Sequence[float], method: Method, pool_km: float | None
) -> xr.Dataset:
    along = period_coordinate(periods)
    check_pooling(annual, method.named or USUAL_DISTRIBUTION, pool_km)
    if method.design_period and (method.named or is_map(annual)):
        note(say("Only one distribution is fitted, so --design-period has nothing to choose."))
    if is_map(annual):
        return stating(depth_maps(annual, along, method, pool_km), annual, {"depth": "depth"})
    names = [method.named] if method.named else list(DISTRIBUTIONS)
    work = partial(fit_table, periods=along, names=names, method=method)
    table = deferred(every_year(annual), work, cautions.check_some_place_has_enough_years, _review)
    return stating(table.drop_vars(_WORKINGS), annual, DEPTHS)


def fit_table(
    annual: xr.Dataset, periods: xr.Variable, names: list[str], method: Method
) -> xr.Dataset:
    values, places = annual["maximum"].values, place_dims(annual)
    judged = np.append(periods.values, method.design_period or [])  # the design period comes last
    fits = [_fit(method.kind(name), values, judged) for name in names]
    depth, estimate, error, wild, slsc, bound = map(np.array, zip(*fits, strict=True))
    asked = np.s_[:, : periods.size]
    dims = ("distribution", "return_period", "hours", *places)
    by_fit = (dims[0], *dims[2:])
    table = xr.Dataset(
        {
            "depth": (dims, depth[asked], _mm("rainfall of the return period")),
            "jackknife": (dims, estimate[asked], _mm("jackknife estimate of the depth")),
            "jackknife_error": (dims, error[asked], _mm("jackknife standard error of the depth")),
            "slsc": (by_fit, slsc, SLSC),
            "years": (dims[2:], fitting.count_years(values), YEARS),
            "upper_bound": (by_fit, bound, _mm("depth that the fit can never exceed")),
            "wild_jackknife": (dims, wild[asked], {"long_name": "estimate far from the depth"}),
        },
        annual["maximum"].isel(year=0, drop=True).coords,
        method.attrs,
    ).assign_coords(distribution=np.array(names, object), return_period=periods)
    if len(names) > 1:
        barred = (bound < np.fmax.reduce(values))[:, np.newaxis]
        best = fitting.adopt(slsc[:, np.newaxis], np.where(barred, np.nan, error))
        best = best[:, [-1] * periods.size] if method.design_period else best
        table["adopted"] = (dims, best, {"long_name": "least jackknife error that passes SLSC"})
    table = table.transpose(*places, "hours", "distribution", "return_period")
    table["note"] = _notes(table, annual)
    return table.assign(_recommended(annual, periods, method.gev_shape)).drop_vars("windows")


def _fit(kind: Kind, values: Floats, periods: Floats) -> tuple[Any, ...]:
    depth = fitting.depths(kind, values, periods)
    estimate, error = fitting.jackknife_depths(kind, values, periods)
    wild = np.abs(estimate - depth) > fitting.WILD * np.abs(depth)
    if kind is Iwai:  # b has leapt near a pole, and neither number means anything
        estimate, error = (np.where(wild, np.nan, each) for each in (estimate, error))
    slsc, *parameters = fitting.slsc_and_parameters(kind, values)
    bound = np.broadcast_to(upper_bound(kind(*parameters)), slsc.shape)
    return depth, estimate, error, wild, slsc, np.where(np.isinf(bound), np.nan, bound)


def _notes(table: xr.Dataset, annual: xr.Dataset) -> xr.Variable:
    notes = np.full(table["depth"].shape, "", object)
    found = cautions.about_places(table.merge(annual, compat="override"))
    for place, own in zip(notes.reshape(-1, *notes.shape[-3:]), found, strict=True):
        for rows, caution in own:
            place[rows] += f" {caution}"
    notes = np.frompyfunc(str.strip, 1, 1)(notes)
    return xr.Variable(table["depth"].dims, notes, {"long_name": "what to beware of"})


def _recommended(
    annual: xr.Dataset, periods: xr.Variable, shape: float | None
) -> dict[str, xr.Variable]:
    k = USUAL_SHAPE if shape is None else float(shape)
    found = recommended_depths(annual["maximum"].values, periods.values, k)
    if shape is None:
        found[:, :, annual["hours"].values < SHORTEST_HOURS] = np.nan
    dims = ("return_period", "hours", *place_dims(annual))
    return {
        name: xr.Variable(dims, values, _mm(title) | {"gev_shape": k}).transpose(
            ..., "hours", "return_period"
        )
        for (name, title), values in zip(_RECOMMENDED.items(), found, strict=True)
    }


def _review(annual: xr.Dataset, table: xr.Dataset) -> None:
    fits = table.merge(annual, compat="override")
    if table["depth"].isnull().all():
        raise cautions.refusal(fits)
    cautions.log_some(cautions.each_caution(fits))


def _mm(long_name: str) -> dict[str, str | float]:
    return {"long_name": long_name, "units": "mm"}
