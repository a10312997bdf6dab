"""The store against a gauge, held against plain loops."""

import io
import re
import statistics
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jmarain_core as jmarain
from jmarain_core import UsageError
from tests.support import weather
from tests.support.downloads import DAY, HOUR, download, times
from tests.support.weather import COL, FIRST, LAST, ROW, jst

MESH = jmarain.mesh_code(ROW + 3, COL + 2)
COLUMNS = [
    "pairs",
    "gauge_total_mm",
    "radar_total_mm",
    "total_ratio",
    "correlation",
    "gauge_maximum_mm",
    "radar_maximum_mm",
    "maximum_ratio",
]


def radar_at(end):
    field = weather.fields().get(end)
    return None if field is None or field[3, 2] == 65535 else int(field[3, 2]) / 10


def gauge_of(ends):
    """Somewhat like the radar, with gaps of its own."""
    return {
        end: None if at % 17 == 5 else round(0.8 * (radar_at(end) or 0)) + at % 3 / 2
        for at, end in enumerate(ends)
    }


def by_hand(gauge, radar, step, length):
    """Both map the start of each hour or day to its rain."""
    pairs = {at: (gauge[at], radar[at]) for at in gauge if None not in (gauge[at], radar[at])}
    runs = [[at + number * step for number in range(length)] for at in pairs]
    whole = [run for run in runs if all(at in pairs for at in run)]
    most = [max(sum(pairs[at][side] for at in run) for run in whole) for side in (0, 1)]
    ours, theirs = zip(*pairs.values(), strict=True)
    totals = sum(ours), sum(theirs)
    correlation = statistics.correlation(ours, theirs)
    return [len(pairs), *totals, totals[1] / totals[0], correlation, *most, most[1] / most[0]]


def table(result):
    assert result.exit_code == 0, result.output
    return pd.read_csv(io.StringIO(result.stdout), dtype={"period": str})


@pytest.fixture
def hourly(tmp_path):
    rain = gauge_of(times(FIRST - 3 * DAY, LAST + DAY, HOUR))
    return download(tmp_path / "時別.csv", {"甲": rain}), rain


@pytest.mark.parametrize("by", ["month", "year"])
def test_hours_by_period(run, store, hourly, by):
    path, rain = hourly
    result = run("compare", store, path, "--mesh", MESH, "--hours", "1,6", "--by", by)
    rows = table(result)
    assert list(rows)[-8:] == COLUMNS
    labels = ["2014-12", "2015-01"] if by == "month" else ["2014", "2015"]
    assert rows[["point", "period", "hours"]].values.tolist() == [
        ["甲", label, hours] for label in labels for hours in (1, 6)
    ]
    for _, row in rows.iterrows():
        gauge = {e - HOUR: mm for e, mm in rain.items() if str(e - HOUR).startswith(row["period"])}
        radar = {at: radar_at(at + HOUR) for at in gauge}
        right = by_hand(gauge, radar, HOUR, row["hours"])
        assert row[COLUMNS].tolist() == pytest.approx(right, abs=1e-6)
    assert "no independent test" in result.stderr


def test_a_day_is_the_stores_24_hours_to_midnight_jst(run, store, tmp_path):
    gauge = {day: day.day * 7.5 for day in times(FIRST - DAY, LAST, DAY)}
    gauge[jst("2014-12-20")] = None
    hours = {day: [radar_at(day + timedelta(hours=n)) for n in range(1, 25)] for day in gauge}
    radar = {day: None if None in each else sum(each) for day, each in hours.items()}
    path = download(tmp_path / "日別.csv", {"乙": dict.fromkeys(gauge, 1), "甲": gauge}, daily=True)
    lat, lon = weather.centre(3, 2)
    place = ("--lat", lat, "--lon", lon, "--station", "甲")
    (row,) = table(run("compare", store, path, *place))[["hours", *COLUMNS]].values
    assert row.tolist() == pytest.approx([24, *by_hand(gauge, radar, DAY, 1)], abs=1e-6)
    bounds = ("--start", "2014-12-16 01:00", "--end", "2014-12-28 23:00")
    (row,) = table(run("compare", store, path, *place, "--hours", 48, *bounds))[COLUMNS].values
    inside = {day: gauge[day] for day in times(jst("2014-12-17"), jst("2014-12-27"), DAY)}
    assert row.tolist() == pytest.approx(by_hand(inside, radar, DAY, 2), abs=1e-6)


