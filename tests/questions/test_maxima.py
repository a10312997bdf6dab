import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jmarain_core import hourly, maxima, point_series
from jmarain_core.errors import UsageError
from tests.support.weather import (
    BBOX,
    DAY,
    FIRST,
    HALF_HOUR,
    HOUR,
    LAST,
    PATCH,
    centre,
    jst,
    plain_maximum,
    plain_total,
    stamps,
    tenths,
    utc64,
)

WINDOWS = [("on-the-hour", HOUR), ("half-hourly", HALF_HOUR)]


def assert_maxima(result, start, end, step=HOUR):
    for hours in result["hours"].values.tolist():
        expected, when = plain_maximum(start, end, hours, step)
        assert_array_equal(result["maximum"].sel(hours=hours), expected)
        assert_array_equal(result["time_of_maximum"].sel(hours=hours), when)


@pytest.mark.parametrize(("windows", "step"), WINDOWS)
@pytest.mark.parametrize("route", ["store", "odd chunks", "whole tile"])
def test_across_slabs_tiles_and_gaps(rain, windows, step, route):
    options = {"hours": [1, 2, 5, 72, 200], "windows": windows, "min_coverage": 0}
    if route == "store":
        result = maxima(rain, bbox=BBOX, **options)
    elif route == "odd chunks":
        result = maxima(rain.isel(PATCH).compute().chunk(time=37, lon=4), **options)
    else:  # more cells than are searched at once
        wide = rain.isel(lat=slice(1380, 1460), lon=slice(1680, 1800))
        result = maxima(wide, **options).sel(lat=rain.lat[PATCH["lat"]], lon=rain.lon[PATCH["lon"]])
    assert result["maximum"].dims == ("hours", "lat", "lon")
    assert result.attrs["windows"] == result["maximum"].attrs["windows"] == windows
    assert_maxima(result.compute(), FIRST, LAST, step)


def test_a_storm_on_a_slab_edge_is_one_window(rain):
    found = maxima(rain, hours=5, start="2014-12-28", end="2014-12-30", bbox=BBOX).compute()
    assert found["maximum"][0, 2, 2] == 5 * 255
    assert found["time_of_maximum"][0, 2, 2] == utc64(jst("2014-12-29T02:00"))


@pytest.mark.parametrize(("windows", "step"), WINDOWS)
@pytest.mark.parametrize("day_start", [0, 9])
def test_each_year_has_its_own_rain(rain, windows, step, day_start):
    years = maxima(
        rain,
        hours=[3, 24],
        by="year",
        windows=windows,
        bbox=BBOX,
        day_start=day_start,
        min_coverage=0,
    ).compute()
    new_year = jst("2015-01-01") + day_start * HOUR
    assert list(years["period"].values) == ["2014", "2015"]
    assert_maxima(years.isel(time=0), FIRST, new_year, step)
    assert_maxima(years.isel(time=1), new_year, LAST, step)


def plain_fixed_days(start, end, days, day_start):
    best, when = np.full((6, 6), -1.0), np.full((6, 6), np.datetime64("NaT", "ns"))
    for first in stamps(start - HOUR, end - days * DAY):
        if first.hour == day_start:
            window = tenths(stamps(first, first + days * DAY)).sum(axis=0)
            when[window > best] = utc64(first + days * DAY)
            best = np.fmax(best, window)
    return np.where(best < 0, np.nan, best / 10), when


@pytest.mark.parametrize("day_start", [0, 9, 23])
@pytest.mark.parametrize("route", ["store", "odd chunks"])
def test_fixed_days_across_gaps_and_the_new_year(rain, day_start, route):
    data = rain if route == "store" else rain.isel(PATCH).compute().chunk(time=61)
    options = {"days": [1, 2, 9], "day_start": day_start, "bbox": BBOX, "min_coverage": 0}
    years = maxima(data, by="year", **options).compute()
    assert years.attrs["windows"] == "fixed-days"
    assert years["maximum"].attrs["day_start"] == day_start
    new_year, start, end = jst("2015-01-01") + day_start * HOUR, FIRST + 5 * HOUR, LAST - 5 * HOUR
    for found, bounds in [
        (years.isel(time=0), (FIRST, new_year)),
        (years.isel(time=1), (new_year, LAST)),
        (maxima(data, start=start, end=end, **options).compute(), (start, end)),
    ]:
        for days in options["days"]:
            expected, when = plain_fixed_days(*bounds, days, day_start)
            assert_array_equal(found["maximum"].sel(hours=24 * days), expected)
            assert_array_equal(found["time_of_maximum"].sel(hours=24 * days), when)


def test_a_missing_hour_leaves_no_maximum_by_default(rain):
    start, end = jst("2014-12-30"), jst("2015-01-10")
    found = maxima(rain, hours=3, start=start, end=end, bbox=BBOX).compute()
    _, missing = plain_total(start, end)
    assert_array_equal(found["missing_hours"], missing)
    assert_array_equal(found["maximum"][0].isnull(), missing > 0)
    assert_array_equal(found["time_of_maximum"][0].isnull(), missing > 0)
    # The field at half past five on 8 January is absent, which only these windows need.
    found = maxima(rain, hours=3, start=start, end=end, bbox=BBOX, windows="half-hourly").compute()
    assert found["maximum"].isnull().all()
    assert found["missing_hours"][2, 2] == 1


def test_on_the_hour_windows_keep_inside_bounds_at_half_past(rain):
    found = maxima(rain, hours=2, start="2015-01-04 3:30", end="2015-01-04 9:30", bbox=BBOX)
    assert_maxima(found.compute(), jst("2015-01-04T04:00"), jst("2015-01-04T09:00"))


def test_of_a_series(rain):
    series = point_series(rain, points={"a": centre(2, 2), "b": centre(4, 4)})
    found = maxima(series, hours=24, min_coverage=0.5).compute()
    expected, when = plain_maximum(FIRST, LAST, 24)
    assert_array_equal(found["maximum"].sel(hours=24), np.diag(expected)[[2, 4]])
    assert_array_equal(found["time_of_maximum"].sel(hours=24), np.diag(when)[[2, 4]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hours": 0}, "whole hours"),
        ({"hours": [1.5]}, "whole hours"),
        ({"hours": []}, "whole hours"),
        ({"hours": 72, "start": "2015-01-02", "end": "2015-01-03"}, "durations up to 24"),
        ({"hours": 1, "windows": "sliding"}, "on-the-hour or half-hourly"),
        ({}, "either hours"),
        ({"hours": 24, "days": 1}, "either hours"),
        ({"days": 0.5}, "whole days"),
        ({"days": 1, "windows": "half-hourly"}, "begin on the hour"),
        ({"days": 1, "start": "2015-01-02 3:00", "end": "2015-01-03 9:00"}, "0 whole days"),
        ({"hours": 1, "bbox": BBOX, "mesh": 53394547}, "one or the other"),
        ({"hours": 1, "by": "day"}, "month or year"),
        ({"hours": 1, "windows": "half-hourly"}, "every 30 minutes"),
    ],
)
def test_mistakes(store, options, message):
    with pytest.raises(UsageError, match=message):
        maxima(hourly(store, bbox=BBOX), **options)
