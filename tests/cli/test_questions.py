import csv
import io
import json

import fsspec
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from jmarain_core import extras, total
from jmarain_core.export.pieces import computed_pieces
from tests.support import weather
from tests.support.weather import BBOX, BOX, jst, plain_total, store

__all__ = ["store"]

MESH = "54390709"  # row 2, column 2 of the patch
DAYS = ("--start", "2015/1/2", "--end", "2015年1月3日 24:00")


def table(result):
    assert result.exit_code == 0, result.output
    return list(csv.DictReader(io.StringIO(result.stdout)))


@pytest.fixture
def shapes(tmp_path):
    west, south, east, north = BBOX
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    return tmp_path / "a.geojson"


def test_point_prints_days(run, store):
    result = run("point", store, "--mesh", MESH, *DAYS, "--step", "day", "--day-start", "9")
    assert table(result) == [
        {
            "name": MESH,
            "mesh": MESH,
            "lat": "36.004167",
            "lon": "139.99375",
            "period": f"2015-01-0{day}",
            "start": f"{start}+09:00",
            "time": f"{end}+09:00",
            "precipitation_mm": str(plain_total(jst(start), jst(end))[0][2, 2]),
            "missing_hours": "0",
        }
        for day, start, end in [
            (2, "2015-01-02T09:00", "2015-01-03T09:00"),
            (3, "2015-01-03T09:00", "2015-01-04T00:00"),
        ]
    ]
    assert result.stderr == ""


def test_the_real_file_at_osaka(run, real_store):
    (row,) = table(run("point", real_store, "--lat", "34.696", "--lon", "135.506"))
    assert (row["time"], row["precipitation_mm"]) == ("2021-08-17T18:00+09:00", "3.0")


def test_the_time_zone_setting_moves_what_is_typed_and_printed(run, store, monkeypatch):
    monkeypatch.setenv("JMARAIN_TIMEZONE", "UTC")
    hour = ("--start", "2014-12-31 14:00", "--end", "2014-12-31 15:00")
    (row,) = table(run("point", store, "--mesh", MESH, *hour))
    assert (row["time"], row["precipitation_mm"]) == ("2014-12-31T15:00+00:00", "255.0")


def test_points_from_excel_with_indices(run, store, tmp_path):
    points = tmp_path / "地点.csv"
    points.write_text(f"地点名,メッシュコード\n=河口,{MESH}\n", encoding="cp932")
    options = (
        "--points",
        points,
        "--start",
        "2015-01-12",
        "--soil-water",
        "--half-lives",
        "1.5,72",
    )
    last = table(run("point", store, *options))[-1]
    hours = weather.tenths(weather.stamps(weather.FIRST, weather.LAST))[:, 2, 2] / 10
    assert last["name"] == "'=河口"
    for column, expected in {
        "soil_water_index_mm": weather.plain_soil_water(hours),
        "effective_rainfall_1_5h_mm": weather.plain_effective_rain(hours, 1.5),
        "effective_rainfall_72h_mm": weather.plain_effective_rain(hours, 72),
    }.items():
        assert float(last[column]) == pytest.approx(expected[-1], abs=1e-3)
    assert "gives the places" in run("point", store, *options, "-o", points).stderr


def test_a_blanked_basin_names_the_option_and_that_value_works(run, store, shapes):
    blanked = run("basin", store, shapes, *DAYS, "--step", "day")
    assert [row["precipitation_mm"] for row in table(blanked)] == ["", ""]
    assert "2 of the 2 values" in blanked.stderr
    assert "--min-coverage 0.97." in blanked.stderr
    accepted = run("basin", store, shapes, *DAYS, "--step", "day", "--min-coverage", "0.97")
    mean = np.nanmean(plain_total(jst("2015-01-02"), jst("2015-01-03"))[0])
    assert float(table(accepted)[0]["precipitation_mm"]) == pytest.approx(mean, rel=1e-3)
    assert accepted.stderr == ""


def test_a_map_is_judged_by_the_cells_that_have_data(run, store, tmp_path):
    options = ("--bbox", "139.9,35.9,140.1,36.1", "-o", tmp_path / "a.nc")
    assert run("total", store, *DAYS, *options).stderr == ""
    assert "35 of the 35 values" in run("total", store, *options).stderr
    assert "--min-coverage" in run("maxima", store, "--hours", "1", *options).stderr
    assert "no data for that place" in run("point", store, "--mesh", "53394547", *DAYS).stderr


