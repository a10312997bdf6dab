"""The inverse of a frequency analysis: how rare was this storm?"""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from jmarain_core.answers.building import described
from jmarain_core.answers.description import FIXED_DAYS, Description, describe, describe_all
from jmarain_core.design import fitting
from jmarain_core.design.annual import Annual, as_annual, stating
from jmarain_core.design.cautions import is_beyond_record
from jmarain_core.design.depths import depths_of
from jmarain_core.design.distributions import Floats
from jmarain_core.design.grids import (
    YEARS,
    about_fit,
    check_pooling,
    fit_cells,
    with_notes,
)
from jmarain_core.design.method import USUAL_DISTRIBUTION, Method
from jmarain_core.design.places import is_map
from jmarain_core.errors import UsageError
from jmarain_core.folding.clock import JST_OFFSET, ONE_HOUR
from jmarain_core.folding.gate import check_units
from jmarain_core.language import note, say

Storm = xr.Dataset | xr.DataArray | float
_NAMED_BY = {"grid": ("lat", "lon"), "point": ("point",), "basin": ("basin",), None: ()}
_PLACES = {"lat", "lon", "point", "basin"}
_STORMS = ("maximum", "total", "storm", "rain")  # what is rated of an answer, by preference
_USUAL_DAY_STARTS = (0, 9)  # JMA's, and that of river records
_SAME_CELL = 1e-3  # degrees


class _Default(str):
    """A distribution that the caller did not name, and which so gives way to `gev_shape`."""


_USUAL = _Default(USUAL_DISTRIBUTION)


