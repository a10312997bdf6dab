import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from jmarain_core import UsageError, point_series
from jmarain_core.questions.storms import storms
from tests.support.storm import plain_storms
from tests.support.weather import (
    FIRST,
    HALF_HOUR,
    HOUR,
    LAST,
    centre,
    jst,
    stamps,
    tenths,
    utc64,
)

CELLS = {"unseen": (0, 0), "dry": (0, 1), "edges": (2, 2), "broken": (3, 2), "hole": (4, 4)}
POINTS = {name: centre(*cell) for name, cell in CELLS.items()}


def assert_storms(found, times, rain, step=HOUR, per_mm=10):
    for hours in found["hours"].values.tolist():
        expected = plain_storms(times, rain, hours, HOUR // step)[: found.sizes["rank"]]
        listed = found.sel(hours=hours).dropna("rank", subset=["precipitation"])
        assert_array_equal(listed["rank"], range(1, len(expected) + 1))
        assert_array_equal(listed["time"], np.array([utc64(t) for t, _ in expected], "M8[ns]"))
        assert_allclose(listed["precipitation"], [depth / per_mm for _, depth in expected])


@pytest.mark.parametrize(("windows", "step"), [("on-the-hour", HOUR), ("half-hourly", HALF_HOUR)])
@pytest.mark.parametrize("top", [3, 60])
def test_across_slabs_gaps_and_the_new_year(store, windows, step, top):
    found = storms(store, points=POINTS, hours=[1, 5, 24, 200], top=top, windows=windows)
    assert found["precipitation"].chunks is not None
    assert found["time"].dims == found["precipitation"].dims == ("hours", "rank", "point")
    found, times = found.compute(), stamps(FIRST, LAST, step)
    for name, (row, col) in CELLS.items():
        rain = tenths(times)[:, row, col]
        assert_storms(found.sel(point=name), times, rain, step)
        assert found["missing_hours"].sel(point=name) == np.ceil(np.isnan(rain).sum() * step / HOUR)


def test_a_series_in_memory_is_not_read_again(store, chunk_reads):
    series = point_series(store, points=POINTS).compute()
    chunk_reads.clear()
    start, end = jst("2014-12-28T23:00"), jst("2015-01-01T01:00")  # each cuts a storm
    found = storms(series, hours=4, start=start, end=end).compute()
    assert not chunk_reads
    times = stamps(start, end)
    assert_storms(found.sel(point="edges"), times, tenths(times)[:, 2, 2])


@pytest.mark.parametrize("seed", range(12))
def test_ties_and_plateaus_in_any_chunks(seed):
    random = np.random.default_rng(seed)
    rain = random.choice([0, 1, 2, np.nan], 150, p=[0.2, 0.7, 0.08, 0.02])
    times = stamps(FIRST, FIRST + 150 * HOUR)
    gauge = xr.DataArray(rain, {"time": [utc64(time) for time in times]})
    chunked = gauge.chunk(int(random.integers(2, 60)))
    found = storms(chunked, hours=[1, 2, 7], top=int(random.integers(1, 8))).compute()
    assert_storms(found, times, rain, per_mm=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hours": 24}, "no place was given"),
        ({"hours": 24, "points": POINTS, "top": 0}, "whole number"),
        ({"hours": 0.5, "points": POINTS}, "whole hours"),
        ({"hours": 2000, "points": POINTS}, "durations up to 1032"),
        ({"hours": 24, "points": POINTS, "by": "year"}, "no argument 'by'"),
    ],
)
def test_mistakes(store, options, message):
    with pytest.raises(UsageError, match=message):
        storms(store, **options)
