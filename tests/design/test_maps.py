"""Return-period maps, and what pooling gains."""

import dask
import numpy as np
import pytest
import rasterio
import xarray as xr
from lmoments3 import distr, lmom_ratios
from pyproj import Geod

from jmarain_core import UsageError, frequency, return_period, save
from tests.support.climate import annual_map, gev


@pytest.fixture(scope="module")
def annual():
    values = gev().rvs((14, 2, 9, 11), random_state=1)
    values[:, 1] += 60
    values[:, :, 0, 0] = values[:5, :, 0, 1] = values[:3, :, 4, 4] = np.nan
    maps = annual_map(values, hours=(12, 24))
    maps["missing_hours"][6, 2, 2] = 5
    return maps


def refuse(*graph, **options):
    raise AssertionError("computed too soon")


def test_maps_are_lazy_and_agree_with_a_loop_of_lmoments3(annual):
    lazy = annual.assign(maximum=annual["maximum"].chunk(time=1, lat=4))
    with dask.config.set(scheduler=refuse):
        maps = frequency(lazy, periods=[10, 100], distribution="gev")
    assert maps["depth"].dims == ("return_period", "hours", "lat", "lon")
    maps = maps.compute()
    for row, col in np.ndindex(9, 11):
        x = annual["maximum"].values[:, 1, row, col]
        x = x[~np.isnan(x)]
        expected = distr.gev.ppf([0.9, 0.99], **distr.gev.lmom_fit(x)) if len(x) > 9 else np.nan
        np.testing.assert_allclose(maps["depth"].values[:, 1, row, col], expected, rtol=3e-3)
        assert maps["years"].values[1, row, col] == len(x)
    assert np.argwhere(maps["years_with_gaps"].values[0]).tolist() == [[2, 2]]
    falls = (maps["depth"][:, 1] < maps["depth"][:, 0]).values
    assert falls.any()
    np.testing.assert_array_equal(maps["falls_with_duration"], falls)
    assert maps["beyond_record"].values.tolist() == [False, True]


@pytest.mark.parametrize(("chunks", "km"), [({}, 2.5), ({"lat": 2, "lon": 3}, 3.3), ({}, 50)])
def test_pooling_equals_a_loop_over_neighbours(annual, chunks, km):
    found = frequency(annual.chunk(chunks), periods=50, distribution="gev", pool_km=km, hours=24)
    samples = [x[~np.isnan(x)] for x in annual["maximum"].values[:, 1].reshape(14, -1).T]
    years = np.array([len(x) * (len(x) > 9) for x in samples])
    l1, l2, t3 = np.transpose([lmom_ratios(x, 3) if len(x) > 9 else (1, 0, 0) for x in samples])
    lon, lat = (each.ravel() for each in np.meshgrid(annual["lon"], annual["lat"]))
    expected = np.full(99, np.nan)
    for at in np.flatnonzero(years):
        metres = Geod(a=6371009, f=0).inv(lon, lat, 0 * lon + lon[at], 0 * lat + lat[at])[2]
        spread, skew = np.average([l2 / l1, t3], 1, years * (metres <= 1000 * km))
        fit = distr.gev.lmom_fit(lmom_ratios=[l1[at], l1[at] * spread, skew])
        expected[at] = distr.gev.ppf(0.98, **fit)
    np.testing.assert_allclose(found["depth"].values.ravel(), expected, rtol=2e-3)


def test_pooling_gains_much_among_independent_cells_and_little_where_they_share_storms():
    def errors(values):
        fits = [
            frequency(annual_map(values), periods=100, distribution="gev", pool_km=km)["depth"]
            for km in (None, 5)
        ]
        return [float(np.sqrt(((each / gev().ppf(0.99) - 1) ** 2).mean())) for each in fits]

    values = gev().rvs((20, 1, 12, 12), random_state=2)
    assert errors(values) == pytest.approx([0.27, 0.10], abs=0.005)  # as docs/design.md says
    wide = values.repeat(12, axis=2).repeat(12, axis=3)  # each storm is 12 km across
    assert errors(wide) == pytest.approx([0.27, 0.22], abs=0.005)


def test_the_command_saves_maps_from_a_file_or_from_a_store_a_year(annual, run, tmp_path):
    expected = frequency(annual, periods=[10, 100])["depth"].values
    save(annual, tmp_path / "annual.nc")
    result = run(
        "frequency", tmp_path / "annual.nc", "--periods", "10,100", "-o", tmp_path / "a.tif"
    )
    with rasterio.open(tmp_path / "a.tif") as bands:
        np.testing.assert_array_equal(bands.read()[:4], expected.reshape(4, 9, 11))
    for words in ("Gumbel", "100 years is far beyond", "1 of the 98 cells with data have no fit"):
        assert words in result.stderr
    for words in ("fitted without the years", "have gaps", "fails SLSC", "falls as the duration"):
        assert words in result.stderr
    for at in (*range(6), *range(7, 11)):  # as summarize writes them
        save(annual.isel(time=at).drop_vars("period"), tmp_path / f"rain-{2006 + at}.zarr")
    run("frequency", tmp_path / "rain-*.zarr", "--periods", 10, "-o", tmp_path / "b.nc")
    with xr.open_dataset(tmp_path / "b.nc") as saved:
        kept = frequency(annual.isel(time=[*range(6), *range(7, 11)]), periods=10)
        np.testing.assert_array_equal(saved["depth"], kept["depth"])
        assert "want of a value: 2012" in saved.attrs["comment"]


def test_on_windows_a_japanese_netcdf_file_is_read_without_its_name(annual, tmp_path, monkeypatch):
    save(annual, path := tmp_path / "年最大.nc")
    monkeypatch.setattr("jmarain_core.windows.IS_WINDOWS", True)
    maps = frequency(path, periods=10)
    path.unlink()
    np.testing.assert_array_equal(maps["depth"], frequency(annual, periods=10)["depth"])


def test_a_mark_for_a_missing_year_is_not_taken_for_rain(annual):
    with pytest.raises(UsageError, match="-999 mm cannot be rain"):
        frequency(annual.fillna(-999), periods=10).compute()


def test_a_map_of_too_few_years_is_refused(annual, run, tmp_path):
    with pytest.raises(UsageError, match="there are 9"):
        frequency(annual.isel(time=slice(9)), periods=10)
    with pytest.raises(UsageError, match="cannot be pooled"):
        frequency(annual, periods=10, distribution="lp3", pool_km=5)
    save(annual.isel(lat=[0], lon=[0, 1]), path := tmp_path / "gappy.nc")
    result = run("frequency", path, "--periods", 10, "-o", tmp_path / "depths.nc")
    assert (result.exit_code, (tmp_path / "depths.nc").exists()) == (2, False)
    assert "there are 9" in result.stderr


@pytest.mark.parametrize("km", [None, 3])
def test_a_storm_is_rated_in_each_cell_of_its_own_box(annual, km):
    depth = frequency(annual, periods=30, pool_km=km)["depth"].isel(return_period=0, drop=True)
    with dask.config.set(scheduler=refuse):
        rated = return_period(annual, depth.sel(hours=24)[:5, 1:4], pool_km=km)["return_period"]
    expected = np.full((5, 3), 30.0)
    expected[0, 0] = np.nan
    np.testing.assert_allclose(rated, expected, rtol=1e-5)
    with pytest.raises(UsageError, match="same places"):
        return_period(annual.isel(lat=slice(3)), depth)