def return_period(
    annual: Annual,
    storm: Storm,
    *,
    hours: float | None = None,
    distribution: str | None = _USUAL,
    gev_shape: float | None = None,
    pool_km: float | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    """The `return_period` of a storm, in years, in each cell or place.

    `storm` is a result of `maxima`, `storms` or `total` for the cells or places of `annual`, or
    for some of them. It may also be mm, as a number or DataArray, that fell in so many `hours`.
    A period is capped at 10,000 years, and `beyond_record` marks those that the `years` cannot
    support. The other arguments are those of `frequency`.
    """
    name = (
        Method(None if distribution is _USUAL else distribution, gev_shape).named
        or USUAL_DISTRIBUTION
    )
    method = Method(name, gev_shape)
    kind = method.kind(name)
    depth, told = _depth_of(storm, hours)
    lengths = np.unique(depth["hours"]).tolist() if "hours" in depth.coords else None
    maxima = as_annual(annual, lengths, sheet)
    if lengths is None and maxima.sizes["hours"] > 1:
        raise UsageError(say("The storm does not say how long it lasted. Give hours=..."))
    is_unsure = told.quantity == "total" and hours is None and (told.recomputed or not lengths)
    if is_unsure and (held := maxima["hours"].values[0]) > 0:
        note(
            say(
                "The storm is taken to be of {hours:g} hours. If it is a longer sum, give `hours`.",
                hours=held,
            )
        )
    check_pooling(maxima, name, pool_km)
    _check_windows(told, maxima)
    values = maxima["maximum"]
    numbers: Any
    if is_map(maxima) or values.chunks:
        counts, _, _, numbers = fit_cells(maxima, kind, pool_km)
    else:
        numbers = fitting.slsc_and_parameters(kind, values.values)[1:]
    if is_map(maxima):
        years = values.isel(year=0, drop=True).copy(data=counts)
    else:  # the table refuses too short a record, and warns of its gaps and of a poor fit
        years = depths_of(maxima, 2, method, None)["years"]
    fit = xr.Dataset({at: (values.dims[1:], each) for at, each in enumerate(numbers)})
    fit = fit.assign(years=years).drop_vars("windows", errors="ignore")
    fit = _at_places_of(depth, fit, _NAMED_BY[describe(values).places])
    years = fit["years"].drop_attrs(deep=False).assign_attrs(YEARS)
    periods = xr.apply_ufunc(
        partial(_periods, kind),
        depth,
        *(fit[at] for at in range(len(numbers))),
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=False,
    )
    attrs = about_fit(maxima, method, pool_km)
    about = {"long_name": "return period of the storm", "units": "year"}
    result = xr.Dataset(
        {
            "return_period": periods.assign_attrs(about | attrs),
            "depth": depth,
            "years": years,
            "beyond_record": is_beyond_record(periods, years).drop_attrs(deep=False),
        },
        attrs=attrs,
    )
    result = with_notes(result, maxima, []) if is_map(maxima) else result
    return stating(result, maxima, {"return_period": "return_period"})


def _depth_of(storm: Storm, hours: float | None) -> tuple[xr.DataArray, Description]:
    """The storm's mm, with the coordinate `hours` if that is known, and what was told of them."""
    if isinstance(storm, xr.Dataset):
        held = describe_all(storm).values()
        found = (about for quantity in _STORMS for about in held if about.quantity == quantity)
        if (about := next(found, None)) is None or about.hours is None:
            raise UsageError(say("The storm is not a result of maxima, storms or total. Give one."))
        depth = storm[about.name]
    else:
        depth = storm if isinstance(storm, xr.DataArray) else _from_numbers(storm)
        about = describe(depth)
    check_units(depth)
    # The user's own sums keep the periods of the hours or days that they add up.
    if hours is None:
        is_own_sum = about.doubtful and isinstance(storm, xr.DataArray)
    else:
        is_own_sum = about.doubtful or about.recomputed
    if about.hours is not None and not is_own_sum and "hours" not in depth.dims:
        if about.duration is None and "hours" not in depth.coords:
            raise UsageError(say("The storm's totals are of several lengths. Give one at a time."))
        depth = depth.assign_coords(hours=depth.coords.get("hours", about.duration))
    if hours is not None and "hours" not in depth.coords:
        depth = depth.assign_coords(hours=hours)
    elif hours is not None:
        if hours not in (lengths := np.atleast_1d(depth["hours"]).tolist()):
            raise UsageError(
                say(
                    "The storm is of {lengths} hours, not {hours}. Leave `hours` out.",
                    lengths=lengths,
                    hours=hours,
                )
            )
        depth = depth.sel(hours=hours) if "hours" in depth.dims else depth
    rain = xr.Dataset({"depth": depth.drop_attrs(deep=False)})
    facts = {"windows": about.windows, "day_start": about.day_start if about.windows else None}
    facts |= {"long_name": "rainfall of the storm", "units": "mm"}
    return described(rain, about.origin, {"depth": "storm"}, **facts)["depth"], about


def _from_numbers(storm: Any) -> xr.DataArray:
    depth = xr.DataArray(np.asarray(storm), dims=["storm"] * np.ndim(storm))
    if depth.dtype.kind not in "iuf" or (depth < 0).any():
        raise UsageError(
            say("{storm!r} is not a depth. Give mm, or a result of maxima or storms.", storm=storm)
        )
    return depth


def _check_windows(storm: Description, annual: xr.Dataset) -> None:
    own, day_start = storm.windows, annual.attrs.get("day_start")
    if own and len({storm.day_start, day_start} - {None}) > 1:
        raise UsageError(
            say("The storm's days and the annual maxima's differ. Give one day_start.")
        )
    for theirs in set(annual["windows"].values):
        if own and own != theirs and (theirs or own == FIXED_DAYS):
            raise UsageError(
                say(
                    "The storm's windows are {own}, and the annual maxima's are {theirs}. "
                    "Take both with the same options.",
                    own=own,
                    theirs=theirs or "sliding",
                )
            )
        if (
            not own
            and theirs == FIXED_DAYS
            and storm.quantity in ("rain", "total")
            and storm.end is not None
        ):
            _check_whole_days(storm.end.values + JST_OFFSET, day_start)


def _check_whole_days(ends: Any, day_start: int | None) -> None:
    """Any 24 hours can hold far more than any fixed day, and would seem far rarer than they are."""
    first, *others = np.unique((ends - ends.astype("M8[D]")) / ONE_HOUR)
    if others or first not in (_USUAL_DAY_STARTS if day_start is None else [day_start]):
        raise UsageError(
            say(
                "The annual maxima are of fixed days, and the storm's total is not of such days. "
                "Take the total of whole days with the same day_start, or maxima of sliding hours."
            )
        )
    if day_start is None:
        note(
            say(
                "The record does not say when its days start. They are taken to start at "
                "{hour:02}:00 JST, as the storm's do.",
                hour=int(first),
            )
        )


def _at_places_of(depth: xr.DataArray, fit: xr.Dataset, named_by: tuple[str, ...]) -> xr.Dataset:
    if "hours" not in depth.coords:
        fit = fit.isel(hours=0)
    selected = [name for name in named_by if name not in fit.dims]  # a place that is named still
    fit = fit.expand_dims(selected)
    for dim in [dim for dim in fit.dims if dim in depth.coords]:
        numeric = fit[dim].dtype.kind in "if"
        near: dict[str, Any] = {"method": "nearest", "tolerance": _SAME_CELL} if numeric else {}
        try:
            fit = fit.sel({dim: depth[dim].variable}, **near)
        except KeyError:
            raise _other_places(str(dim)) from None
        fit = fit.assign_coords({dim: depth[dim].variable})
    theirs = set(fit.dims) & _PLACES
    own = set(depth.dims) & _PLACES | {"point", "basin"} & set(depth.coords) - set(fit.coords)
    if theirs and own - theirs:
        raise UsageError(say("The storm and the annual maxima are of different kinds of place."))
    for name in {"lat", "lon"} & set(fit.coords) & set(depth.coords):  # one name for two places
        if (abs(fit[name].variable - depth[name].variable) > _SAME_CELL).any():
            raise _other_places(name)
    return fit.squeeze([name for name in selected if name in fit.dims and name not in depth.dims])


def _other_places(name: str) -> UsageError:
    return UsageError(
        say(
            "The storm has a {name} that the annual maxima lack. Take both for the same places.",
            name=name,
        )
    )


def _periods(kind: Any, depth: Floats, *parameters: Floats) -> Floats:
    return fitting.return_periods(kind(*parameters), np.where(depth >= 0, depth, np.nan))
