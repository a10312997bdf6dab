"""Each format is read back by other software."""

import csv
import hashlib
import json
import sys

import numpy as np
import pytest
import rasterio
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker
from numpy.testing import assert_array_equal

from jmarain_core import (
    basin_series,
    hourly,
    maxima,
    open_store,
    point_series,
    save,
    soil_water_index,
    total,
)
from jmarain_core.errors import JmarainError, UsageError
from tests.places.test_basins import BASINS
from tests.support import weather
from tests.support.weather import BBOX, HOUR, NORTH, PATCH, WEST, centre, jst, utc64

REAL_HASH = "e2c6f53459563b2b7e6e7d219d81ccf07f4509d9ede69065cf1b1c0e2e6a8e95"
EDGE = {"start": jst("2014-12-28T21:00"), "end": jst("2014-12-29T03:00")}
EDGE_FIELDS = weather.tenths(weather.stamps(**EDGE)) / 10
NEW_YEAR = {"start": "2014-12-30", "end": "2015-01-03", "bbox": BBOX}
RESULTS = {
    "hourly": lambda store: hourly(store, bbox=BBOX, **EDGE),
    "total": lambda store: total(store, **NEW_YEAR),
    "days": lambda store: total(store, by="day", **NEW_YEAR),
    "maxima": lambda store: maxima(store, hours=[1, 24], **NEW_YEAR),
    "years": lambda store: maxima(store, hours=[1, 24], by="year", **NEW_YEAR),
    "index": lambda store: soil_water_index(store, bbox=BBOX, min_coverage=0, **EDGE),
    "points": lambda store: point_series(store, points={"新宿": centre(2, 2)}, step="day"),
    "basins": lambda store: basin_series(store, BASINS, half_lives=[1.5], **EDGE),
}


def hash_of(millimetres):
    tenths = np.nan_to_num(np.rint(millimetres * 10), nan=65535).astype("<u2")
    return hashlib.sha256(tenths.tobytes()).hexdigest()


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["real.tif", "real.nc"])
def test_gdal_reads_the_real_field(real_store, tmp_path, name):
    save(hourly(real_store), tmp_path / name)
    with rasterio.open(tmp_path / name) as file:
        field = file.read(1)
        assert file.crs.to_epsg() == 6668
        assert file.bounds == pytest.approx((118, 20, 150, 48))
        assert np.isnan(file.nodata)
        assert field[file.index(135.506, 34.696)] == 3
        if name.endswith(".tif"):
            assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            assert file.overviews(1)
    assert hash_of(field) == REAL_HASH


@pytest.mark.parametrize("name", ["real.nc", "real.zarr"])
def test_xarray_reads_the_real_field(real_store, tmp_path, name):
    save(hourly(real_store), tmp_path / name)
    with xr.open_dataset(tmp_path / name) as read:
        field = read["precipitation"].sel(time="2021-08-17T09:00")
        assert field.sel(lat=34.696, lon=135.506, method="nearest") == 3
        assert hash_of(field.values) == REAL_HASH


def test_the_real_peak_is_at_its_mesh_code(real_store, tmp_path):
    save(hourly(real_store, bbox="127,27.5,128,28"), tmp_path / "real.csv")
    peaks = [row for row in rows_of(tmp_path / "real.csv") if row["precipitation_mm"] == "100.0"]
    assert (peaks[0]["mesh"], peaks[0]["time"]) == ("41274372", "2021-08-17T18:00+09:00")


@pytest.mark.filterwarnings("error::UserWarning", "error::FutureWarning")
@pytest.mark.parametrize("name", ["雨.nc", "雨.zarr"])
@pytest.mark.parametrize("kind", RESULTS)
def test_written_in_pieces_and_read_back_equal(store, tmp_path, small_pieces, kind, name):
    result = RESULTS[kind](store).compute()
    result = result.chunk({dim: 3 for dim in ("time", "lat", "lon") if dim in result.dims})
    save(result, tmp_path / name)
    # On Windows, netCDF4 cannot open a path with Japanese in it.
    with xr.open_dataset((tmp_path / name).rename(tmp_path / name.replace("雨", "a"))) as read:
        for variable in result.variables:
            assert_array_equal(read[variable], result[variable])
            assert read[variable].dims == result[variable].dims
        assert result.attrs.items() <= read.attrs.items()


