"""Rain step by step, for the models that read nothing else."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.answers.description import describe_all
from jmarain_core.folding import gate
from jmarain_core.folding.amounts import check_values

_BESIDE_TIME = ("time_bnds", "period", "stamp")


def with_time_dimension(result: xr.Dataset) -> xr.Dataset:
    """A single time becomes a dimension of one, for all that belongs to it."""
    if "time" not in result.coords or result["time"].ndim:
        return result
    beside = [name for name in _BESIDE_TIME if name in result.coords]
    return result.reset_coords(beside).expand_dims("time").set_coords(beside)


def rain_by_step(result: xr.Dataset, *dims: str) -> xr.Dataset | None:
    """The rain first, along time and `dims`, with its bounds and its measure of coverage.

    None if the result has no such rain, or does not tell how long its steps are.
    """
    result = with_time_dimension(result)
    found = [
        about
        for about in describe_all(result).values()
        if about.quantity in ("rain", "total") and set(result[about.name].dims) == {"time", *dims}
    ]
    if not found:
        return None
    about = min(found, key=lambda each: (each.name != "precipitation", each.quantity != "rain"))
    if about.start is None or about.end is None:
        return None
    if "time_bnds" not in result.coords:
        if about.doubtful:
            return None
        bounds = np.column_stack([about.start.values, about.end.values])
        result = result.assign_coords(time_bnds=(("time", "bnds"), bounds))
    gate.check_units(result[about.name])
    coverage = {result[about.name].attrs.get("ancillary_variables")} & set(result)
    rain = result[[about.name, *coverage]].assign_coords(time_bnds=result["time_bnds"].variable)
    return rain.transpose("time", *dims, ...)


def follows_on(rain: xr.Dataset) -> bool:
    bounds = rain["time_bnds"].values
    return bool((bounds[1:, 0] == bounds[:-1, 1]).all())


def amounts(piece: xr.Dataset) -> NDArray[Any]:
    """The values of a computed piece of `rain_by_step`."""
    rain = next(iter(piece.values()))
    check_values(rain)
    return rain.values
