"""Against numpy and pandas, on stores that cross gaps and the edges of tiles, weeks and years."""

import io
import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import jmarain_core as j
from jmarain_core.questions import climatology as module
from jmarain_core.questions import histogram
from tests.support import weather
from tests.support.stores import write_store
from tests.support.weather import BBOX, BOX, FIRST, HOUR, LAST, PATCH, jst

ASKED = {"thresholds": (0.4, 1, 7.01, 33, 255, 7000), "percentiles": (0, 50, 95, 99, 100)}
GROUPS = {None: [None], "month": range(1, 13), "hour": range(24)}
LAT, LON = weather.centre(3, 2)


def assert_as_numpy(answer, ends, mm, by):
    """`mm` has a row for each of the hours that end at `ends`, in JST."""
    answer, mm = answer.compute(), np.reshape(mm, (len(ends), -1))
    assert by is None or answer[by].values.tolist() == list(GROUPS[by])
    for group in GROUPS[by]:
        found = answer.sel({by: group} if by else {})
        rows = [by is None or getattr(end - HOUR, by) == group for end in ends]
        columns = [column[~np.isnan(column)] for column in mm[rows].T]
        blank = [1 if column.size else np.nan for column in columns]
        assert_array_equal(found["valid_hours"].values.ravel(), list(map(len, columns)))
        means = [column.mean() if column.size else np.nan for column in columns]
        assert_allclose(found["mean"].values.ravel(), means, 1e-12)
        for least in ASKED["thresholds"]:
            counts = np.multiply([(column >= least).sum() for column in columns], blank)
            assert_array_equal(found["hours_at_least"].sel(threshold=least).values.ravel(), counts)
        expected = [
            np.percentile(wet, ASKED["percentiles"], method="inverted_cdf")
            if (wet := column[column >= 1]).size
            else [np.nan] * len(ASKED["percentiles"])
            for column in columns
        ]
        assert_array_equal(found["wet_percentile"].values.reshape(-1, len(columns)).T, expected)


@pytest.mark.parametrize("by", GROUPS)
def test_a_map_reads_each_chunk_once_and_only_when_computed(store, chunk_reads, by):
    answer = j.climatology(store, by=by, bbox=BBOX, **ASKED)
    assert not chunk_reads
    assert answer["hours_at_least"].dims == (*[by] * bool(by), "threshold", "lat", "lon")
    ends = weather.stamps(FIRST, LAST)
    assert_as_numpy(answer, ends, weather.tenths(ends) / 10, by)
    assert len(chunk_reads) == len(set(chunk_reads))


@pytest.mark.parametrize("by", ["month", "hour"])
def test_rain_that_is_no_longer_the_stores_gives_the_same(rain, by):
    period = {"start": "2014-12-20 05:30", "end": "2015-01-01 01:30"}  # drawn in to whole hours
    ends = weather.stamps(jst("2014-12-20T06:00"), jst("2015-01-01T01:00"))
    own = rain.isel(PATCH).sel(time=slice("2014-12-19", "2015-01-02")).load().chunk(time=50, lat=4)
    answer = j.climatology(own, by=by, **period, **ASKED)
    assert_as_numpy(answer, ends, weather.tenths(ends) / 10, by)
    assert answer["time"] == weather.utc64(ends[-1])


def test_level_tables_that_differ_from_file_to_file(tmp_path, monkeypatch):
    monkeypatch.setattr(histogram, "_LEAST_WAITING", 1)
    monkeypatch.setattr(histogram, "_WAITING_PER_CELL", 1)
    monkeypatch.setattr(module, "_AT_ONCE", 20)
    random, ends = np.random.default_rng(3), weather.stamps(jst("2016-02-28"), jst("2016-03-02"))
    tenths = random.choice(
        [9, 10, 11, 2550, 65534, *random.integers(0, 900, 300)], (len(ends), 2, 3)
    )
    write_store(
        tmp_path / "r.zarr", dict(zip(ends, tenths, strict=True)), (weather.ROW, weather.COL)
    )
    rain = j.open_store(tmp_path / "r.zarr").isel(PATCH).isel(lat=slice(2), lon=slice(3))
    assert_as_numpy(j.climatology(rain, by="month", **ASKED), ends, tenths / 10, "month")


