"""The store as a lazy xarray Dataset."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from jmarain_core import grid
from jmarain_core.errors import StoreError
from jmarain_core.language import say
from jmarain_core.locations import Location
from jmarain_core.store import schema
from jmarain_core.store.axis import SLAB_STEPS
from jmarain_core.store.bounded import BoundedDataset
from jmarain_core.store.coordinates import WINDOW_MINUTES
from jmarain_core.store.reader import StoreReader
from jmarain_core.store.state import read_state

Chunks = int | Literal["auto"] | Mapping[str, Any] | None
_Index = int | slice | NDArray[np.integer]
_TEXT = ("source_name", "source_sha256")
_STANDARD_NAME, _SHA256 = 63, 64  # characters


def open_store(path: Location, *, chunks: Chunks = {}) -> xr.Dataset:  # noqa: B006
    """Open a store, local or by URL, as a lazy dataset with UTC times.

    `precipitation` is in mm, and NaN where it is missing or the step is not ingested. Unlike
    `xarray.open_zarr`, this checks each chunk as it is read, and raises StoreError if one is
    lost or damaged.

    `chunks` is as in `xarray.open_dataset`: by default dask arrays with the store's own chunks.
    None uses no dask, and is safe in the worker processes of a training loader.
    """
    reader: Any = StoreReader.known_by_content(path)
    width = max(reader.room_for_names(), _STANDARD_NAME)
    dataset = xr.open_dataset(reader, engine=_Engine, chunks=None, name_width=width)
    if chunks is None:
        return dataset
    # xarray cannot select by a dask array, as in `where(rain.status == 1, drop=True)`.
    numbers = {name: dataset.variables[name] for name in schema.LEDGER if name not in _TEXT}
    wanted = dict(chunks) if isinstance(chunks, Mapping) else chunks
    dataset = xr.open_dataset(reader, engine=_Engine, chunks=wanted, name_width=width)
    dataset = dataset.assign_coords(numbers)
    # By this the questions tell the store's own values from any that were derived from them.
    rainfall = dataset.variables["precipitation"]
    rainfall.encoding |= {"source": reader.location, "opened_as": _name_and_chunks(rainfall.data)}
    return dataset


def build_dataset(
    millimetres: Any,
    windows: NDArray[np.datetime64],
    centres: tuple[NDArray[np.float64], NDArray[np.float64]],
    ledger: dict[str, Any],
) -> xr.Dataset:
    """Give arrays the store's names and attributes, but not its packing, which outlives changes."""
    time_encoding = {**schema.TIME_ENCODING, "dtype": "int64"}
    unfilled = {"_FillValue": None}  # CF allows a coordinate none
    text = {"dtype": np.dtypes.StringDType()}  # Zarr has specified no type of fixed width
    dims = schema.ARRAYS["precipitation"].dims
    return BoundedDataset(
        {"precipitation": (dims, millimetres, schema.PRECIPITATION_ATTRS)},
        {
            "time": ("time", windows[:, 1], schema.TIME_ATTRS, time_encoding),
            "time_bnds": (("time", "bnds"), windows, {}, time_encoding),
            "lat": ("lat", centres[0], schema.LAT_ATTRS, unfilled),
            "lon": ("lon", centres[1], schema.LON_ATTRS, unfilled),
            "crs": ((), np.int32(0), schema.CRS_ATTRS),
            **{
                name: ("time", ledger[name], spec.attrs, text if name in _TEXT else {})
                for name, spec in schema.LEDGER.items()
            },
        },
        schema.GLOBAL_ATTRS,
    )


def unpack(tenths: NDArray[np.uint16], out: NDArray[np.float64] | None = None) -> NDArray[Any]:
    """The very floats that xarray decodes from the store."""
    millimetres: NDArray[Any] = np.multiply(tenths, schema.PACKING_ATTRS["scale_factor"], out=out)
    np.copyto(millimetres, np.nan, where=tenths == grid.MISSING)
    return millimetres


def _name_and_chunks(array: Any) -> tuple[str, tuple[tuple[int, ...], ...]]:
    return array.name, array.chunks


