"""What a question reads: one-hour totals, from the store as stored or from any other array."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from math import prod
from os import PathLike, fspath
from typing import TypeAlias

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.errors import StoreError, UsageError
from jmarain_core.folding import gate
from jmarain_core.folding.amounts import HeavyHours
from jmarain_core.folding.meaning import Origin, of_a_store, origin_of
from jmarain_core.folding.stored import GRID_DIMS, Stored, as_stored, indices_of, span_of
from jmarain_core.grid import latitudes, longitudes
from jmarain_core.language import say
from jmarain_core.periods.calendar import common
from jmarain_core.places.mesh import Box, parse_bbox
from jmarain_core.store import schema
from jmarain_core.store.reader import StoreReader
from jmarain_core.times import STEP_MINUTES, time_of

RainLike: TypeAlias = xr.Dataset | xr.DataArray | pd.Series | pd.DataFrame | str | PathLike[str]


@dataclass(frozen=True)
class Values:
    """Millimetres that did not come straight from the store, with time as the first axis."""

    array: da.Array
    steps: NDArray[np.int64]
    heavy: HeavyHours | None = None  # is to be shown the values as they are computed


@dataclass(frozen=True)
class Rain:
    source: Stored | Values
    known: range  # the first to the last stamp with data
    dims: tuple[Hashable, ...]  # all but time
    frame: xr.Dataset  # the coordinates that do not depend on time
    origin: Origin = "own"

    @property
    def size(self) -> int:
        """How many cells or places there are."""
        if isinstance(self.source, Values):
            return prod(self.source.array.shape[1:])
        return prod(self.frame.sizes[dim] for dim in self.dims)

    def cells(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The rows and columns of the grid that the data cover, in the data's order."""
        if set(self.dims) <= {"lat", "lon"} <= set(self.frame.coords):
            rows = indices_of(self.frame["lat"], latitudes())
            cols = indices_of(self.frame["lon"], longitudes())
            if rows is not None and cols is not None:
                return rows, cols
        raise UsageError(
            say(
                "Places and boxes need data along the lat and lon of JMA's grid, and these are "
                "not. Pass what open_store returns, or a selection of it."
            )
        )

    def within(self, bbox: Box | None) -> "Rain":
        if bbox is None:
            return self
        inside = {}
        for dim, held, wanted in zip(("lat", "lon"), self.cells(), parse_bbox(bbox), strict=True):
            kept = np.flatnonzero((held >= wanted.start) & (held < wanted.stop))
            if not kept.size:
                raise self.outside(say("The box {box}", box=bbox))
            inside[dim] = slice(kept[0], kept[-1] + 1) if (np.diff(kept) == 1).all() else kept
        source = self.source
        if isinstance(source, Values):
            cut = xr.Variable(("time", *self.dims), source.array).isel(inside, "ignore")
            source = replace(source, array=cut.data)
        return replace(self, source=source, frame=self.frame.isel(inside, missing_dims="ignore"))

    def with_history(self) -> "Rain":
        """The same cells, reaching back to the start of the store if there is one behind."""
        if not isinstance(self.source, Stored):
            return self
        reader = self.source.reader
        steps = range(reader.axis.steps.start, self.source.steps.stop)
        return replace(self, source=Stored(reader, steps))

    def outside(self, place: str) -> UsageError:
        lat, lon = self.frame["lat"].values, self.frame["lon"].values
        return UsageError(
            say(
                "{place} is outside the data, which cover latitudes {south:.3f} to {north:.3f} and "
                "longitudes {west:.3f} to {east:.3f}. Select a wider area, or pass the whole "
                "store.",
                place=place,
                south=lat.min(),
                north=lat.max(),
                west=lon.min(),
                east=lon.max(),
            )
        )


def as_rain(data: RainLike | Rain) -> Rain:
    if isinstance(data, Rain):
        return data
    gate.check_dask()
    if isinstance(data, str | PathLike):
        reader = StoreReader(fspath(data))
        if not (known := reader.ingested_steps()):
            raise StoreError(
                say("{store} holds no rain yet. Run `jmarain ingest` first.", store=reader.location)
            )
        origin = of_a_store(time_of(known[-1]))
        return Rain(Stored(reader, known), known, ("lat", "lon"), grid_coordinates(), origin)
    dataset = gate.hourly_rain(data)
    rain = dataset["precipitation"]
    steps = _steps(rain)
    dims = tuple(dim for dim in rain.dims if dim != "time")
    source: Stored | Values | None = as_stored(rain, steps)
    # What belongs to a single time is no longer along `time`, and is not the answer's.
    frame = rain.coords.to_dataset().drop_dims("time", errors="ignore")
    frame = frame.drop_vars(["time", "stamp", *schema.LEDGER], errors="ignore")
    origin = origin_of(rain, dataset) or "own"
    if isinstance(source, Stored):
        # A selection that lies in the padding has no rain, which missing hours will say.
        known = common(source.steps, source.reader.ingested_steps()) or source.steps
        return Rain(source, known, dims, frame, origin)
    gate.check_hours(dataset)
    if (np.diff(steps) < 0).any():
        rain, steps = rain.sortby("time"), np.sort(steps)
    heavy, is_at_hand = HeavyHours(), rain.chunks is None and rain.size < gate.SMALL
    if is_at_hand:
        heavy.look(steps, rain.variable.set_dims(("time", *dims)).values)
    array = _chunked(rain.variable).set_dims(("time", *dims)).data
    values = Values(array, steps, None if is_at_hand else heavy)
    return Rain(values, _known(rain, steps), dims, frame, origin)


def grid_coordinates() -> xr.Dataset:
    return xr.Dataset(
        coords={
            "lat": ("lat", latitudes(), schema.LAT_ATTRS),
            "lon": ("lon", longitudes(), schema.LON_ATTRS),
            "crs": ((), np.int32(0), schema.CRS_ATTRS),
        }
    )


def _chunked(rain: xr.Variable) -> xr.Variable:
    """Without loading what is still in a file, as after `chunks=None`."""
    if rain.chunks is not None:
        return rain
    usual = dict(zip(GRID_DIMS, schema.CHUNK_SHAPE, strict=True))
    is_map = {"lat", "lon"} <= set(rain.dims)
    return rain.chunk({dim: usual.get(str(dim), 1) if is_map else "auto" for dim in rain.dims})


def _steps(rain: xr.DataArray) -> NDArray[np.int64]:
    times = np.atleast_1d(rain["time"].values)
    if times.dtype.kind == "M":
        since = times - np.datetime64(0, "m")
        steps, rest = np.divmod(since, np.timedelta64(STEP_MINUTES, "m"))
        if not np.isnat(times).any() and not rest.any() and np.diff(np.sort(steps)).all():
            return np.asarray(steps, np.int64)
    raise UsageError(
        say(
            "The data's times must be distinct datetimes on the hour or half hour, as the store's "
            "are, and each end an hour of rain. Add shorter totals up into hours first."
        )
    )


def _known(rain: xr.DataArray, steps: NDArray[np.int64]) -> range:
    if "status" in rain.coords and rain["status"].dtype.kind in "iuf":
        # Not the padding before the data. Times that the store never had are the user's own.
        status = np.broadcast_to(rain["status"].values, steps.shape)
        if (held := (status == schema.Status.INGESTED) | np.isnan(status)).any():
            steps = steps[held]
    return span_of(steps)
