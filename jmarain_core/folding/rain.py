"""What a question reads: one-hour totals, from the store as stored or from any other array."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from os import PathLike, fspath
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.errors import StoreError, UsageError
from jmarain_core.folding.window import Window, indices_of, span_of, untouched_window
from jmarain_core.grid import latitudes, longitudes
from jmarain_core.periods.calendar import common
from jmarain_core.places.mesh import Box, parse_bbox
from jmarain_core.store import schema
from jmarain_core.store.reader import StoreReader
from jmarain_core.times import STEP_MINUTES

RainLike = xr.Dataset | xr.DataArray | str | PathLike[str]
_NOT_HOURLY_RAIN = ("total", "maximum", "soil_water_index", "effective_rainfall")


@dataclass(frozen=True)
class Values:
    """Millimetres that did not come straight from the store, with time as the first axis."""

    array: da.Array
    steps: NDArray[np.int64]


@dataclass(frozen=True)
class Rain:
    source: Window | Values
    known: range  # the first to the last stamp with data
    dims: tuple[Hashable, ...]  # all but time
    frame: xr.Dataset  # the coordinates that do not depend on time

    def cells(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The rows and columns of the grid that the data cover, in the data's order."""
        if set(self.dims) <= {"lat", "lon"} <= set(self.frame.coords):
            rows = indices_of(self.frame["lat"], latitudes())
            cols = indices_of(self.frame["lon"], longitudes())
            if rows is not None and cols is not None:
                return rows, cols
        raise UsageError(
            "Places and boxes need data along the lat and lon of JMA's grid, and these are not. "
            "Pass what open_store returns, or a selection of it."
        )

    def within(self, bbox: Box | None) -> "Rain":
        if bbox is None:
            return self
        inside = {}
        for dim, held, wanted in zip(("lat", "lon"), self.cells(), parse_bbox(bbox), strict=True):
            kept = np.flatnonzero((held >= wanted.start) & (held < wanted.stop))
            if not kept.size:
                raise UsageError(f"The box {bbox} is outside the data, {self.extent()}.")
            inside[dim] = slice(kept[0], kept[-1] + 1) if (np.diff(kept) == 1).all() else kept
        source = self.source
        if isinstance(source, Values):
            cut = xr.Variable(("time", *self.dims), source.array).isel(inside, "ignore")
            source = replace(source, array=cut.data)
        return replace(self, source=source, frame=self.frame.isel(inside, missing_dims="ignore"))

    def with_history(self) -> "Rain":
        """The same cells, reaching back to the start of the store if there is one behind."""
        if not isinstance(self.source, Window):
            return self
        reader = self.source.reader
        stamps = range(reader.axis.steps.start, self.source.stamps.stop)
        return replace(self, source=Window(reader, stamps))

    def extent(self) -> str:
        lat, lon = self.frame["lat"].values, self.frame["lon"].values
        return (
            f"which cover latitudes {lat.min():.3f} to {lat.max():.3f} and longitudes "
            f"{lon.min():.3f} to {lon.max():.3f}. Select a wider area, or pass the whole store"
        )


def as_rain(data: RainLike | Rain) -> Rain:
    if isinstance(data, Rain):
        return data
    if not isinstance(data, xr.Dataset | xr.DataArray):
        reader = StoreReader(fspath(data))
        if not (known := reader.ingested_steps()):
            raise StoreError(f"{reader.location} holds no rain yet. Run `jmarain ingest` first.")
        return Rain(Window(reader, known), known, ("lat", "lon"), grid_coordinates())
    rain = _precipitation(data)
    steps = _steps(rain)
    dims = tuple(dim for dim in rain.dims if dim != "time")
    source: Window | Values | None = untouched_window(rain, steps)
    if "time" not in rain.dims:
        rain = rain.expand_dims("time")
    frame = rain.coords.to_dataset().drop_dims("time")
    if isinstance(source, Window):
        # A selection that lies in the padding has no rain, which missing hours will say.
        known = common(source.stamps, source.reader.ingested_steps()) or source.stamps
        return Rain(source, known, dims, frame)
    if (np.diff(steps) < 0).any():
        rain, steps = rain.sortby("time"), np.sort(steps)
    values = Values(da.asarray(rain.transpose("time", *dims).data), steps)
    return Rain(values, _known(rain, steps), dims, frame)


def grid_coordinates() -> xr.Dataset:
    return xr.Dataset(
        coords={
            "lat": ("lat", latitudes(), schema.LAT_ATTRS),
            "lon": ("lon", longitudes(), schema.LON_ATTRS),
            "crs": ((), np.int32(0), schema.CRS_ATTRS),
        }
    )


def _precipitation(data: xr.Dataset | xr.DataArray) -> xr.DataArray:
    rain: Any = data.get("precipitation") if isinstance(data, xr.Dataset) else data
    if rain is None or "time" not in rain.coords:
        raise UsageError(
            "The data have no `precipitation` along `time`. Pass what open_store, hourly, "
            "point_series or basin_series returns."
        )
    if "period" in rain.coords or str(rain.name).startswith(_NOT_HOURLY_RAIN):
        raise UsageError(
            f"`{rain.name}` is not one-hour rain. Pass the store, or a series with step='1h'."
        )
    if "scale_factor" in rain.attrs:
        raise UsageError("The data are still packed as tenths. Open them with open_store.")
    if not rain.size:
        raise UsageError(
            "The selection is empty. Latitudes run from north to south, as in "
            "lat=slice(36, 35), and the times of a dataset are UTC."
        )
    checked: xr.DataArray = rain
    return checked


def _steps(rain: xr.DataArray) -> NDArray[np.int64]:
    times = np.atleast_1d(rain["time"].values)
    if times.dtype.kind == "M":
        since = times - np.datetime64(0, "m")
        steps, rest = np.divmod(since, np.timedelta64(STEP_MINUTES, "m"))
        if not rest.any() and len(np.unique(steps)) == len(steps):
            return np.asarray(steps, np.int64)
    raise UsageError(
        "The data's times must be distinct, in UTC, and on the hour or half hour, as the "
        "store's are. Pass them as open_store gave them."
    )


def _known(rain: xr.DataArray, steps: NDArray[np.int64]) -> range:
    if "status" in rain.coords and (ingested := rain["status"].values == 1).any():
        steps = steps[np.broadcast_to(ingested, steps.shape)]  # not the padding before the data
    return span_of(steps)
