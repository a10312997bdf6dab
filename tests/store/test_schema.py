"""The store as other programs see it."""

import hashlib
import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

from jmarain_core import open_store
from tests.support.stores import (
    HALF_HOUR,
    T0,
    WEEK,
    as_lists,
    contents,
    verify,
    write_store,
)

# Written once, by the first release. It is never regenerated: every later release must open it.
FORMAT_1 = Path(__file__).with_name("format-1.zip")
FORMAT_1_FIELDS = {T0: [[0, 4], [65535, 2550]], T0 + WEEK: [[10, 20], [30, 40]]}


def read_piece(dataset):
    return dataset.isel(time=slice(-2, None), lat=slice(2400, 2450), lon=slice(700, 800))


@pytest.fixture
def released(tmp_path):
    with zipfile.ZipFile(FORMAT_1) as archive:
        archive.extractall(tmp_path / "released")
    return tmp_path / "released"


def test_a_format_1_store_opens_verifies_and_grows(released):
    assert verify(released)["intact"]
    assert float(open_store(released).precipitation[-1, 1599, 1301]) == 4
    more = {T0 - WEEK: [[1, 2], [3, 4]], T0 + HALF_HOUR: [[5, 6], [7, 8]]}
    write_store(released, more)
    assert contents(released, shape=(2, 2)) == as_lists(FORMAT_1_FIELDS | more)


def test_the_schema_is_still_that_of_format_1(released, store):
    def documents(root):
        return {p.relative_to(root): json.loads(p.read_bytes()) for p in root.rglob("zarr.json")}

    assert documents(write_store(store, FORMAT_1_FIELDS)) == documents(released)


@pytest.mark.parametrize("options", [{}, {"consolidated": False}])
def test_plain_xarray_reads_the_real_file_without_a_warning(real_store, real_file, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ds = xr.open_zarr(real_store, **options)
    assert list(ds.data_vars) == ["precipitation"]
    step = ds.sel(time="2021-08-17T09:00")
    assert float(step.precipitation.sel(lat=34.696, lon=135.506, method="nearest")) == 3
    assert float(step.precipitation[2432, 752]) == 100
    assert np.isnan(step.precipitation[0, 0])
    assert str(step.time_bnds.values[0]).startswith("2021-08-17T08:00")
    assert step.source_name.values == real_file.name
    assert step.source_sha256.values == hashlib.sha256(real_file.read_bytes()).hexdigest()
    assert step.gauge_operation.values == 0xFFFFFFFFFFFE0007
    assert ds.lat.values.tolist() == [48 - (row + 0.5) / 120 for row in range(3360)]
    assert ds.lon.values.tolist() == [118 + (col + 0.5) / 80 for col in range(2560)]


def test_a_users_own_attributes_are_kept(store):
    write_store(store, {T0: [[1]]})
    zarr.open_group(store, mode="r+").attrs["project"] = "太田川"
    assert verify(store)["faults"] == []
    write_store(store, {T0 - WEEK: [[1]]})
    assert xr.open_zarr(store).attrs["project"] == open_store(store).attrs["project"] == "太田川"


def test_gdal_finds_the_crs_transform_and_nodata(real_store):
    import rasterio

    if tuple(map(int, rasterio.__gdal_version__.split(".")[:2])) < (3, 12):
        pytest.skip("needs GDAL 3.12, which rasterio's wheels have from Python 3.12")
    with rasterio.open(f'ZARR:"{real_store}":/precipitation') as raster:
        assert (raster.crs.to_epsg(), raster.nodata, raster.scales[0]) == (6668, 65535, 0.1)
        assert raster.transform[:6] == pytest.approx((1 / 80, 0, 118, 0, -1 / 120, 48), abs=1e-9)
        assert next(raster.sample([(135.506, 34.696)], raster.count)).tolist() == [30]


@pytest.mark.filterwarnings("ignore:endian-ness")
@pytest.mark.parametrize("opener", [open_store, xr.open_zarr])
def test_a_cf_checker_finds_no_error_in_a_netcdf_copy(real_store, tmp_path, opener):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    # Left to itself, xarray gives float coordinates a _FillValue as it writes them.
    unfilled = {name: {"_FillValue": None} for name in ("lat", "lon")}
    encoding = None if opener is open_store else unfilled
    read_piece(opener(real_store)).to_netcdf(tmp_path / "piece.nc", encoding=encoding)
    CheckSuite.load_all_available_checkers()
    _, crashed = ComplianceChecker.run_checker(
        str(tmp_path / "piece.nc"),
        ["cf:1.11"],
        0,
        "normal",
        output_filename=str(tmp_path / "cf.json"),
        output_format="json",
    )
    checks = json.loads((tmp_path / "cf.json").read_bytes())["cf:1.11"]["high_priorities"]
    assert not crashed
    assert len(checks) > 10
    assert [check["msgs"] for check in checks if check["msgs"]] == []
