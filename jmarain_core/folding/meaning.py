"""What a variable holds and whose rain it is, as its attributes state or as can be inferred.

The gate needs this much of a description. Everything above it asks `answers.description`.
"""

from datetime import datetime
from typing import Literal

import pandas as pd
import xarray as xr

from jmarain_core.sources.synthetic import is_demo_time
from jmarain_core.store import schema

Origin = Literal["jma", "synthetic", "own"]

QUANTITY = "jmarain_quantity"  # the attribute that states it
CREDITS: dict[Origin, dict[str, str]] = {
    "jma": {key: schema.GLOBAL_ATTRS[key] for key in ("title", "institution", "source")},
    "synthetic": {"title": "Synthetic rainfall", "source": "Synthetic data, not observations"},
    "own": {"title": "Rainfall", "source": "Data given by the user"},
}
# What variables without that attribute begin their `long_name` with, or else their name.
_TITLES = {
    schema.PRECIPITATION_ATTRS["long_name"]: "rain",
    "total rainfall of the month": "monthly_total",
    "total rainfall": "total",
    "greatest rainfall": "maximum",
    "rainfall of the storm": "storm",
    "soil water": "soil_water_index",
    "effective rainfall": "effective_rainfall",
    "rainfall of the return period": "depth",
    "return period of the storm": "return_period",
}
_NAMES = ("total", "maximum", "soil_water_index", "effective_rainfall", "return_period")


def quantity_of(values: xr.DataArray) -> str | None:
    title, name = str(values.attrs.get("long_name")), str(values.name)
    titled = next(
        (quantity for start, quantity in _TITLES.items() if title.startswith(start)), None
    )
    if (stated := values.attrs.get(QUANTITY, titled)) not in (None, "rain"):
        return str(stated)
    # Sums keep the attributes of the hours that they add up, so a name that was given counts more.
    named = next(filter(name.startswith, _NAMES), None)
    if named and not name.endswith("missing_hours"):
        return named
    if name == "depth" and "return_period" in values.coords:
        return "depth"
    if stated or name == "precipitation":
        return "total" if "period" in values.coords else "rain"
    return None


def origin_of(values: xr.DataArray, whole: xr.Dataset | xr.DataArray) -> Origin | None:
    """Whose rain `values` are. `whole` is the dataset that they came in, or else themselves."""
    attrs = whole.attrs | values.attrs
    credited = (
        origin for origin, credit in CREDITS.items() if credit["source"] == attrs.get("source")
    )
    origin = next(credited, None)
    if origin is None and "source" not in attrs and _is_from_a_store(values):
        origin = "jma"
    if origin != "jma":
        return origin
    if "first_year" in attrs:
        return of_a_store(datetime(int(attrs["first_year"]), 1, 1))
    if "time" in values.coords and values["time"].dtype.kind == "M":
        return of_a_store(pd.DatetimeIndex(values["time"].values.ravel()).max())
    return origin


def of_a_store(last: datetime) -> Origin:
    """Whose rain a store holds, if it ends at this time."""
    return "synthetic" if is_demo_time(last) else "jma"


def _is_from_a_store(values: xr.DataArray) -> bool:
    """The store and released answers credit JMA on the dataset alone, but leave other traces."""
    titles = {name: each.attrs.get("long_name") for name, each in values.coords.variables.items()}
    # In a file that xarray opens, `crs` is no coordinate, and the variable only names it.
    names_crs = values.attrs.get("grid_mapping") == "crs"
    return (
        titles.get("crs") == schema.CRS_ATTRS["long_name"]
        or (names_crs and titles.get("lat") == schema.LAT_ATTRS["long_name"])
        or values.attrs.get("long_name") == schema.PRECIPITATION_ATTRS["long_name"]
        or not {"source_name", "source_sha256", "mesh"}.isdisjoint(values.coords)
        or {"basin", "area"} <= set(values.coords)
    )
