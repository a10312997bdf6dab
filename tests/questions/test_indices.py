import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from jmarain_core import basin_series, effective_rainfall, point_series, soil_water_index
from tests.places.test_basins import cells
from tests.support import weather
from tests.support.weather import (
    BBOX,
    FIRST,
    LAST,
    PATCH,
    centre,
    plain_effective_rain,
    plain_soil_water,
)

HOURS = weather.tenths(weather.stamps(FIRST, LAST)) / 10
LATE = 12 * 24  # the hours of January


def missing_among_last(count, series):
    absent = np.concatenate([np.ones(count - 1), np.isnan(series)])
    return np.convolve(absent, np.ones(count), "valid")


@pytest.mark.parametrize("given", ["a start", "a selection", "changed values"])
def test_soil_water_on_a_grid_is_spun_up_on_earlier_rain(rain, given):
    options = {"start": "2015-01-01", "bbox": BBOX, "min_coverage": 0}
    if given == "a selection":
        rain = rain.sel(time=slice("2014-12-31T16:00", None))
        del options["start"]
    result = soil_water_index(
        rain.isel(PATCH) * 1 if given == "changed values" else rain, **options
    )
    result = result.compute()
    for row, col in [(2, 2), (3, 2), (1, 4), (4, 4)]:
        here, series = result.isel(lat=row, lon=col), HOURS[:, row, col]
        assert_allclose(here["soil_water_index"], plain_soil_water(series)[-LATE:], rtol=1e-6)
        assert_array_equal(here["missing_hours"], missing_among_last(504, series)[-LATE:])
    assert result["soil_water_index"][:, 0, 0].isnull().all()


@pytest.mark.parametrize(("half_life", "memory"), [(1.5, 11), (72, 504)])
def test_effective_rain_is_missing_while_it_remembers_a_gap(rain, half_life, memory):
    result = effective_rainfall(rain, half_life=half_life, bbox=BBOX).compute()
    for row, col in [(2, 2), (2, 4)]:
        series = HOURS[:, row, col]
        complete = missing_among_last(memory, series) == 0
        assert 0 < complete.sum() < len(series)
        assert_allclose(
            result["effective_rainfall"][:, row, col],
            np.where(complete, plain_effective_rain(series, half_life), np.nan),
            rtol=1e-6,
        )


def test_a_long_series_has_no_seam_where_its_tasks_meet():
    rain = np.random.default_rng(1).choice([0, 0, 0, 0.4, 12], 10_000)
    times = np.datetime64("2014-01-01", "ns") + np.arange(len(rain)) * np.timedelta64(1, "h")
    series = xr.DataArray(rain, {"time": times})
    result = effective_rainfall(series, half_life=72, min_coverage=0)["effective_rainfall"]
    assert result.data.npartitions > 1
    assert_allclose(result, plain_effective_rain(rain, 72), rtol=2e-6)


@pytest.mark.parametrize(("step", "ends"), [("1h", slice(None)), ("day", slice(23, None, 24))])
def test_on_a_point_with_each_chunk_read_once(rain, chunk_reads, step, ends):
    series = point_series(
        rain.sel(time=slice("2014-12-31T16:00", None)),
        points={"a": centre(2, 2)},
        step=step,
        soil_water=True,
        half_lives=[1.5, 72],
        min_coverage=0.5,
    ).compute()
    expected = {
        "soil_water_index": plain_soil_water(HOURS[:, 2, 2]),
        "effective_rainfall_1_5h": plain_effective_rain(HOURS[:, 2, 2], 1.5),
        "effective_rainfall_72h": plain_effective_rain(HOURS[:, 2, 2], 72),
    }
    for name, values in expected.items():
        assert_allclose(series[name][:, 0], values[-LATE:][ends], rtol=1e-6, atol=1e-4)
    assert series["soil_water_index_missing_hours"][-1] == 0
    assert len(chunk_reads) == len(set(chunk_reads))


def test_on_a_basin_it_is_the_index_of_the_mean_rain(rain):
    shapes = {"a": cells(1, 1, 2.5, 3)}
    mean = basin_series(rain, shapes)
    expected = plain_soil_water(mean["precipitation"].values[:, 0])[-48:]
    series = basin_series(rain, shapes, start="2015-01-11", soil_water=True)
    assert_allclose(series["soil_water_index"][:, 0], expected, rtol=1e-6)
    composed = soil_water_index(mean, start="2015-01-11")
    assert_allclose(composed["soil_water_index"][:, 0], expected, rtol=1e-6)


def late(rain):
    return rain.isel(PATCH).sel(time=slice("2015-01-10T03:00", None))


@pytest.mark.parametrize(
    "change",
    [
        lambda rain: rain.chunk(time=12),
        lambda rain: rain.chunk(time=-1, lat=2, lon=-1).isel(time=slice(2, None)),
        lambda rain: rain.transpose("lat", "lon", "time", ...),
        lambda rain: rain.transpose("lon", "time", ...).chunk(lon=1).isel(time=slice(1, None)),
        lambda rain: rain["precipitation"].chunk(lat=4).T.isel(lon=slice(1, None)).chunk(time=7),
    ],
)
def test_chunking_and_transposing_keep_the_spin_up(rain, caplog, change):
    options = {"start": "2015-01-11", "min_coverage": 0}
    place = dict(zip(("lat", "lon"), centre(1, 4), strict=True))
    expected = plain_soil_water(HOURS[:, 1, 4])[-48:]
    index = soil_water_index(change(late(rain)), **options)["soil_water_index"]
    assert_allclose(index.sel(place, method="nearest"), expected, rtol=1e-6)
    series = point_series(change(late(rain)), **place, soil_water=True, **options)
    assert_allclose(series["soil_water_index"][:, 0], expected, rtol=1e-6)
    assert not caplog.records


@pytest.mark.parametrize("change", ["persist", "compute", "__abs__"])
def test_a_short_spin_up_is_said(rain, caplog, change):
    changed = getattr(late(rain), change)()
    soil_water_index(changed, start="2015-01-11", min_coverage=0)
    assert "hold 13 of the 1,512 hours before 2015-01-11T00:00+09:00" in caplog.text
    point_series(changed, points={"a": centre(2, 2)}, start="2015-01-11", half_lives=[1])
    assert "hold 13 of the 21 hours" in caplog.text
    caplog.clear()
    effective_rainfall(changed, half_life=1, start="2015-01-12")
    assert not caplog.records
