"""Rain for runoff models: ESRI ASCII grids as GDAL reads them, and rain files as SWMM does."""

import re
import subprocess
import sys

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose

from jmarain_core import hourly, maxima, point_series, save, total
from jmarain_core.errors import JmarainError, UsageError
from tests.export.test_formats import EDGE, EDGE_FIELDS
from tests.support import weather
from tests.support.weather import BBOX, BOX, centre, jst

DAYS = {"start": "2015-01-02", "end": "2015-01-05"}
MODEL = """
[OPTIONS]
FLOW_UNITS CMS
START_DATE 01/02/2015
START_TIME 00:00
END_DATE 01/05/2015
END_TIME 00:00
REPORT_STEP 01:00:00
WET_STEP 00:05:00
ROUTING_STEP 300
[RAINGAGES]
{gauges}
[SUBCATCHMENTS]
S {gauge} O 1 100 100 1 0
[SUBAREAS]
S 0.01 0.1 0 0 100 OUTLET
[INFILTRATION]
S 3 0.5 4 7 0
[OUTFALLS]
O 0 FREE
"""


def assert_is_field(path, expected):
    with rasterio.open(path) as file:
        assert (file.crs.to_epsg(20), file.nodata, file.shape) == (6668, -9999, (12, 18))
        assert file.bounds == pytest.approx(BBOX, abs=1e-11)
        read = file.read(1, masked=True).astype(float).filled(np.nan)
    assert_allclose(read, np.kron(expected, np.ones((2, 3))), rtol=1e-6)


def test_a_total_is_one_grid_and_hours_are_a_folder(store, tmp_path, small_pieces):
    save(total(store, bbox=BBOX, **EDGE), tmp_path / "a.asc")
    assert_is_field(tmp_path / "a.asc", EDGE_FIELDS.sum(axis=0))
    save(hourly(store, bbox=BBOX, **EDGE), tmp_path / "a.asc")
    grids = sorted((tmp_path / "a.asc").glob("*.asc"))
    assert grids[0].name == "precipitation_2014_12_28t1200_2014_12_28t1300.asc"
    for path, field in zip(grids, EDGE_FIELDS, strict=True):
        assert_is_field(path, field)
    save(total(store, bbox=BBOX, **EDGE)["total"], tmp_path / "a.asc")
    assert_is_field(tmp_path / "a.asc", EDGE_FIELDS.sum(axis=0))


def test_grids_from_the_commands(run, store, tmp_path):
    options = ("--start", DAYS["start"], "--end", DAYS["end"], "--bbox", BOX)
    run("total", store, *options, "--by", "day", "--format", "asc", "-o", tmp_path / "days")
    assert_is_field(
        tmp_path / "days" / "precipitation_2015_01_01t1500_2015_01_02t1500.asc",
        np.sum(weather.tenths(weather.stamps(jst("2015-01-02"), jst("2015-01-03"))), 0) / 10,
    )
    halves = run("export", store, *options, "--step", "30min", "-o", tmp_path / "halves.asc")
    assert "must not add them up" in halves.stderr
    with pytest.raises(UsageError, match="neither"):
        save(maxima(store, hours=1, bbox=BBOX), tmp_path / "a.asc")


def rain_in_swmm(folder, gauges, gauge):
    """The mm that fell on a catchment. SWMM runs apart, as it keeps its state in globals."""
    pytest.importorskip("swmm.toolkit")
    (folder / "a.inp").write_text(MODEL.format(gauges=gauges, gauge=gauge), encoding="utf-8")
    code = "from swmm.toolkit.solver import swmm_run; swmm_run('a.inp', 'a.rpt', 'a.out')"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, capture_output=True, check=False
    )
    report = (folder / "a.rpt").read_text("utf-8", "replace")
    assert done.returncode == 0, report
    return float(re.search(r"Total Precipitation \.+ +\S+ +(\S+)", report)[1])


@pytest.mark.parametrize(("step", "interval"), [("1h", "1:00"), ("3h", "3:00"), ("day", "24:00")])
def test_swmm_finds_all_the_rain(run, store, tmp_path, step, interval):
    (tmp_path / "p.csv").write_text("name,mesh\n白川,54390709\n[黒 川;2],54390708\n", "utf-8")
    options = ("--points", tmp_path / "p.csv", "--start", DAYS["start"], "--end", DAYS["end"])
    result = run(
        "point", store, *options, "--step", step, "--format", "swmm", "-o", tmp_path / "r.dat"
    )
    assert result.stdout.splitlines()[0] == f'白川 VOLUME {interval} 1.0 FILE "r.dat" 白川 MM'
    assert (tmp_path / "r.dat").read_text("utf-8").startswith("白川 2015 01 02 00 00 ")
    totals, _ = weather.plain_total(*map(jst, DAYS.values()))
    for gauge, expected in (("白川", totals[2, 2]), ("_黒_川_2]", totals[2, 1])):
        assert rain_in_swmm(tmp_path, result.stdout, gauge) == pytest.approx(expected, abs=0.002)


def test_swmm_refuses_a_gap_unless_it_is_given_a_rate(store, tmp_path, small_pieces, caplog):
    hours = {"start": "2015-01-03 03:00", "end": "2015-01-03 09:00"}
    series = point_series(store, points={"a": centre(1, 4)}, step="3h", **hours)
    with pytest.raises(JmarainError, match=r"a has no value .* 2015-01-03T09:00\+09:00.*--fill 0"):
        save(series, tmp_path / "r.dat", format="swmm")
    assert list(tmp_path.iterdir()) == []
    save(series.sel(point="a"), tmp_path / "r.dat", format="swmm", fill=0.5)
    assert (tmp_path / "r.dat").read_text().splitlines()[1:] == ["a 2015 01 03 06 00 1.5"]
    assert 'a VOLUME 3:00 1.0 FILE "r.dat" a MM' in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": "30min"}, "overlap"),
        ({"step": "month", "end": "2015-01-03"}, "no months or years"),
        ({"step": "year"}, "no months or years"),
        ({"step": "day", "start": "2015-01-02 05:00"}, "one length"),
        ({"points": {"A b": centre(2, 2), "a_B": centre(2, 3)}}, "'A b' and 'a_B' for one gauge"),
        ({"points": {"長" * 100: centre(2, 2)}}, "Shorten it"),
    ],
)
def test_what_swmm_would_misread(store, tmp_path, options, message):
    series = point_series(store, **{"points": {"a": centre(2, 2)}} | DAYS | options)
    with pytest.raises(UsageError, match=message):
        save(series, tmp_path / "r.dat", format="swmm")


def test_a_format_needs_a_file_and_says_so_in_japanese(run, store):
    result = run("point", store, "--mesh", "54390709", "--format", "swmm", "--language", "ja")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "画面に出力できるのは CSV だけです" in result.stderr