def test_a_period_that_runs_past_the_store(run, store):
    result = run(
        "point", store, "--mesh", MESH, "--start", "2015-01-12", "--end", "2015-01-13 2:00"
    )
    assert [row["missing_hours"] for row in table(result)] == ["0"] * 24 + ["1"] * 2
    assert "to 2015-01-13T00:00+09:00. The hours outside" in result.stderr


def test_maxima(run, store, tmp_path):
    options = ("--by", "year", "--windows", "half-hourly", "--min-coverage", "0", "--bbox", BOX)
    result = run("maxima", store, "--hours", "１，３", *options, "-o", tmp_path / "a.zarr")
    assert result.exit_code == 0, result.output
    found = xr.open_zarr(tmp_path / "a.zarr")
    expected, _ = weather.plain_maximum(jst("2015-01-01"), weather.LAST, 3, weather.HALF_HOUR)
    assert_array_equal(found["maximum"].sel(hours=3)[1], expected)
    assert found.attrs["windows"] == "half-hourly"


def test_export_for_rri_prints_its_lines(run, store, tmp_path):
    options = (*DAYS, "--bbox", BOX, "--format", "rri", "-o", tmp_path / "new folder" / "rain.txt")
    refused = run("export", store, *options)
    assert (refused.exit_code, "--fill 0" in refused.stderr) == (1, True)
    filled = run("export", store, *options, "--fill", "0")
    assert "139.9625000000    # xllcorner_rain" in filled.stdout
    assert "49 missing values were filled" in filled.stderr


@pytest.mark.parametrize(("name", "mark"), [("a.png", b"PNG"), ("a.SVG", b"<svg")])
def test_hyetographs(run, store, shapes, tmp_path, name, mark):
    place = ("point", store, "--mesh", MESH) if name == "a.png" else ("basin", store, shapes)
    result = run(*place, *DAYS, "--min-coverage", "0.9", "-o", tmp_path / name)
    assert result.exit_code == 0, result.output
    assert mark in (tmp_path / name).read_bytes()[:500]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("point", "--lat", "139.7", "--lon", "35.7"), "look swapped"),
        (("point", "--mesh", "513583"), "eight digits"),
        (("point", "--mesh", MESH, "--start", "2020-01-01"), "to 2015-01-13T00:00+09:00"),
        (("point", "--mesh", MESH, "--start", "8/20/2014"), "year first"),
        (("total", "--bbox", "35,139,36,140", "-o", "a.nc"), "139,35,140,36"),
        (("total", "-o", "a.png"), ".tif (geotiff)"),
        (("total", "-o", "rain.dat"), "jmarain export"),
        (("maxima", "--hours", "one", "-o", "a.nc"), "such as 1,3,24"),
    ],
)
def test_wrong_usage(run, store, arguments, message):
    result = run(arguments[0], store, *arguments[1:])
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_an_absent_extra_is_named(run, store, shapes, tmp_path, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda module: None)
    assert "'gis' extra" in run("basin", store, shapes).stderr
    assert "'netcdf' extra" in run("total", store, "-o", tmp_path / "a.nc").stderr


def test_progress_rises_to_the_end(store):
    seen = []
    list(computed_pieces(total(store, bbox=BBOX), lambda _, done, whole: seen.append(done / whole)))
    assert seen == sorted(seen)
    assert seen[0] < 0.5 < seen[-1] == 1


@pytest.mark.xdist_group("cluster")
def test_on_a_cluster(run, store, shapes, cluster, tmp_path):
    basin = ("basin", store, shapes, *DAYS, "--step", "day", "--soil-water", "--min-coverage", "0")
    assert table(run(*basin, "--scheduler", cluster)) == table(run(*basin))
    result = run(
        "total", store, *DAYS, "--bbox", BOX, "--scheduler", cluster, "-o", tmp_path / "a.zarr"
    )
    assert result.exit_code == 0, result.output
    expected, _ = plain_total(jst("2015-01-02"), jst("2015-01-04"))
    assert_array_equal(xr.open_zarr(tmp_path / "a.zarr")["total"], expected)


def test_on_s3(run, s3_bucket):
    url, field = f"{s3_bucket}/rain.zarr", np.full((1, 1), 74, np.uint16)
    weather.write_store(url, {jst("2015-01-02T03:00"): field}, corner=(1475, 1737))
    assert table(run("point", url, "--mesh", "53394547"))[0]["precipitation_mm"] == "7.4"
    run("total", url, "--bbox", "139.713,35.701,139.714,35.702", "-o", f"{s3_bucket}/a.csv")
    with fsspec.open(f"{s3_bucket}/a.csv", "rt", encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["precipitation_mm"] == "7.4"
