import shutil
from functools import partial

import numpy as np
import pytest
import xarray as xr
import zarr

from jmarain_core import StoreError, mesh_code, open_store, point_series
from jmarain_core.store.bounded import bounded
from jmarain_core.store.lock import StoreBusyError
from jmarain_core.store.writer import StoreWriter
from tests.support.stores import HALF_HOUR, T0, WEEK, patch_for, write_store

PATCHES = {T0 + n * WEEK + k * HALF_HOUR: patch_for([n, k]) for n in (0, 1) for k in (0, 2)}
AROUND = {"lat": slice(1590, 1610), "lon": slice(1270, 1310)}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return write_store(tmp_path_factory.mktemp("dataset") / "rain.zarr", PATCHES)


@pytest.fixture
def copy(original, store):
    return shutil.copytree(original, store)


@pytest.mark.parametrize(
    "selection",
    [
        AROUND,
        {"time": -1, "lat": 1599, "lon": slice(1310, 1270, -3)},
        {"time": slice(101, None, 2), "lat": [1601, 1598], "lon": 1301},
        {"time": slice(0, 0), **AROUND},
    ],
)
def test_it_reads_what_plain_xarray_reads_lazily(original, selection):
    dataset = open_store(original)
    assert dataset.precipitation.data.chunksize == (336, 160, 160)
    plain = bounded(xr.open_zarr(original).isel(selection))
    xr.testing.assert_identical(dataset.isel(selection), plain)
    xr.testing.assert_identical(open_store(original, chunks=None).isel(selection), plain)


def test_a_step_that_is_not_marked_ingested_is_masked(copy):
    zarr.open_array(copy / "status", mode="r+")[-1] = 3
    assert xr.open_zarr(copy).precipitation.isel(time=-1, **AROUND).count() == 19
    counts = open_store(copy).precipitation.isel(AROUND).count(["lat", "lon"]).values
    assert counts[-3:].tolist() == [19, 0, 0]


@pytest.mark.parametrize("harm", ["vanished", "swapped"])
def test_a_lost_chunk_is_an_error_and_never_missing_rain(copy, harm):
    chunk = copy / "precipitation/c/1/9/8"
    chunk.unlink()
    if harm == "swapped":
        shutil.copy(copy / "precipitation/c/0/9/8", chunk)
    with pytest.raises(StoreError, match=r"c/1/9/8 is missing or damaged.*--replace"):
        open_store(copy).precipitation.isel(AROUND).compute()


@pytest.mark.parametrize("name", ["status", "source_name", "gauge_operation"])
def test_a_lost_chunk_of_the_ledger_is_named(copy, name):
    (copy / name / "c/1").unlink()
    with pytest.raises(StoreError, match=f"{name}/c/1 is missing or damaged"):
        open_store(copy).isel(AROUND).compute()


@pytest.mark.parametrize("key", ["status/c/1", "_jmarain/slabs/2329.json"])
def test_a_stale_status_or_record_is_named(copy, key):
    stale = (copy / key).read_bytes()
    write_store(copy, {T0 + WEEK + HALF_HOUR: patch_for(9)})
    (copy / key).write_bytes(stale)
    with pytest.raises(StoreError, match=f"{key} is missing or damaged"):
        open_store(copy).precipitation.isel(AROUND).values  # noqa: B018


@pytest.mark.parametrize("name", ["status", "source_name", "source_sha256"])
@pytest.mark.parametrize("chunks", [{}, None])
def test_a_stale_column_of_the_ledger_is_named(copy, name, chunks):
    stale = (copy / name / "c/1").read_bytes()
    write_store(copy, {T0 + WEEK + HALF_HOUR: patch_for(9)})
    (copy / name / "c/1").write_bytes(stale)
    with pytest.raises(StoreError, match=f"{name}/c/1 .*is missing or damaged"):
        open_store(copy, chunks=chunks)[name].to_numpy()


@pytest.mark.parametrize("slab", [0, 1])
@pytest.mark.parametrize("opened", [str, open_store, partial(open_store, chunks=None)])
def test_a_lost_status_stops_every_question(copy, slab, opened):
    (copy / f"status/c/{slab}").unlink()
    with pytest.raises(StoreError, match=f"status/c/{slab} is missing or damaged"):
        point_series(opened(copy), mesh=mesh_code(1599, 1301)).compute()


def test_a_tile_that_the_record_does_not_list_is_not_read(copy):
    (copy / "precipitation/c/0/9/7").write_bytes(b"left by an older copy")
    assert open_store(copy).precipitation[:336, 1599, 1279].count() == 0


def test_an_open_dataset_outlives_an_append_but_not_a_move(copy):
    cell = open_store(copy).precipitation[:, 1598, 1301]
    before = cell.values
    write_store(copy, {T0 + WEEK + 5 * HALF_HOUR: patch_for(9)})
    np.testing.assert_array_equal(cell.values, before)
    write_store(copy, {T0 - WEEK: patch_for(8)})
    with pytest.raises(StoreBusyError, match="moved its time axis"):
        cell.compute()


def test_a_moving_axis_is_worth_waiting_for_only_while_its_writer_lives(copy):
    state = copy / "_jmarain/zarr.json"
    with StoreWriter(copy):
        state.write_text(state.read_text().replace('"moving": false', '"moving": true'))
        with pytest.raises(StoreBusyError, match="is being moved"):
            open_store(copy)
    with pytest.raises(StoreError, match="is being moved") as raised:
        open_store(copy)
    assert not isinstance(raised.value, StoreBusyError)


def test_a_path_with_no_store_is_named(store):
    with pytest.raises(StoreError, match=r"store\.zarr: there is no store here"):
        open_store(store)
    assert not store.exists()
