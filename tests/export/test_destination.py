import errno
import gc
from pathlib import Path

import fsspec
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from jmarain_core import hourly, save, total
from jmarain_core.errors import JmarainError, UsageError
from jmarain_core.export import pieces
from jmarain_core.progress import no_progress
from jmarain_core.store.storage import Storage
from tests.support.weather import BBOX

EVENT = {"start": "2014-12-28 22:00", "end": "2014-12-29 02:00", "bbox": BBOX}


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("name", ["a.tif", "a.nc", "a.zarr", "a.csv", "a.dat", "a.xlsx", "a.asc"])
@pytest.mark.parametrize("fault", [KeyboardInterrupt, OSError])
def test_a_run_that_stops_leaves_the_old_result(
    store, tmp_path, small_pieces, monkeypatch, name, fault
):
    fill, compute, computed = 0 if name == "a.dat" else None, pieces._compute, []
    save(total(store, **EVENT), tmp_path / name, fill=fill)
    before = contents(tmp_path)

    def fail_second(piece, report):
        if computed:
            raise fault
        computed.append(piece)
        return compute(piece, report)

    with monkeypatch.context() as patch:
        patch.setattr(pieces, "_compute", fail_second)
        with pytest.raises(JmarainError if fault is OSError else fault):
            save(hourly(store, **EVENT), tmp_path / name, fill=fill)
    assert contents(tmp_path) == before
    save(hourly(store, **EVENT), tmp_path / name, fill=fill)
    assert contents(tmp_path) != before
    assert not list(tmp_path.glob(".*"))


def test_pieces_keep_within_their_size(store, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 30_000)
    fields = hourly(store, bbox=BBOX)
    parts = [piece for _, piece in pieces.computed_pieces(fields, no_progress)]
    assert max(piece["precipitation"].nbytes for piece in parts) <= 30_000
    assert xr.concat(parts, "time").equals(fields)


def test_only_our_own_results_are_replaced(store, tmp_path):
    (tmp_path / "thesis.zarr").mkdir()
    (tmp_path / "thesis.zarr" / "chapter.txt").write_text("mine")
    (tmp_path / "folder.nc").mkdir()
    before = contents(tmp_path), contents(store)
    for target in (store, store / "inner.zarr", tmp_path / "thesis.zarr", tmp_path / "folder.nc"):
        with pytest.raises(UsageError, match=target.name):
            save(total(store, **EVENT), target)
    assert (contents(tmp_path), contents(store)) == before


@pytest.mark.parametrize("name", ["a.csv", "a.zarr"])
def test_a_result_that_another_program_holds_is_kept(store, tmp_path, monkeypatch, name):
    save(total(store, **EVENT), tmp_path / name)
    before, replace = contents(tmp_path), Path.replace

    def locked(source, target):
        if target == tmp_path / name:
            raise PermissionError(errno.EACCES, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(JmarainError, match="Close it if Excel"):
        save(hourly(store, **EVENT), tmp_path / name)
    assert contents(tmp_path) == before


def test_to_s3_and_again_after_a_broken_upload(store, s3_bucket, monkeypatch):
    result, url, write = total(store, **EVENT).compute(), f"{s3_bucket}/a.zarr", Storage.write
    save(result, f"{s3_bucket}/a.csv")
    with fsspec.open(f"{s3_bucket}/a.csv", "rt", encoding="utf-8-sig") as file:
        assert len(file.readlines()) == 1 + 36
    save(hourly(store, **EVENT), url)

    def broken(storage, key, data):
        if key.startswith("total/c"):
            raise JmarainError("the network is down")
        write(storage, key, data)

    with monkeypatch.context() as patch:
        patch.setattr(Storage, "write", broken)
        with pytest.raises(JmarainError, match="network"):
            save(result, url)
    assert Storage(url).read("zarr.json") is None
    save(result, url)
    assert xr.open_zarr(url)["total"].equals(result["total"].drop_vars("crs"))
    assert "precipitation" not in Storage(url).children()


@pytest.mark.parametrize("name", ["a.tif", "a.nc", "a.csv", "a.asc"])
def test_a_disk_that_fills_near_the_end_leaves_nothing(store, tmp_path, name):
    resource = pytest.importorskip("resource")
    result = total(store, bbox="139,35,143,38")
    result = result[["total"]].copy(data={"total": np.random.default_rng(0).random((360, 320))})
    save(result, tmp_path / name)
    size = (tmp_path / name).stat().st_size
    for path in tmp_path.iterdir():
        path.unlink()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size - 100, limits[1]))
    try:
        with pytest.raises(JmarainError, match=f"{name} could not be written"):
            save(result, tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == {}


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("limit", [2000, 100_000])
def test_a_disk_that_fills_under_a_workbook(store, tmp_path, limit):
    resource = pytest.importorskip("resource")
    result = hourly(store, bbox=BBOX, end="2014-12-02").compute()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limits[1]))
    try:
        with pytest.raises(JmarainError, match=r"a\.xlsx could not be written"):
            save(result, tmp_path / "a.xlsx")
        gc.collect()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == {}


def test_netcdf_in_a_japanese_folder_as_on_windows(store, tmp_path, monkeypatch):
    monkeypatch.setattr("jmarain_core.windows.IS_WINDOWS", True)
    here, result = Path.cwd(), total(store, **EVENT)
    save(result, tmp_path / "雨量" / "a.nc")
    assert Path.cwd() == here
    saved = (tmp_path / "雨量" / "a.nc").rename(tmp_path / "a.nc")  # netCDF4 opens it only there
    assert_array_equal(xr.load_dataset(saved)["total"], result["total"])
