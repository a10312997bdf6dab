"""Tables without a time, and maps along other dimensions than time."""

import numpy as np
import pytest
import rasterio
import xarray as xr

from jmarain_core import save
from jmarain_core.grid import latitudes, longitudes

MM = {"units": "mm"}


def lines_of(result, folder):
    save(result, folder / "table.csv")
    return (folder / "table.csv").read_text("utf-8-sig").splitlines()


def depths():
    dims = ("return_period", "hours", "basin")
    return xr.Dataset(
        {
            "depth": (dims, np.arange(8.0).reshape(2, 2, 2), MM),
            "adopted": ("basin", [True, False]),
            "note": ("basin", np.array(["=少ない", None], object)),
        },
        {"return_period": [10.0, 2.5], "hours": [1 / 6, 24], "basin": ["上", "下"]},
    ).chunk()


def test_a_statistic_runs_by_place_then_duration(tmp_path):
    assert lines_of(depths(), tmp_path)[:6] == [
        "basin,hours,return_period,depth_mm,adopted,note",
        "上,0.166667,10,0.0,True,'=少ない",
        "上,0.166667,2.5,4.0,True,'=少ない",
        "上,24,10,2.0,True,'=少ない",
        "上,24,2.5,6.0,True,'=少ない",
        "下,0.166667,10,1.0,False,",
    ]


@pytest.mark.parametrize("name", ["depths.nc", "depths.zarr"])
def test_text_and_flags_come_back(tmp_path, name):
    save(depths(), tmp_path / name)
    with xr.open_dataset(tmp_path / name) as back:
        assert back["note"].values.tolist() == ["=少ない", ""]
        xr.testing.assert_equal(back[["depth", "adopted"]], depths()[["depth", "adopted"]])
        assert back["adopted"].dtype == bool


def test_ranks_without_a_storm_have_no_row(tmp_path):
    ends = np.array([["2014-08-19T18:00"], ["NaT"]], "M8[ns]")
    dims = ("rank", "point")
    storms = xr.Dataset(
        {"time": (dims, ends), "precipitation": (dims, [[5.5], [np.nan]], MM)},
        {"rank": [1, 2], "point": ["a"], "hours": 3},
    )
    assert lines_of(storms, tmp_path) == [
        "point,hours,rank,time,precipitation_mm",
        "a,3,1,2014-08-20T03:00+09:00,5.5",
    ]
    save(storms, tmp_path / "storms.nc")
    with xr.open_dataset(tmp_path / "storms.nc") as back:
        np.testing.assert_array_equal(back["time"], ends)


def test_bands_are_named_by_return_period_and_duration(tmp_path):
    values = np.arange(16.0).reshape(2, 2, 2, 2)
    cells = {"lat": latitudes()[:2], "lon": longitudes()[:2]}
    maps = xr.Dataset(
        {"depth": (("return_period", "hours", "lat", "lon"), values, MM)},
        {"return_period": [10.0, 100.0], "hours": [1, 24], **cells},
    )
    save(maps.assign(fits=maps["depth"].isel(return_period=0, drop=True) > 2), tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.descriptions[2:5] == ("depth 100 years 1 h", "depth 100 years 24 h", "fits 1 h")
        np.testing.assert_array_equal(file.read()[:4], values.reshape(4, 2, 2))
