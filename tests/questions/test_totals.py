import re
from datetime import date, datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jmarain_core import hourly, maxima, total
from jmarain_core.errors import UsageError
from tests.support import weather
from tests.support.weather import BBOX, DAY, FIRST, HALF_HOUR, HOUR, LAST, jst, plain_total, utc64


def assert_total(result, start, end, min_coverage=1):
    expected, missing = plain_total(start, end, min_coverage)
    assert_array_equal(result["total"], expected)  # equal, not close: sums are exact
    assert_array_equal(result["missing_hours"], missing)
    assert list(result["time_bnds"].values) == [utc64(start), utc64(end)]
    assert result["time"] == utc64(end)


@pytest.mark.parametrize("seed", range(8))
def test_any_event(rain, seed):
    random = np.random.default_rng(seed)
    start = FIRST + int(random.integers(-20, 1900)) * HALF_HOUR
    end, least = start + int(random.integers(24, 500)) * HOUR, [1, 0.9, 0][seed % 3]
    result = total(rain, start=start, end=end, bbox=BBOX, min_coverage=least)
    assert_total(result.compute(), start, end, least)


def test_the_greatest_values_do_not_overflow(tmp_path):
    times = weather.stamps(jst("2015-01-03"), jst("2015-01-06"))
    weather.write_store(tmp_path / "a.zarr", dict.fromkeys(times, ((32767, 2550, 4),)), (0, 0))
    cells = {"lat": 0, "lon": slice(3)}
    for values in (
        total(tmp_path / "a.zarr")["total"],
        maxima(tmp_path / "a.zarr", hours=72)["maximum"][0],
    ):
        assert values.isel(cells).values.tolist() == [235922.4, 18360, 28.8]


def test_with_no_period_it_is_all_the_data(store):
    assert_total(total(store, bbox=BBOX, min_coverage=0.5).compute(), FIRST, LAST, 0.5)


@pytest.mark.parametrize("day_start", [0, 9])
def test_days_are_jst_and_end_with_their_last_stamp(rain, day_start):
    days = total(rain, by="day", bbox=BBOX, day_start=day_start).compute()
    assert days.sizes["time"] == 43 + (day_start > 0)
    for at, label in enumerate(days["period"].values):
        start = jst(label) + day_start * HOUR
        assert_total(days.isel(time=at), start, start + DAY)


@pytest.mark.parametrize(
    ("by", "edges", "labels"),
    [
        ("month", ["2014-12-01", "2015-01-01", "2015-02-01"], ["2014-12", "2015-01"]),
        ("year", ["2014-01-01", "2015-01-01", "2016-01-01"], ["2014", "2015"]),
    ],
)
def test_a_partly_covered_month_or_year_counts_what_it_lacks(rain, by, edges, labels):
    result = total(rain, by=by, bbox=BBOX, min_coverage=0).compute()
    assert list(result["period"].values) == labels
    for at in (0, 1):
        assert_total(result.isel(time=at), jst(edges[at]), jst(edges[at + 1]), 0)
    assert total(rain, by=by, bbox=BBOX)["total"].isnull().all()


def test_given_bounds_cut_the_first_and_last_period(rain):
    years = total(rain, start="2014-12-30", end="2015-01-02 06:00", by="year", bbox=BBOX).compute()
    assert_total(years.isel(time=0), jst("2014-12-30"), jst("2015-01-01"))
    assert_total(years.isel(time=1), jst("2015-01-01"), jst("2015-01-02T06:00"))


def test_a_date_alone_follows_the_day_start(rain):
    day = total(rain, start="2015-01-02", end="2015年1月3日", day_start=9, bbox=BBOX)
    assert_total(day, jst("2015-01-02T09:00"), jst("2015-01-03T09:00"))
    day = total(rain, start="2015-01-02 0:00", end="2015010300", day_start=9, bbox=BBOX)
    assert_total(day, jst("2015-01-02"), jst("2015-01-03"))


@pytest.mark.parametrize(
    "end",
    [
        "2015-01-03",
        "2015/1/2 24:00",
        "201501030000",
        "２０１５年１月３日",
        "2015-01-02T15:00Z",
        date(2015, 1, 3),
        datetime(2015, 1, 3),
        np.datetime64("2015-01-02T15:00"),
    ],
)
def test_times_as_given(store, end):
    assert total(store, start="2015-01-02", end=end)["time"] == utc64(jst("2015-01-03"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2016-01-01"}, "2014-12-01T00:00+09:00 to 2015-01-13T00:00+09:00"),
        ({"end": "2014-12-01"}, "is outside the data"),
        ({"start": "2015-01-02", "end": "2015-01-02"}, "holds no whole hour"),
        ({"start": "2015-01-03", "end": "2015-01-02"}, "holds no whole hour"),
        ({"start": "2015-01-02 3:10"}, "Give 2015-01-02T03:00+09:00 or 2015-01-02T03:30+09:00"),
        ({"start": "2015-01-02 3:30", "end": "2015-01-03"}, "not a whole number of hours"),
        ({"start": "2015-01-02 3:30", "by": "day"}, "A day starts on the hour"),
        ({"by": "week"}, "day, month or year"),
        ({"min_coverage": 90}, "such as 0.9"),
        ({"day_start": 24}, "from 0 to 23"),
    ],
)
def test_mistakes_get_what_would_work(store, options, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        total(store, **options)


def test_nothing_is_read_until_asked_and_then_each_chunk_once(rain, chunk_reads):
    days = total(rain, by="day", bbox=BBOX)
    assert chunk_reads == []
    days.compute()
    assert len(chunk_reads) == len(set(chunk_reads)) == 7 * 4


@pytest.mark.parametrize(("step", "apart"), [("1h", HOUR), ("30min", HALF_HOUR)])
def test_hourly_fields(rain, step, apart):
    start, end = jst("2014-12-28T20:00"), jst("2014-12-29T04:00")
    fields = hourly(rain, start=start, end=end, step=step, bbox=BBOX)
    times = weather.stamps(start, end, apart)
    assert list(fields["time"].values) == list(map(utc64, times))
    assert_array_equal(fields["precipitation"], (weather.tenths(times) / 10).astype("f4"))
    assert_total(total(fields), start, end)
