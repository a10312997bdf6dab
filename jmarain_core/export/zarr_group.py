"""A result as a Zarr group."""

import asyncio
import warnings
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from zarr.api import asynchronous as zarr

from jmarain_core.export import cf
from jmarain_core.export.own_folders import FINGERPRINT, fingerprint
from jmarain_core.export.pieces import Pieces, key_of


def write_zarr(result: xr.Dataset, pieces: Pieces, path: Path) -> None:
    arrays = _settled(_create(result, cf.coordinates(result), path))
    for region, piece in pieces:
        for name, values in piece.data_vars.items():
            _settled(arrays[name].setitem(key_of(region, values.dims), cf.stored(values)))
    with warnings.catch_warnings():
        # zarr warns that this is outside its specification, and xarray warns where it is absent.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        _settled(_finish(path))


def _settled(writing: Coroutine[Any, Any, Any]) -> Any:
    """Write in a loop that ends here, whatever happens.

    In zarr's shared loop, writes outlive Ctrl-C or a full disk, and make the draft's folders again.
    """
    with ThreadPoolExecutor(1) as thread:  # a notebook runs a loop of its own in this one
        return thread.submit(asyncio.run, writing).result()


async def _create(result: xr.Dataset, frame: xr.Dataset, path: Path) -> dict[Any, Any]:
    # xarray could write an empty list of names only in a type that Zarr does not specify.
    no_names = {
        name: result[name].reset_coords(drop=True)
        for name in result.coords
        if frame[name].dtype.kind == "U"
    }
    for variable in frame.variables.values():
        if variable.dtype.kind in "iu":
            variable.encoding["fill_value"] = _fill_value(variable.dtype)
    files: dict[str, Any] = {}
    frame.drop_vars(no_names).to_zarr(files, zarr_format=3, consolidated=False)
    for key, content in files.items():
        (path / key).parent.mkdir(parents=True, exist_ok=True)
        (path / key).write_bytes(content.to_bytes())
    group, chunks = await zarr.open_group(path, mode="r+"), cf.chunks(result)
    return {
        name: await group.create_array(
            str(name),
            shape=values.shape,
            dtype=cf.stored_type(values),
            chunks=chunks.get(name, (1,) * values.ndim),
            fill_value=_fill_value(cf.stored_type(values)),
            dimension_names=tuple(map(str, values.dims)),
            attributes={key: np.asarray(v).tolist() for key, v in cf.attributes(values).items()},
        )
        for name, values in {**result.data_vars, **no_names}.items()
    }


async def _finish(path: Path) -> None:
    group = await zarr.open_group(path, mode="r+")
    await group.update_attributes({FINGERPRINT: fingerprint(str(path))})
    await zarr.consolidate_metadata(path)


def _fill_value(dtype: np.dtype[Any]) -> Any:
    """GDAL takes it for no data, so it must not be 0."""
    if dtype.kind == "u":
        return np.iinfo(dtype).max
    return {"f": np.nan, "T": "", "i": -1}.get(dtype.kind, 0)
