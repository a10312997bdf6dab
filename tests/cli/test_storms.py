"""`maxima` and `storms` for points and basins."""

import csv
import io
import json
import re
import shlex
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests.support.storm import plain_storms
from tests.support.weather import (
    DAY,
    FIRST,
    LAST,
    NORTH,
    WEST,
    jst,
    plain_maximum,
    stamps,
    store,
    tenths,
    utc64,
)

__all__ = ["store"]

MESH, DRY_MESH = "54390709", "54390728"  # row 2, column 2 of the patch; row 0, column 1


def table(result):
    assert result.exit_code == 0, result.output
    return list(csv.DictReader(io.StringIO(result.stdout)))


@pytest.fixture
def shapes(tmp_path):
    """Two whole cells of equal area, across a tile's edge: row 3, columns 2 and 3."""
    west, east, north, south = WEST + 2 / 80, WEST + 4 / 80, NORTH - 3 / 120, NORTH - 4 / 120
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    feature = {"type": "Feature", "properties": {"name": "利根川"}, "geometry": geometry}
    (tmp_path / "a.geojson").write_text(json.dumps(feature))
    return tmp_path / "a.geojson"


def test_years_with_gaps_are_blank_and_named(run, store):
    result = run("maxima", store, "--mesh", MESH, "--hours", "1,24", "--by", "year")
    rows = [(row["period"], row["hours"], row["maximum_mm"]) for row in table(result)]
    assert rows == [(year, hours, "") for year in ("2014", "2015") for hours in ("1", "24")]
    assert f"2015 lacks {8760 - 288:,} hours at {MESH}. There is no maximum" in result.stderr


def test_years_accepted_with_gaps_are_called_lower_bounds(run, store):
    result = run("maxima", store, "--mesh", MESH, "--hours=5", "--by=year", "--min-coverage=0")
    years = [(FIRST, jst("2015-01-01")), (jst("2015-01-01"), LAST)]
    for row, year in zip(table(result), years, strict=True):
        depth, when = plain_maximum(*year, 5)
        assert float(row["maximum_mm"]) == depth[2, 2]
        assert utc64(datetime.fromisoformat(row["time_of_maximum"])) == when[2, 2]
    assert result.stderr.count("lower bounds") == 2


def test_a_period_that_the_bounds_cut_is_not_passed_off_as_whole(run, store):
    period = ("--start", "2014-12-01", "--end", "2015-01-05", "--by", "month")
    notes = run("maxima", store, "--mesh", MESH, "--hours", 1, *period).stderr
    assert "2015-01 is cut short" in notes
    assert "2014-12 is cut short" not in notes


def test_a_basins_fixed_days_are_of_its_mean(run, store, shapes):
    period = ("--start", "2015-01-02", "--end", "2015-01-12", "--day-start", 9)
    result = run("maxima", store, "--shapes", shapes, "--days", "2", *period)
    (row,) = table(result)
    starts = [jst("2015-01-02T09:00") + number * DAY for number in range(9)]
    depths = [tenths(stamps(day, day + 2 * DAY))[:, 3, 2:4].sum() / 20 for day in starts]
    assert (row["basin"], row["hours"]) == ("利根川", "48")
    assert float(row["maximum_mm"]) == pytest.approx(max(depths))
    assert datetime.fromisoformat(row["time_of_maximum"]) == starts[np.argmax(depths)] + 2 * DAY
    assert "lacks" not in result.stderr


def test_a_basins_storms_leave_out_hours_that_lack_a_cell(run, store, shapes, tmp_path):
    asked = ("storms", store, "--shapes", shapes, "--hours", 4, "--top", 5)
    result, times = run(*asked), stamps(FIRST, LAST)
    rain = tenths(times)[:, 3, 2:4].mean(axis=1)
    expected = plain_storms(times, rain, 4)[:5]
    assert [
        (row["basin"], row["hours"], row["rank"], datetime.fromisoformat(row["time"]))
        for row in table(result)
    ] == [("利根川", "4", str(rank), time) for rank, (time, _) in enumerate(expected, 1)]
    depths = pytest.approx([depth / 10 for _, depth in expected])
    assert [float(row["precipitation_mm"]) for row in table(result)] == depths
    assert f"lacks {np.isnan(rain).sum()} hours at 利根川" in result.stderr
    for name in ("storms.nc", "storms.zarr"):
        assert run(*asked, "-o", tmp_path / name).exit_code == 0
        with xr.open_dataset(tmp_path / name) as saved:
            assert saved["precipitation"].values.ravel() == depths
            assert list(saved["time"].values.ravel()) == [utc64(time) for time, _ in expected]


def test_a_dry_place_has_no_rows(run, store):
    result = run("storms", store, "--mesh", DRY_MESH, "--mesh", MESH, "--hours", 24, "--top", 2)
    assert [(row["point"], row["rank"]) for row in table(result)] == [(MESH, "1"), (MESH, "2")]
    assert f"There is no storm at {DRY_MESH}:" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("maxima", "--hours", 1), "Give -o for a map"),
        (("maxima", "--mesh", MESH), "either --hours"),
        (("maxima", "--mesh", MESH, "--hours", 24, "--days", 1), "either --hours"),
        (("maxima", "--mesh", MESH, "--hours", 24, "-o", "a.png"), "a.png"),
        (("storms", "--hours", 24), "no place was given"),
        (("storms", "--mesh", MESH, "--hours", 24, "-o", "a.tif"), "GeoTIFF"),
    ],
)
def test_mistakes(run, store, arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(arguments[0], store, *arguments[1:])
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_manuals_examples(run, store, shapes, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs/maxima.md").read_text(encoding="utf-8")
    # The test's store has six weeks of a few cells.
    manual = manual.replace("0.99", "0.01").replace("36.05", "36.004").replace("139.9", "139.994")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(store, "rain.zarr")
    shapes.rename("basins.geojson")
    _, *tables = re.findall(r"^jmarain (.*)", manual, re.M)
    assert [len(table(run(*shlex.split(line)))) for line in tables] == [0, 4, 5]
    assert len(Path("annual.csv").read_text(encoding="utf-8").splitlines()) == 7
    exec(re.search(r"```python\n(.*?)```", manual, re.S)[1], names := {})
    assert names["wettest"]["precipitation"].count() == 5
    assert [names[each]["maximum"].count() for each in ("annual", "daily")] == [6, 4]