def test_the_function_is_lazy_and_its_answer_can_be_saved(store, hourly, chunk_reads, tmp_path):
    result = jmarain.compare(store, hourly[0], mesh=MESH, hours=[1, 24])
    assert not chunk_reads
    jmarain.save(result, tmp_path / "a.nc")
    assert len(chunk_reads) == len(set(chunk_reads))
    with xr.open_dataset(tmp_path / "a.nc") as saved:
        xr.testing.assert_equal(saved["radar_maximum"], result["radar_maximum"])
    with pytest.raises(UsageError, match="input"):
        jmarain.save(result, hourly[0])


def test_what_cannot_be_known_is_blank_and_never_zero(tmp_path):
    ends = [jst("2014-01-31T23:00"), jst("2014-02-01T00:00"), jst("2014-03-01T01:00")]
    lat, lon = weather.centre(3, 2)
    axes = {"time": [weather.utc64(end) for end in ends], "lat": [lat], "lon": [lon]}
    radar = xr.DataArray([[[1.0]], [[2.0]], [[3.0]]], axes, name="precipitation")
    path = download(tmp_path / "a.csv", {"甲": dict(zip(ends, (0, 0, 6), strict=True))})
    result = jmarain.compare(radar, [path], mesh=MESH, hours=2, by="month").squeeze().compute()
    for name, right in {
        "pairs": [2, 0, 1],
        "radar_total": [3, np.nan, 3],
        "total_ratio": [np.nan, np.nan, 0.5],
        "correlation": [np.nan] * 3,
        "radar_maximum": [3, np.nan, np.nan],
    }.items():
        np.testing.assert_array_equal(result[name], right)


def test_a_download_is_never_overwritten(run, store, hourly):
    before = hourly[0].read_bytes()
    assert run("compare", store, hourly[0], "--mesh", MESH, "-o", hourly[0]).exit_code
    assert hourly[0].read_bytes() == before


@pytest.mark.parametrize(
    ("file", "options", "words"),
    [
        ("two", f"--mesh {MESH}", "several stations. .*'甲', '乙'"),
        ("two", f"--mesh {MESH} --station 丙", "no station '丙'"),
        ("two", f"--mesh {MESH} --station 甲 --hours 1", "whole days"),
        ("two", f"--mesh {MESH} --station 甲 --start 2015-01-01", "no pair"),
        ("two", f"--mesh {jmarain.mesh_code(ROW, COL)} --station 甲", "no pair"),
        ("two", "--station 甲", "where the gauge stands"),
        ("old", f"--mesh {MESH}", "no pair.* run from 2001"),
        ("old", f"--mesh {MESH} --language ja", "ダウンロードの期間は"),
        ("peaks", f"--mesh {MESH}", "only each day's greatest"),
        ("annual", f"--mesh {MESH}", "not a download"),
    ],
)
def test_refusals(run, store, tmp_path, file, options, words):
    day, path = {FIRST + DAY: 5}, tmp_path / "a.csv"
    {
        "two": lambda: download(path, {"甲": day, "乙": day}, daily=True),
        "old": lambda: download(path, {"甲": {jst("2001-01-01T05:00"): 5}}),
        "peaks": lambda: download(path, {"甲": day}, daily=True, element="1時間降水量の最大(mm)"),
        "annual": lambda: path.write_text("year,maximum_mm\n2014,100"),
    }[file]()
    result = run("compare", store, path, *options.split())
    assert result.exit_code
    assert not result.stdout
    assert re.search(words, result.stderr)
