"""The store as a lazy xarray Dataset."""

from collections.abc import Iterator
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from dask.base import tokenize
from numpy.typing import NDArray

from jmarain_core import grid
from jmarain_core.locations import Location
from jmarain_core.store import schema
from jmarain_core.store.axis import SLAB_STEPS
from jmarain_core.store.coordinates import WINDOW_MINUTES
from jmarain_core.store.reader import StoreReader
from jmarain_core.store.state import read_state


def open_store(path: Location) -> xr.Dataset:
    """Open a store, local or by URL, as a dask-backed dataset with UTC times.

    `precipitation` is in mm, and NaN where it is missing or the step is not ingested. Unlike
    `xarray.open_zarr`, this checks each chunk as it is read, and raises StoreError if one is
    lost or damaged.
    """
    reader = StoreReader(path)
    times = reader.axis.times()
    ledger = {name: _lazy(_Column(reader, name), name, (SLAB_STEPS,)) for name in schema.LEDGER}
    dataset = build_dataset(
        _lazy(_Rainfall(reader), "precipitation", schema.CHUNK_SHAPE),
        np.column_stack([times - np.timedelta64(WINDOW_MINUTES, "m"), times]),
        (grid.latitudes(), grid.longitudes()),
        ledger,
    )
    dataset.attrs = read_state(reader.storage).root_attrs | dataset.attrs
    dataset.attrs.pop("coordinates", None)
    dataset.encoding["source"] = reader.location
    # By this the analyses tell the store's own values from any that were derived from them.
    rainfall = dataset["precipitation"]
    rainfall.encoding |= {"source": reader.location, "dask_name": rainfall.data.name}
    return dataset


def build_dataset(
    millimetres: Any,
    windows: NDArray[np.datetime64],
    centres: tuple[NDArray[np.float64], NDArray[np.float64]],
    ledger: dict[str, Any],
) -> xr.Dataset:
    """Give arrays the store's names and attributes, and its packing should they be saved."""
    time_encoding = {**schema.TIME_ENCODING, "dtype": "int64"}
    unfilled = {"_FillValue": None}  # CF allows a coordinate none
    packing = {**schema.PACKING_ATTRS, "dtype": "uint16"}
    dims = schema.ARRAYS["precipitation"].dims
    return xr.Dataset(
        {"precipitation": (dims, millimetres, schema.PRECIPITATION_ATTRS, packing)},
        {
            "time": ("time", windows[:, 1], schema.TIME_ATTRS, time_encoding),
            "time_bnds": (("time", "bnds"), windows, {}, time_encoding),
            "lat": ("lat", centres[0], schema.LAT_ATTRS, unfilled),
            "lon": ("lon", centres[1], schema.LON_ATTRS, unfilled),
            "crs": ((), np.int32(0), schema.CRS_ATTRS),
            **{name: ("time", ledger[name], spec.attrs) for name, spec in schema.LEDGER.items()},
        },
        schema.GLOBAL_ATTRS,
    )


def to_millimetres(tenths: NDArray[np.uint16]) -> NDArray[np.float64]:
    """The very floats that xarray decodes from the store."""
    return np.where(tenths == grid.MISSING, np.nan, tenths * schema.PACKING_ATTRS["scale_factor"])


def _lazy(source: "_Rainfall | _Column", name: str, chunks: tuple[int, ...]) -> Any:
    return dask.array.from_array(
        source,
        chunks=chunks,
        name=f"jmarain-{name}-{tokenize(source.reader)}",
        meta=np.empty((0,) * source.ndim, source.dtype),
        fancy=False,
    )


class _Column:
    ndim = 1

    def __init__(self, reader: StoreReader, name: str) -> None:
        self.reader, self.name = reader, name
        self.shape = (reader.axis.length,)
        dtype = schema.LEDGER[name].dtype
        # Not numpy's StringDType, which xarray cannot fill when it aligns or reindexes.
        self.dtype = np.dtype(object if dtype == "string" else dtype)

    def __getitem__(self, key: Any) -> Any:
        (key,) = key if isinstance(key, tuple) else (key,)
        span, within = _span(key, self.shape[0])
        steps = self.reader.axis.steps[span.start : span.stop]
        return self.reader.column(self.name, steps)[within]


class _Rainfall:
    ndim = 3
    dtype = np.dtype(np.float64)

    def __init__(self, reader: StoreReader) -> None:
        self.reader = reader
        self.shape = (reader.axis.length, grid.ROWS, grid.COLS)

    def __getitem__(self, key: tuple[int | slice, ...]) -> NDArray[np.float64]:
        key = (*key, *[slice(None)] * (self.ndim - len(key)))
        spans, within = zip(*map(_span, key, self.shape), strict=True)
        tenths = np.full([len(span) for span in spans], grid.MISSING, np.uint16)
        for index, *in_time in _pieces(spans[0], SLAB_STEPS):
            for row, *in_rows in _pieces(spans[1], grid.TILE):
                for col, *in_cols in _pieces(spans[2], grid.TILE):
                    chunk = self.reader.read_tile(self.reader.axis.slabs[index], (row, col))
                    if chunk is not None:
                        source, target = zip(in_time, in_rows, in_cols, strict=True)
                        tenths[target] = chunk[source]
        return to_millimetres(tenths[within])


def _span(key: int | slice, size: int) -> tuple[range, int | slice]:
    """The consecutive positions that an index reaches, and the same index among those."""
    chosen = range(size)[key]
    if isinstance(chosen, int):
        return range(chosen, chosen + 1), 0
    ends = sorted((chosen[0], chosen[-1])) if chosen else (0, -1)
    return range(ends[0], ends[1] + 1), slice(None, None, chosen.step)


def _pieces(span: range, chunk: int) -> Iterator[tuple[int, slice, slice]]:
    """Each chunk that a span touches: its index, the part of it, and that part of the span."""
    for index in range(span.start // chunk, -(-span.stop // chunk)):
        first, stop = max(span.start, index * chunk), min(span.stop, (index + 1) * chunk)
        offset = index * chunk
        yield (
            index,
            slice(first - offset, stop - offset),
            slice(first - span.start, stop - span.start),
        )