def test_points_and_basins(store):
    ends = weather.stamps(FIRST, LAST)
    point = j.climatology(store, by="hour", lat=LAT, lon=LON, **ASKED)
    assert_as_numpy(point, ends, weather.tenths(ends)[:, 3, 2] / 10, "hour")
    ring = [(LON + x / 80, LAT + y / 120) for x, y in [(-1, -1), (1.3, -1), (0, 1.2), (-1, -1)]]
    shapes = {"上流": {"type": "Polygon", "coordinates": [ring]}}
    basin = j.climatology(store, by="month", shapes=shapes, **ASKED)
    assert basin["basin"].values.tolist() == ["上流"]
    means = j.basin_series(store, shapes, start=FIRST, end=LAST)["precipitation"].values
    assert_as_numpy(basin, ends, means, "month")


@pytest.mark.slow
def test_years_of_gauges_whose_amounts_have_no_levels():
    random = np.random.default_rng(8)
    ends = pd.date_range("2003-12-30 01:00", "2006-01-02", freq="h", tz="Asia/Tokyo")
    mm = (random.gamma(0.5, 9, (len(ends), 2)) * (random.random((len(ends), 2)) < 0.4)).round(5)
    mm[random.random(mm.shape) < 0.02] = mm[9000:12000, 1] = np.nan
    answer = j.climatology(pd.DataFrame(mm, ends, ["A", "B"]), by="month", **ASKED)
    assert_as_numpy(answer, list(ends), mm, "month")
    assert "JMA" not in str(answer.attrs) + str(answer["mean"].attrs)


def test_a_percentile_is_not_moved_by_rounding():
    ends = pd.date_range("2010-01-01 01:00", periods=1000, freq="h", tz="Asia/Tokyo")
    gauge = pd.Series(1 + np.arange(1000) / 10, ends)
    found = j.climatology(gauge, percentiles=[0.7, 7, 99.9], thresholds=np.float32(1.1))
    assert found["wet_percentile"].values.ravel().tolist() == [1.6, 7.9, 100.8]
    assert found["hours_at_least"].values.item() == 999


def test_the_real_field(real_store):
    box = (127, 27, 128.5, 28.5)
    answer = j.climatology(real_store, by="hour", bbox=box, percentiles=50).compute()
    mm = j.hourly(real_store, bbox=box)["precipitation"].values[0].astype(float).round(1)
    assert np.nanmax(mm) == 100
    assert_array_equal(answer["mean"].sel(hour=17), mm)  # stamped 18:00 JST
    assert_array_equal(answer["wet_percentile"].sel(hour=17)[0], np.where(mm >= 1, mm, np.nan))
    assert answer["valid_hours"].drop_sel(hour=17).sum() == 0


def test_the_graph_is_as_small_for_twenty_years_and_can_go_to_a_cluster(store):
    short, long = (
        j.climatology(store, by="hour", percentiles=99, start="2014-12-01", end=end)
        for end in ("2014-12-02", "2034-12-01")
    )
    assert len(long["mean"].data.dask) == len(short["mean"].data.dask)
    part = short.isel(PATCH)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(part)).compute(), part.compute())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "year"}, "Give month or hour"),
        ({"thresholds": [1, 0]}, "give 0.1"),
        ({"thresholds": [np.nan]}, "cannot be nan"),
        ({"percentiles": [101]}, "from 0 to 100"),
        ({"percentiles": "95,99"}, "are numbers"),
        ({"by": "hour", "thresholds": range(1, 27)}, "can have 25 thresholds"),
        ({"bbox": BBOX, "lat": LAT, "lon": LON}, "one or the other"),
        ({"start": "2020-01-01"}, "outside the data"),
        ({"start": "2014-12-01 00:30", "end": "2014-12-01 01:30"}, "no on-the-hour field"),
    ],
)
def test_what_cannot_be_answered_is_refused(store, options, message):
    with pytest.raises(j.UsageError, match=message):
        j.climatology(store, **options)


