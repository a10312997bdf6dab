"""The coordinates and CF attributes that every answer shares."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from jmarain_core.errors import UsageError
from jmarain_core.folding import clock, lengths
from jmarain_core.folding.meaning import CREDITS, QUANTITY, Origin
from jmarain_core.language import say
from jmarain_core.locations import resolve
from jmarain_core.periods.calendar import STEPS_PER_HOUR, Period, choices_of
from jmarain_core.places.mesh import Cell, centre_of, mesh_code
from jmarain_core.places.weights import Place
from jmarain_core.store import schema
from jmarain_core.store.bounded import BoundedDataset
from jmarain_core.times import STEP_MINUTES

Label = Literal["utc-end", "jst-start"]

HOURLY_RAIN = {
    key: value for key, value in schema.PRECIPITATION_ATTRS.items() if key != "grid_mapping"
}
TOTAL_RAIN = HOURLY_RAIN | {"long_name": "total rainfall"}
COUNTED = {"ancillary_variables": "missing_hours"}
# Not "hours": xarray would take that for a span of time.
MISSING_HOURS: dict[str, Any] = {"long_name": "hours without data", "units": "h"}
VALID_FRACTION = {"long_name": "fraction of the area and hours that has data", "units": "1"}


def described(
    answer: xr.Dataset, origin: Origin | None, quantities: Mapping[str, str], **facts: Any
) -> xr.Dataset:
    """The answer, stating what `description.describe` reads.

    Each variable in `quantities` gets its quantity, whose rain it is, and the `facts` that are not
    None, such as `windows`, `day_start` and `min_coverage`. A duration is the coordinate `hours`,
    or else that of the periods which `over_periods` and `over_steps` give.
    """
    answer, credit = answer.copy(), CREDITS[origin or "own"]
    others = {key: value for key, value in answer.attrs.items() if key not in CREDITS["jma"]}
    answer.attrs = {"Conventions": schema.GLOBAL_ATTRS["Conventions"]} | credit | others
    stated = {key: value for key, value in facts.items() if value is not None}
    for name, quantity in quantities.items():
        variable = answer.variables[name]
        variable.attrs |= {QUANTITY: quantity, "source": credit["source"], **stated}
        # xarray keeps an encoding through selection, and drops it in any arithmetic. Its writers
        # pass over this key, and would refuse one of our own in their argument `encoding`.
        variable.encoding["original_shape"] = variable.shape
    return answer


def read_from(answer: xr.Dataset, *inputs: object) -> xr.Dataset:
    """The answer, knowing which of its `inputs` are files, so that `save` does not replace one."""
    if files := [resolve(each) for each in inputs if isinstance(each, str | PathLike)]:
        answer.encoding["jmarain_inputs"] = tuple(files)
    return answer


def as_times(steps: ArrayLike) -> NDArray[np.datetime64]:
    """Steps as UTC times."""
    minutes = np.asarray(steps, np.int64) * STEP_MINUTES
    return np.asarray(minutes).astype("datetime64[m]").astype("datetime64[ns]")


def point_coordinates(cells: Mapping[str, Cell]) -> xr.Dataset:
    lats, lons = np.transpose([centre_of(*cell) for cell in cells.values()])
    codes = [mesh_code(*cell) for cell in cells.values()]
    return xr.Dataset(
        coords={
            "point": ("point", list(cells), {"long_name": "name of the point"}),
            "mesh": ("point", codes, {"long_name": "mesh code of the cell (JIS X 0410)"}),
            "lat": ("point", lats, _without_axis(schema.LAT_ATTRS)),
            "lon": ("point", lons, _without_axis(schema.LON_ATTRS)),
        }
    )


def basin_coordinates(places: Sequence[Place]) -> xr.Dataset:
    coordinates = {
        "basin": ("basin", [place.name for place in places], {"long_name": "name of the basin"}),
        "area": ("basin", [place.area for place in places], {"long_name": "area", "units": "km2"}),
    }
    return xr.Dataset(coords=coordinates)


def over_periods(
    variables: dict[str, Any], frame: xr.Dataset, periods: Sequence[Period], **attrs: Any
) -> xr.Dataset:
    bounds = as_times([(period.start, period.end) for period in periods])
    result = _dataset(variables, frame, bounds, attrs)
    labels = [period.label for period in periods] if periods[0].label else None
    result.variables["time"].attrs |= lengths.stated(result, bounds, labels)
    if labels:
        result.coords["period"] = ("time", labels, {"long_name": "name of the period, in JST"})
    return result


def over_steps(
    variables: dict[str, Any], frame: xr.Dataset, steps: range, **attrs: Any
) -> xr.Dataset:
    if steps.step < STEPS_PER_HOUR:
        attrs["comment"] = "Steps overlap: each is a one-hour total. Add up only every other one."
    ends = np.arange(steps.start, steps.stop, steps.step)
    bounds = as_times(np.column_stack([ends - STEPS_PER_HOUR, ends]))
    result = _dataset(variables, frame, bounds, attrs)
    # A DataArray cannot carry `time_bnds`. This shows that its values are hours, and which.
    title = {"long_name": "end of the hour in UTC, as YYYYMMDDhhmm"}
    result.coords["stamp"] = ("time", clock.stamp_numbers(bounds[:, 1]), title)
    return result


def labelled(answer: xr.Dataset, label: Label) -> xr.Dataset:
    """The answer with each period's time as asked: its end in UTC, or its start in JST."""
    if label not in get_args(Label):
        raise UsageError(
            say(
                "Times cannot be labelled by {label!r}. Give {choices}.",
                label=label,
                choices=choices_of(Label),
            )
        )
    if label == "utc-end":
        return answer
    time, bounds = answer["time"].variable, answer["time_bnds"].variable
    bounds = bounds.copy(data=bounds.values + clock.JST_OFFSET)
    bounds.attrs = clock.IN_JST
    starts = (
        "time",
        bounds.values[:, 0],
        time.attrs | {"long_name": clock.JST_START},
        time.encoding,
    )
    return answer.assign_coords(time=starts, time_bnds=bounds)


def _dataset(
    variables: dict[str, Any], frame: xr.Dataset, bounds: NDArray[Any], attrs: dict[str, Any]
) -> xr.Dataset:
    encoding = {**schema.TIME_ENCODING, "dtype": "int64"}
    time_attrs = schema.TIME_ATTRS | {"long_name": clock.UTC_END}
    times = {
        "time": ("time", bounds[:, 1], time_attrs, encoding),
        "time_bnds": (("time", "bnds"), bounds, {}, encoding),
    }
    result = BoundedDataset(variables, {**times, **frame.coords.variables}, attrs)
    if "crs" in result.coords:
        for values in result.data_vars.values():
            values.attrs["grid_mapping"] = "crs"
    return result


def _without_axis(attrs: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in attrs.items() if key != "axis"}
