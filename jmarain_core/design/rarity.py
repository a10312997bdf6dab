"""The inverse of a frequency analysis: how rare was this storm?"""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from jmarain_core.design import fitting
from jmarain_core.design.annual import Annual, as_annual, is_map, with_hours
from jmarain_core.design.cautions import is_beyond_record
from jmarain_core.design.depths import depths_of
from jmarain_core.design.distributions import Floats, distribution_named
from jmarain_core.design.grids import (
    USUAL_DISTRIBUTION,
    YEARS,
    about_fit,
    check_pooling,
    fit_cells,
    with_notes,
)
from jmarain_core.errors import UsageError
from jmarain_core.folding.gate import check_units
from jmarain_core.questions.durations import FIXED_DAYS

Storm = xr.Dataset | xr.DataArray | float
_PLACES = {"lat", "lon", "point", "basin"}


def return_period(
    annual: Annual,
    storm: Storm,
    *,
    hours: float | None = None,
    distribution: str = USUAL_DISTRIBUTION,
    pool_km: float | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    """The `return_period` of a storm, in years, in each cell or place.

    `storm` is a result of `maxima`, `storms` or `total` for the cells or places of `annual`, or
    for some of them. It may also be mm, as a number or DataArray, that fell in so many `hours`.
    A period is capped at 10,000 years, and `beyond_record` marks those that the `years` cannot
    support. The other arguments are those of `frequency`.
    """
    kind = distribution_named(distribution)
    depth = _depth_of(storm, hours)
    maxima = as_annual(annual, sheet=sheet)
    if "hours" in depth.coords:
        maxima = with_hours(maxima, np.atleast_1d(depth["hours"]).tolist())
    elif maxima.sizes["hours"] > 1:
        raise UsageError("The storm does not say how long it lasted. Give hours=...")
    check_pooling(maxima, distribution, pool_km)
    _check_windows(depth, maxima)
    values = maxima["maximum"]
    numbers: Any
    if is_map(maxima) or values.chunks:
        counts, _, _, numbers = fit_cells(maxima, kind, pool_km)
    else:
        numbers = fitting.slsc_and_parameters(kind, values.values)[1:]
    if is_map(maxima):
        years = values.isel(year=0, drop=True).copy(data=counts)
    else:  # the table refuses too short a record, and warns of its gaps and of a poor fit
        years = depths_of(maxima, 2, distribution, None)["years"]
    fit = xr.Dataset({at: (values.dims[1:], each) for at, each in enumerate(numbers)})
    fit = _at_places_of(depth, fit.assign(years=years).drop_vars("windows", errors="ignore"))
    years = fit["years"].drop_attrs(deep=False).assign_attrs(YEARS)
    periods = xr.apply_ufunc(
        partial(_periods, kind),
        depth,
        *(fit[at] for at in range(len(numbers))),
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=False,
    )
    attrs = about_fit(maxima, distribution, pool_km)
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
    return with_notes(result, maxima, []) if is_map(maxima) else result


def _depth_of(storm: Storm, hours: float | None) -> xr.DataArray:
    depth: Any = storm
    if isinstance(storm, xr.Dataset):
        names = [name for name in ("maximum", "total", "precipitation") if name in storm]
        if not names or ("hours" not in storm.coords and "time_bnds" not in storm.variables):
            raise UsageError("The storm is not a result of maxima, storms or total. Give one.")
        depth = storm[names[0]].assign_attrs(storm.attrs)
        if "hours" not in storm.coords:
            lengths = np.unique(np.diff(storm["time_bnds"]) / np.timedelta64(1, "h"))
            if len(lengths) > 1:
                raise UsageError("The storm's totals are of several lengths. Give one at a time.")
            depth = depth.assign_coords(hours=lengths[0])
    elif not isinstance(storm, xr.DataArray):
        depth = xr.DataArray(np.asarray(storm), dims=["storm"] * np.ndim(storm))
        if depth.dtype.kind not in "iuf" or (depth < 0).any():
            raise UsageError(f"{storm!r} is not a depth. Give mm, or a result of maxima or storms.")
    check_units(depth)
    if hours is not None and "hours" not in depth.coords:
        depth = depth.assign_coords(hours=hours)
    elif hours is not None:
        if hours not in (lengths := np.atleast_1d(depth["hours"]).tolist()):
            raise UsageError(f"The storm is of {lengths} hours, not {hours}. Leave `hours` out.")
        depth = depth.sel(hours=hours) if "hours" in depth.dims else depth
    windows = {key: depth.attrs[key] for key in {"windows", "day_start"} & depth.attrs.keys()}
    about = {"long_name": "rainfall of the storm", "units": "mm", **windows}
    return depth.drop_attrs(deep=False).assign_attrs(about)  # type: ignore[no-any-return]


def _check_windows(depth: xr.DataArray, annual: xr.Dataset) -> None:
    own = depth.attrs.get("windows")
    if len({each.attrs.get("day_start") for each in (depth, annual)} - {None}) > 1:
        raise UsageError("The storm's days and the annual maxima's differ. Give one day_start.")
    for theirs in set(annual["windows"].values):
        if own and own != theirs and (theirs or own == FIXED_DAYS):
            raise UsageError(
                f"The storm's windows are {own}, and the annual maxima's are "
                f"{theirs or 'sliding'}. Take both with the same options."
            )


def _at_places_of(depth: xr.DataArray, fit: xr.Dataset) -> xr.Dataset:
    if "hours" not in depth.coords:
        fit = fit.isel(hours=0)
    for dim in [dim for dim in fit.dims if dim in depth.coords]:
        numeric = fit[dim].dtype.kind in "if"
        near: dict[str, Any] = {"method": "nearest", "tolerance": 1e-3} if numeric else {}
        try:
            fit = fit.sel({dim: depth[dim].variable}, **near)
        except KeyError:
            raise UsageError(
                f"The storm has a {dim} that the annual maxima lack. Take both for the same places."
            ) from None
        fit = fit.assign_coords({dim: depth[dim].variable})
    theirs, own = set(fit.dims) & _PLACES, set(depth.dims) & _PLACES
    if theirs and own - theirs:
        raise UsageError("The storm and the annual maxima are of different kinds of place.")
    return fit


def _periods(kind: Any, depth: Floats, *parameters: Floats) -> Floats:
    return fitting.return_periods(kind(*parameters), np.where(depth >= 0, depth, np.nan))