def test_an_answer_is_not_taken_for_rain(store):
    answer = j.climatology(store, bbox=BBOX)
    with pytest.raises(j.UsageError, match="not one-hour rain"):
        j.total(answer["mean"])


def test_the_command_prints_the_contracts_columns(run, store):
    place = ("--lat", LAT, "--lon", LON)
    result = run("climatology", store, *place, "--by", "month", "--percentiles", "95,99.9")
    table = pd.read_csv(io.StringIO(result.stdout)).set_index("month")
    assert list(table.columns[-8:]) == [
        *("valid_hours", "mean_mm"),
        *(f"hours_at_least_{mm}_mm" for mm in (1, 30, 50, 80)),
        *("wet_percentile_95_mm", "wet_percentile_99.9_mm"),
    ]
    mm = weather.tenths(weather.stamps(jst("2015-01-01"), LAST))[:, 3, 2] / 10
    counts = [(mm >= least).sum() for least in (1, 30, 50, 80)]
    expected = [len(mm) - 1, np.nanmean(mm), *counts, 85, 255]
    assert_allclose(table.loc[1].values[-8:].astype(float), expected, atol=5e-5)
    assert table.index.tolist() == list(range(1, 13))
    assert table.loc[2, "valid_hours"] == 0
    assert table.loc[2].iloc[-7:].isna().all()
    hours = (LAST - FIRST) // timedelta(hours=1)
    share = 10_000 * table["valid_hours"].sum() // hours / 100
    assert f"{share:g}% of the period's hours have data" in result.stderr
    assert "収録率は平均" in run("climatology", store, *place, "--language", "ja").stderr


@pytest.mark.parametrize("name", ["気候.nc", "気候.zarr", "気候.csv", "気候.tif"])
def test_the_command_writes_maps_from_one_pass(run, store, tmp_path, chunk_reads, name):
    asked = ("--by", "month", "--percentiles", 99, "--bbox", BOX)
    result = run("climatology", store, *asked, "-o", (path := tmp_path / name))
    assert result.exit_code == 0, result.output
    assert len(chunk_reads) == len(set(chunk_reads))
    expected = j.climatology(store, by="month", percentiles=99, bbox=BBOX).compute()
    heavy = expected["hours_at_least"].sel(threshold=50, month=12).values
    if name.endswith(".csv"):
        table = pd.read_csv(path).query("month == 12")
        assert_array_equal(table["hours_at_least_50_mm"], heavy.ravel())
    elif name.endswith(".tif"):
        import rasterio

        with rasterio.open(path) as image:
            assert len(set(image.descriptions)) == 12 * 7, image.descriptions
            assert any(np.array_equal(band, heavy, equal_nan=True) for band in image.read())
    else:
        with xr.open_dataset(path, decode_timedelta=False) as saved:
            for variable, values in expected.data_vars.items():
                assert_allclose(saved[variable], values, 1e-7)


def test_the_command_says_when_a_place_has_nothing_and_prints_no_country(run, store):
    assert "no data in the period at 1 of" in run("climatology", store, "--mesh", 53394547).stderr
    result = run("climatology", store)
    assert (result.exit_code, "Give a file with -o" in result.stderr) == (2, True)


def test_save_spares_the_file_of_places(store, tmp_path):
    (points := tmp_path / "p.csv").write_text(f"name,lat,lon\nA,{LAT},{LON}\n")
    with pytest.raises(j.UsageError, match="is an input"):
        j.save(j.climatology(store, points=points), points)


@pytest.mark.slow
def test_a_cluster_gives_the_same(run, store, cluster):
    asked = ("climatology", store, "--bbox", BOX, "--by", "hour", "--percentiles", 99)
    here, there = run(*asked), run(*asked, "--scheduler", cluster)
    assert (there.exit_code, there.stdout) == (0, here.stdout)
    assert len(here.stdout.splitlines()) == 1 + 24 * 36
