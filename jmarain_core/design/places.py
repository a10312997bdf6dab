"""The places of annual maxima, and of the tables that are merged with them."""

from collections.abc import Hashable, Iterator
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from jmarain_core.design.years import FEWEST_HOURS, hours_in


def place_dims(annual: xr.Dataset) -> tuple[Hashable, ...]:
    return tuple(dim for dim in annual["maximum"].dims if dim not in ("year", "hours"))


def is_map(annual: xr.Dataset) -> bool:
    return place_dims(annual) == ("lat", "lon")


def each_place(data: xr.Dataset) -> Iterator[xr.Dataset]:
    dims = place_dims(data)
    for at in np.ndindex(*(data.sizes[dim] for dim in dims)):
        yield data.isel(dict(zip(dims, at, strict=True)))


def name_of(place: xr.Dataset) -> str:
    return next((str(place[dim].item()) for dim in ("basin", "point") if dim in place.coords), "")


def place_names(data: xr.Dataset) -> list[str]:
    dim = next((dim for dim in ("basin", "point") if dim in data.coords), None)
    count = prod(data.sizes[each] for each in place_dims(data))
    return list(map(str, by_place(data, dim))) if dim else [""] * count


def by_place(data: xr.Dataset, name: str, *dims: str) -> Any:
    """A variable's values with a row for each place, of which there may be one, and then `dims`."""
    sizes = {dim: data.sizes[dim] for dim in (*place_dims(data), *dims)}
    return data[name].variable.set_dims(sizes).values.reshape(-1, *(sizes[dim] for dim in dims))


def own_record(place: xr.Dataset) -> xr.Dataset:
    return place.isel(year=own_years(place)[0])


def own_years(annual: xr.Dataset) -> list[slice]:
    """For each place, the years from its first to its last. Others may have longer records."""
    recorded, missing = (
        by_place(annual, n, "hours", "year") for n in ("recorded", "missing_hours")
    )
    incomplete = by_place(annual, "incomplete", "hours", "year")
    # The first disc's midnight field is the last hour of a year that is no part of the record.
    barely = missing > hours_in(annual["year"].values) - FEWEST_HOURS
    held = (~np.isnan(recorded) | incomplete) & ~barely
    held = (held | ~np.isnan(by_place(annual, "maximum", "hours", "year"))).any(axis=1)
    first, last = held.argmax(axis=1), held.shape[1] - held[:, ::-1].argmax(axis=1)
    return list(map(slice, first, last))
