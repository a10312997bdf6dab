"""`open_store` among other tools: chunks, tokens, other processes, and saving by xarray."""

import multiprocessing
import pickle
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr
from dask.base import tokenize
from numpy.testing import assert_array_equal

from jmarain_core import StoreError, open_store
from tests.support.stores import CORNER, HALF_HOUR, T0, ingest, message, patch_for, write_store

PATCHES = {T0 + n * HALF_HOUR: patch_for(n) for n in (0, 2)}
AREA = {"lat": slice(CORNER[0], CORNER[0] + 4), "lon": slice(CORNER[1], CORNER[1] + 5)}
LAST = np.where(patch_for(2) == 65535, np.nan, patch_for(2) * 0.1)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return write_store(tmp_path_factory.mktemp("opening") / "rain.zarr", PATCHES)


@pytest.mark.parametrize("chunks", [None, {}, {"lat": 320}, "auto", -1])
def test_chunks_mean_what_they_do_to_xarray(original, chunks):
    rain = open_store(original, chunks=chunks)["precipitation"]
    plain = xr.open_zarr(original, chunks=chunks, drop_variables=["source_name", "source_sha256"])
    assert rain.chunks == plain["precipitation"].chunks
    assert_array_equal(rain.isel(time=-1, **AREA), LAST)


def test_scattered_cells_without_dask(original):
    rain = open_store(original, chunks=None)["precipitation"]
    rows, cols = (xr.DataArray(np.add(at, [3, 0, 3, 1]), dims="gauge") for at in CORNER)
    assert_array_equal(rain[[-1, 0], rows, cols], [LAST.diagonal()[[3, 0, 3, 1]], [np.nan] * 4])


@pytest.mark.parametrize("method", ["fork", pytest.param("spawn", marks=pytest.mark.slow)])
@pytest.mark.parametrize("where", ["folder", pytest.param("s3", marks=pytest.mark.slow)])
@pytest.mark.filterwarnings("ignore:.*multi-threaded, use of fork")
def test_workers_read_after_their_parent_has(original, request, method, where):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {method}")
    if where == "s3":
        original = write_store(f"{request.getfixturevalue('s3_bucket')}/rain.zarr", PATCHES)
    assert_array_equal(open_store(original)["precipitation"].isel(time=-1, **AREA), LAST)
    rain = open_store(original, chunks=None)["precipitation"]
    assert rain.isel(time=-3, **AREA).count() == 19
    context = multiprocessing.get_context(method)
    ours, theirs = context.Pipe()
    # As a loader does it: a forked worker inherits the dataset, and a spawned one unpickles it.
    code = "pipe.send(rain.values)"
    names = {"pipe": theirs, "rain": rain.isel(time=-1, **AREA)}
    worker = context.Process(target=exec, args=(code, names), daemon=True)
    worker.start()
    try:
        assert ours.poll(120)
        assert_array_equal(ours.recv(), LAST)
    finally:
        worker.kill()


def test_the_token_is_the_same_while_the_store_is(original, store):
    def identity():
        rain = open_store(store)
        return tokenize(rain), tokenize(rain["precipitation"]), pickle.dumps(rain)

    shutil.copytree(original, store)
    before = identity()
    assert identity() == before
    write_store(store, {T0 + HALF_HOUR: patch_for(9)})  # in a gap, so the axis is as it was
    assert all(now != then for now, then in zip(identity(), before, strict=True))


def test_a_long_name_is_never_cut_short(original, store, tmp_path):
    earlier = open_store(shutil.copytree(original, store))
    path = tmp_path / f"{'long' * 30}.bin"
    path.write_bytes(message(T0 + HALF_HOUR, patch_for(9)))
    ingest(path, store)
    assert open_store(store)["source_name"][-2] == path.name
    with pytest.raises(StoreError, match="Open it again"):
        earlier["source_name"].compute()


def test_the_ledger_is_not_in_the_way(original, tmp_path):
    cell = open_store(original).isel(lat=CORNER[0] + 1, lon=CORNER[1])
    assert cell.where(cell.status == 1, drop=True).sizes["time"] == 2
    longer = pd.date_range("2014-08-19", periods=99, freq="h", unit="ns")
    merged = xr.merge(
        [cell, xr.Dataset({"gauge": ("time", np.ones(99))}, {"time": longer})], join="outer"
    )
    assert merged.compute()["precipitation"].count() == 2
    with warnings.catch_warnings(action="error"):
        cell.chunk("auto").to_netcdf(tmp_path / "a.nc")
        cell.to_zarr(tmp_path / "a.zarr", consolidated=False)
    for back in (
        xr.load_dataset(tmp_path / "a.nc"),
        xr.open_zarr(tmp_path / "a.zarr", consolidated=False),
    ):
        assert_array_equal(back["source_name"].values.tolist(), cell["source_name"].values.tolist())


@pytest.mark.parametrize("opener", ["store", "engine"])
def test_changed_values_are_saved_as_they_are(original, tmp_path, opener):
    (tmp_path / "a.bin").write_bytes(message(T0, patch_for(2)))
    rain = (
        open_store(original)
        if opener == "store"
        else xr.open_dataset(tmp_path / "a.bin", engine="jmarain")
    )
    field = rain["precipitation"].isel(time=-1, **AREA).compute()
    field.rio.to_raster(tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert_array_equal(file.read(1), LAST)
    field /= 3600
    field.to_netcdf(tmp_path / "a.nc")
    assert_array_equal(xr.load_dataset(tmp_path / "a.nc")["precipitation"], LAST / 3600)
