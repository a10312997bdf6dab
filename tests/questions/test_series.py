import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jmarain_core import point_series, total
from jmarain_core.errors import UsageError
from tests.support import weather
from tests.support.weather import FIRST, HALF_HOUR, HOUR, JST, LAST, PATCH, SIZE, centre, jst, utc64

EVERY_CELL = {f"{row}-{col}": centre(row, col) for row in range(SIZE) for col in range(SIZE)}


@pytest.mark.parametrize(("step", "apart"), [("1h", HOUR), ("30min", HALF_HOUR)])
def test_many_points_read_each_chunk_once(rain, chunk_reads, step, apart):
    series = point_series(rain, points=EVERY_CELL, step=step)
    assert chunk_reads == []
    series = series.compute()
    times = weather.stamps(FIRST, LAST, apart)
    expected = weather.tenths(times).reshape(len(times), -1) / 10
    assert list(series["time"].values) == list(map(utc64, times))
    assert_array_equal(series["precipitation"], expected)
    assert_array_equal(series["missing_hours"], np.isnan(expected))
    assert len(chunk_reads) == len(set(chunk_reads)) == 7 * 4


@pytest.mark.parametrize(
    ("step", "day_start", "least", "rows"),
    [("day", 0, 1, 43), ("day", 9, 0.9, 44), ("month", 0, 0.6, 2), ("year", 9, 0, 2)],
)
def test_sums(rain, chunk_reads, step, day_start, least, rows):
    series = point_series(
        rain, points=EVERY_CELL, step=step, day_start=day_start, min_coverage=least
    ).compute()
    assert series.sizes["time"] == rows
    assert len(chunk_reads) == len(set(chunk_reads))
    for at, bounds in enumerate(series["time_bnds"].values.astype("M8[s]").astype(int)):
        start, end = (FIRST.fromtimestamp(second, JST) for second in bounds)
        expected, missing = weather.plain_total(start, end, least)
        assert start.hour == end.hour == day_start
        assert_array_equal(series["precipitation"][at], expected.ravel())
        assert_array_equal(series["missing_hours"][at], missing.ravel())


def test_a_total_of_half_hourly_rows_does_not_double_the_rain(rain):
    series = point_series(
        rain, points=EVERY_CELL, start="2015-01-02", end="2015-01-05", step="30min"
    )
    expected, _ = weather.plain_total(jst("2015-01-02"), jst("2015-01-05"))
    assert_array_equal(total(series)["total"], expected.ravel())


def test_a_coordinate_and_its_mesh_code_are_one_point(store):
    lat, lon = centre(2, 3)
    by_place = point_series(store, lat=lat + 0.001, lon=lon)
    assert by_place["point"].item() == by_place["mesh"].item() == "54400000"
    assert (by_place["lat"].item(), by_place["lon"].item()) == pytest.approx((lat, lon))
    assert by_place.equals(point_series(store, mesh=54400000))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give one of"),
        ({"lat": 35}, "Give one of"),
        ({"lat": 35, "lon": 139, "mesh": 53394547}, "Give one of"),
        ({"points": {}}, "no points"),
        ({"points": {"Tokyo": (139.7, 35.7)}}, "Tokyo: .* swapped"),
        ({"mesh": 53394547}, "53394547 is outside the data"),
        ({"mesh": 54400000, "step": "week"}, "not a step"),
        ({"mesh": 54400000, "step": "30min", "soil_water": True}, "1h or longer"),
        ({"mesh": 54400000, "half_lives": [0]}, "half-life"),
    ],
)
def test_mistakes(rain, options, message):
    with pytest.raises(UsageError, match=message):
        point_series(rain.isel(PATCH), **options)