@pytest.mark.parametrize("kind", RESULTS)
def test_a_cf_checker_finds_no_error(store, tmp_path, kind):
    save(RESULTS[kind](store), tmp_path / "a.nc")
    CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.json"
    ComplianceChecker.run_checker(
        str(tmp_path / "a.nc"), ["cf:1.11"], 0, "lenient", None, None, str(report), "json"
    )
    checks = json.loads(report.read_text())["cf:1.11"]["high_priorities"]
    assert checks
    assert [message for check in checks for message in check["msgs"]] == []


def test_geotiff_bands_say_what_they_hold(store, tmp_path, small_pieces):
    save(RESULTS["years"](store), tmp_path / "a.tif")
    start, end = jst("2015-01-01"), jst("2015-01-03")
    expected, when = weather.plain_maximum(start, end, 24)
    complete = weather.plain_total(start, end)[1] == 0
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.count == 4 + 4 + 2
        assert (file.bounds.left, file.bounds.top) == pytest.approx((WEST, NORTH))
        assert file.descriptions[3] == "maximum 24 h 2015-01-01T00:00+09:00/2015-01-03T00:00+09:00"
        assert file.units[7] == "hours since 2015-01-01T00:00+09:00"
        assert file.tags()["windows"] == "on-the-hour"
        assert_array_equal(file.read(4), np.where(complete, expected, np.nan).astype("f4"))
        hours = (when - utc64(start)) / np.timedelta64(HOUR)
        assert_array_equal(file.read(8), np.where(complete, hours, np.nan))


def test_a_grid_as_csv(store, tmp_path, small_pieces):
    save(RESULTS["hourly"](store), tmp_path / "a.csv")
    rows = {(row["time"], row["mesh"]): row for row in rows_of(tmp_path / "a.csv")}
    assert len(rows) == EDGE_FIELDS.size
    assert rows["2014-12-29T01:00+09:00", "54390709"] == {
        "mesh": "54390709",
        "lat": "36.004167",
        "lon": "139.99375",
        "start": "2014-12-29T00:00+09:00",
        "time": "2014-12-29T01:00+09:00",
        "precipitation_mm": "255.0",
    }
    assert rows["2014-12-29T01:00+09:00", "54390727"]["precipitation_mm"] == ""


def test_csv_for_japanese_excel(store, tmp_path):
    names = ["新宿", "=1+1", "+81", "-1", "@SUM(A1)", " ＝A1", 'a,"b"', "a;=1"]
    save(point_series(store, points=dict.fromkeys(names, centre(2, 2)), **EDGE), tmp_path / "a.csv")
    data = (tmp_path / "a.csv").read_bytes()
    assert data.startswith(b"\xef\xbb\xbfname,")
    assert data.count(b"\n") == data.count(b"\r\n")
    written = [row["name"] for row in rows_of(tmp_path / "a.csv")[: len(names)]]
    assert written == ["新宿", "'=1+1", "'+81", "'-1", "'@SUM(A1)", "' ＝A1", 'a,"b"', "a;=1"]


def read_rri(path):
    lines, blocks = iter(path.read_text().splitlines()), {}
    for header in lines:
        seconds, cols, rows = map(int, header.split())
        blocks[seconds] = np.array([next(lines).split() for _ in range(rows)], float)
        assert blocks[seconds].shape == (rows, cols)
    return blocks


def test_rri(store, tmp_path, small_pieces):
    save(RESULTS["hourly"](store).isel(lon=slice(0, 5)), tmp_path / "rain.dat", fill=0.5)
    blocks = read_rri(tmp_path / "rain.dat")
    assert list(blocks) == [3600 * hour for hour in range(7)]
    assert_array_equal(list(blocks.values())[1:], np.nan_to_num(EDGE_FIELDS[:, :, :5], nan=0.5))
    assert (tmp_path / "rain.RRI_Input.txt").read_text().splitlines() == [
        "6    # lasth(hour)",
        "139.9625000000    # xllcorner_rain",
        "35.9750000000    # yllcorner_rain",
        "0.012500000000 0.008333333333    # cellsize_rain",
    ]