class _Engine(BackendEntrypoint):
    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: Any = None, name_width: int = 0
    ) -> xr.Dataset:
        reader: StoreReader = filename_or_obj
        times, lazy = reader.axis.times(), indexing.LazilyIndexedArray
        # Text has a fixed width: xarray cannot rechunk objects, nor align numpy's StringDType.
        types = {name: spec.dtype for name, spec in schema.LEDGER.items()}
        types |= {"source_name": f"U{name_width}", "source_sha256": f"U{_SHA256}"}
        dataset = build_dataset(
            lazy(_Rainfall(reader)),
            np.column_stack([times - np.timedelta64(WINDOW_MINUTES, "m"), times]),
            (grid.latitudes(), grid.longitudes()),
            {name: lazy(_Column(reader, name, dtype)) for name, dtype in types.items()},
        )
        for name in ("precipitation", *schema.LEDGER):
            spec = schema.ARRAYS[name]
            preferred = dict(zip(spec.dims, spec.chunks, strict=True))
            dataset.variables[name].encoding["preferred_chunks"] = preferred
        dataset.attrs = read_state(reader.storage).root_attrs | dataset.attrs
        dataset.attrs.pop("coordinates", None)
        dataset.encoding["source"] = reader.location
        return dataset


class _Array(BackendArray):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER  # xarray then asks for rising positions
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._select)

    def _select(self, key: tuple[_Index, ...]) -> NDArray[Any]:
        wanted = [_positions(index, size) for index, size in zip(key, self.shape, strict=True)]
        values = np.empty([len(positions) for positions in wanted], self.dtype)
        if values.size:
            self._fill(values, wanted)
        return values.squeeze(tuple(at for at, index in enumerate(key) if np.isscalar(index)))

    def _fill(self, values: NDArray[Any], wanted: list[NDArray[np.int64]]) -> None:
        raise NotImplementedError


class _Column(_Array):
    def __init__(self, reader: StoreReader, name: str, dtype: str) -> None:
        self.reader, self.name = reader, name
        self.shape = (reader.axis.length,)
        self.dtype = np.dtype(dtype)

    def _fill(self, values: NDArray[Any], wanted: list[NDArray[np.int64]]) -> None:
        (rows,) = wanted
        for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows) > SLAB_STEPS) + 1):
            first, last = rows[run[0]], rows[run[-1]]
            column = self.reader.column(self.name, self.reader.axis.steps[first : last + 1])
            values[run] = found = column[rows[run] - first]
            if self.name in _TEXT and 4 * max(map(len, found)) > self.dtype.itemsize:
                raise StoreError(self._no_room(max(map(len, found))))

    def _no_room(self, length: int) -> str:
        if length > StoreReader(self.reader.location).room_for_names():  # opened again
            return say(
                "{store}: a source file's name has {length} characters, which is more than "
                "open_store allows for in a bucket. Leave the names out with "
                ".drop_vars('source_name'), or read them with xarray.open_zarr.",
                store=self.reader.location,
                length=length,
            )
        return say(
            "{store}: a file with a longer name than any before was ingested after the store was "
            "opened. Open it again.",
            store=self.reader.location,
        )


class _Rainfall(_Array):
    def __init__(self, reader: StoreReader) -> None:
        self.reader = reader
        self.shape = (reader.axis.length, grid.ROWS, grid.COLS)
        self.dtype = np.dtype(np.float64)

    def _fill(self, values: NDArray[Any], wanted: list[NDArray[np.int64]]) -> None:
        for pieces in product(*map(_by_chunk, wanted, schema.CHUNK_SHAPE)):
            (week, row, col), inside, target = zip(*pieces, strict=True)
            slab, steps = self.reader.axis.slabs[week], int(inside[0][-1]) + 1
            if (tenths := self.reader.read_tile(slab, (row, col), steps)) is None:
                values[target] = np.nan
                continue
            for axis, positions in enumerate(inside):
                tenths = tenths[(slice(None),) * axis + (_as_slice(positions),)]
            unpack(tenths, values[target])


def _positions(index: _Index, size: int) -> NDArray[np.int64]:
    return np.arange(*index.indices(size)) if isinstance(index, slice) else np.atleast_1d(index)


def _by_chunk(positions: NDArray[np.int64], size: int) -> Iterator[tuple[int, Any, slice]]:
    """Each chunk that rising positions touch: its index, their places in it, and which they are."""
    first = 0
    while first < len(positions):
        index = int(positions[first]) // size
        stop = int(positions.searchsorted((index + 1) * size))
        yield index, positions[first:stop] - index * size, slice(first, stop)
        first = stop


def _as_slice(positions: NDArray[np.int64]) -> slice | NDArray[np.int64]:
    """A slice where one will do, since it copies nothing."""
    first, last = positions[0], positions[-1]
    return slice(first, last + 1) if (np.diff(positions) == 1).all() else positions
