"""Saved files in CDO, NCO, GDAL and R, and the examples of docs/other-programs.md."""

import json
import re
import shlex
from contextlib import chdir
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.export.readers import (
    BOX,
    COL,
    LAT,
    LON,
    ROW,
    hours_of,
    numbers,
    program,
    recent_gdal,
    write_rain,
)

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("other-programs")]

PAGE = (Path(__file__).parents[2] / "docs" / "other-programs.md").read_text(encoding="utf-8")
TOTAL = hours_of(19).sum(axis=0)
DAY, DAYS = "--start 2014-08-19 --end 2014-08-20", "--start 2014-08-19 --end 2014-08-21"
PLACES = "--mesh 51325379 --mesh 51325378"
MORE = [
    f"total rain.zarr {DAYS} --bbox {BOX} --by day -o days.nc",
    f"total rain.zarr {DAYS} --bbox {BOX} --by day --format netcdf-classic -o classic-days.nc",
    f"total rain.zarr {DAY} --bbox {BOX} -o t19.zarr",
    f"total rain.zarr {DAY} --bbox 132.4,34.476,132.6,34.48 -o row.nc",
    f"total rain.zarr {DAY} --bbox 132.49,34.4,132.495,34.6 -o column.nc",
    f"export rain.zarr --start 2014-08-20 --end 2014-08-21 --bbox {BOX} -o plain20.nc",
    f"point rain.zarr {PLACES} {DAY} --format netcdf-classic -o points.nc",
]


def blocks(language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL))


@pytest.fixture(scope="module")
def files(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    write_rain(folder / "rain.zarr")
    with chdir(folder):
        for line in (*re.findall(r"^jmarain (.*)", blocks("sh"), re.MULTILINE), *MORE):
            result = run(*shlex.split(line))
            assert result.exit_code == 0, result.output
    return folder


@pytest.fixture(autouse=True)
def among_the_files(files, monkeypatch):
    monkeypatch.chdir(files)


def read(path, name="precipitation"):
    with netCDF4.Dataset(path) as file:
        return np.ma.filled(file[name][:].astype(float), np.nan)


def test_the_pages_commands_for_cdo_and_nco():
    for line in re.findall(r"^(?!jmarain).+", blocks("sh"), re.MULTILINE):
        program(*shlex.split(line))
    assert_allclose(read("totals.nc", "total"), [TOTAL, hours_of(20).sum(axis=0)])
    ends = program("cdo", "-s", "showtimestamp", "totals.nc").split()
    assert ends == ["2014-08-19T15:00:00", "2014-08-20T15:00:00"]
    assert_allclose(read("mean.nc"), np.nanmean(hours_of(20), axis=0), rtol=1e-5)
    for name in ("day.nc", "sum.nc"):
        assert_allclose(read(name), [TOTAL], rtol=1e-5)


def test_the_pages_r_and_the_rain_comes_first_in_stars():
    shown = f"""
        cat(nlyr(days), extract(days, cbind({LON}, {LAT}))[[1]], max(greatest[[1]]), "")
        cat(as.numeric(format(rain$time[1], "%d%H", tz = "UTC")), sum(rain$precipitation_mm), "")
        first <- read_stars("days.nc", quiet = TRUE)[[1]]
        cat(dim(first), first[{COL + 1}, {ROW + 1}, 1], "")
        cat(st_bbox(suppressWarnings(read_stars("row.nc", quiet = TRUE)))[c(1, 4)])
    """
    Path("page.R").write_text(f'{blocks("r")}cat("\\n")\n{shown}')
    hours = hours_of(19)
    greatest = (hours[:-2] + hours[1:-1] + hours[2:]).max()
    here = TOTAL[ROW, COL]
    assert numbers(program("Rscript", "page.R").splitlines()[-1]) == pytest.approx(
        [1, here, greatest, 1816, here, 16, 24, 2, here, 132.4, 34.6 - ROW / 120], rel=1e-6
    )


def test_nco_joins_and_averages_plain_hours():
    program("ncrcat", "h19.nc", "plain20.nc", "joined.nc")
    assert_allclose(read("joined.nc"), [*hours_of(19), *hours_of(20)], rtol=1e-6)
    assert (np.diff(read("joined.nc", "time")) == 60).all()
    program("ncra", "h19.nc", "averaged.nc")
    assert_allclose(read("averaged.nc"), [TOTAL / 24], rtol=1e-5)


def test_classic_files_go_through_netcdf_3_and_keep_their_names():
    program("ncks", "-3", "h20.nc", "three.nc")
    assert read("three.nc", "stamp")[0] == 201408191600
    program("ncks", "-3", "classic-days.nc", "three-days.nc")
    with netCDF4.Dataset("three-days.nc") as file:
        assert list(file["period"][:]) == ["2014-08-19", "2014-08-20"]
    program("ncwa", "-a", "time", "classic-days.nc", "mean-day.nc")
    assert_allclose(read("mean-day.nc", "total"), TOTAL)  # the 20th has a gap
    sums = program("cdo", "-s", "output", "-timsum", "-selname,precipitation", "points.nc")
    assert numbers(sums) == pytest.approx([TOTAL[ROW, COL], TOTAL[ROW, COL - 1]])


def test_gdal_keeps_the_times():
    program(recent_gdal("gdal_translate"), "NETCDF:h19.nc:precipitation", "translated.nc")
    assert_allclose(read("translated.nc", "time"), read("h19.nc", "time"), rtol=0)
    assert len(read("translated.nc", "time")) == 24


@pytest.mark.parametrize(
    "source", ["NETCDF:row.nc:total", "NETCDF:column.nc:total", "NETCDF:cut.nc:total"]
)
def test_gdal_places_one_row_and_a_map_that_nco_has_cut(source):
    if "cut" in source:
        program("ncks", "-d", "lon,5,9", "-d", "lat,10,20", "t19.nc", "cut.nc")
    found = program(recent_gdal("gdallocationinfo"), "-valonly", "-geoloc", source, LON, LAT)
    assert numbers(found) == pytest.approx([TOTAL[ROW, COL]])


def test_no_missing_hours_is_a_value_to_gdal():
    source = 'ZARR:"t19.zarr":/missing_hours'
    (band,) = json.loads(program(recent_gdal("gdalinfo"), "-json", "-stats", source))["bands"]
    assert (band["noDataValue"], band["maximum"]) == (-1, 0)


def test_gdal_reads_amounts_in_csv_as_numbers():
    query = "SELECT precipitation_mm FROM point ORDER BY precipitation_mm DESC LIMIT 1"
    assert "precipitation_mm (Real) = 14\n" in program("ogrinfo", "-q", "-sql", query, "point.csv")