def test_rri_takes_totals_as_rates(store, tmp_path):
    save(total(store, bbox=BBOX, **EDGE), tmp_path / "rain.dat", fill=0)
    rates = read_rri(tmp_path / "rain.dat")[6 * 3600]
    assert rates == pytest.approx(np.nan_to_num(EDGE_FIELDS.mean(axis=0)), abs=1e-4)


def test_rri_refuses_missing_cells(store, tmp_path):
    with pytest.raises(JmarainError, match=r"22:00\+09:00 .*mesh 54390727.*--fill 0"):
        save(RESULTS["hourly"](store), tmp_path / "rain.dat")
    assert list(tmp_path.iterdir()) == []


def test_a_piece_of_the_store_is_saved_as_it_stands(store, tmp_path):
    piece = open_store(store).isel(PATCH).isel(time=slice(400, 404))
    save(piece, tmp_path / "a.zarr")
    read = xr.open_zarr(tmp_path / "a.zarr")
    assert_array_equal(read["precipitation"], piece["precipitation"])
    assert "jmarain_format_version" not in read.attrs
    save(piece["precipitation"].max("time"), tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert_array_equal(file.read(1), piece["precipitation"].max("time").astype("f4"))


@pytest.mark.parametrize(
    ("make", "name", "fill", "message"),
    [
        (RESULTS["total"], "a.xls", None, r"\.tif"),
        (RESULTS["total"], "a.nc", 0, "RRI alone"),
        (RESULTS["total"], "a.dat", -1, "0 or more"),
        (RESULTS["maxima"], "a.dat", 0, "neither"),
        (RESULTS["points"], "a.tif", None, "holds maps"),
        (lambda store: hourly(store, bbox=BBOX, step="30min"), "a.dat", 0, "overlap"),
        (lambda store: hourly(store, bbox=BBOX), "a.tif", None, "1,032 bands"),
        (lambda store: total(store).isel(lat=slice(0, 9, 2)), "a.tif", None, "neighbouring"),
        (lambda store: total(store).sel(lat=slice(35, 36)), "a.nc", None, "empty"),
    ],
)
def test_what_a_format_cannot_hold(store, tmp_path, make, name, fill, message):
    with pytest.raises(UsageError, match=message):
        save(make(store), tmp_path / name, fill=fill)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("kind", RESULTS)
def test_classic_netcdf_holds_the_same(store, tmp_path, small_pieces, kind):
    result = RESULTS[kind](store).compute()
    save(result, tmp_path / "a.nc", format="netcdf-classic")
    with xr.open_dataset(tmp_path / "a.nc") as read:
        assert read.encoding["unlimited_dims"] == {"time"}
        back = read if "time" in result.dims else read.isel(time=0)
        for variable in result.variables:
            assert_array_equal(back[variable], result[variable])


def test_an_hour_of_classic_netcdf_is_drawn_as_an_hour(run, store, tmp_path):
    save(RESULTS["hourly"](store), tmp_path / "a.nc", format="netcdf-classic")
    result = run("plot", tmp_path / "a.nc", "--time", "2014-12-29 01:00", "-o", tmp_path / "a.png")
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_no_chunk_is_compressed_again_for_each_period(store, tmp_path, monkeypatch, name):
    years = RESULTS["years"](store)
    monkeypatch.setattr("jmarain_core.export.pieces.PIECE_BYTES", years["maximum"].nbytes * 1.5)
    save(years, tmp_path / name)
    with xr.open_dataset(tmp_path / name) as read:
        assert (read.sizes["time"], read["maximum"].encoding["preferred_chunks"]["time"]) == (2, 1)


def test_geotiff_needs_no_private_module_of_rasterio(store, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio._err", None)
    save(RESULTS["total"](store), tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.count == 2
