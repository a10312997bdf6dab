"""Saved answers are opened wherever they lie, and those of earlier releases read as they did.

saved-by-releases.zip holds answers about the synthetic weather as jmarain 1.0 and 1.1 saved them,
each beside the CSV that the same release made of it. It is never regenerated.
"""

import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from jmarain_core import UsageError, hourly, maxima, point_series, save, total
from jmarain_core.answers.description import describe
from jmarain_core.answers.saved import open_result
from tests.support.weather import BBOX, HOUR, centre, jst, plain_total, written
from tests.support.web import serving

START, END = jst("2014-12-31"), jst("2015-01-02")
DAYS = {"start": START, "end": END}
AT = dict(zip(("lat", "lon"), centre(2, 3), strict=True))
# The quantity, duration and windows, and the hours after START of the first period.
SAVED = {
    "total": ("total", 48, None, (0, 48)),
    "days": ("total", 24, None, (0, 24)),
    "hours": ("rain", 1, None, (0, 1)),
    "maxima": ("maximum", 1, "on-the-hour", (0, 48)),
    "series": ("rain", 1, None, (0, 1)),
    "daily": ("total", 24, None, (0, 24)),
    "halves": ("total", 12, None, (0, 12)),
    "fixed": ("maximum", 24, "fixed-days", (9, 57)),
    "storms": ("storm", 3, "on-the-hour", None),
}
FILES = [f"1.0/{name}" for name in list(SAVED)[:6]] + [f"1.1/{name}" for name in SAVED]


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(Path(__file__).with_name("saved-by-releases.zip")) as archive:
        archive.extractall(folder)
    return folder


@pytest.mark.parametrize("name", FILES)
def test_a_released_answer_is_described_and_makes_the_same_table(released, tmp_path, name):
    with open_result(released / f"{name}.nc") as saved:
        about = describe(saved.isel(time=0, hours=0, missing_dims="ignore"))
        save(saved, tmp_path / "a.csv")
    quantity, duration, windows, hours = SAVED[name[4:]]
    assert (about.quantity, about.duration, about.windows) == (quantity, duration, windows)
    assert about.period == (hours and tuple(START + each * HOUR for each in hours))
    assert (about.origin, about.doubtful) == ("jma", False)
    table = pd.read_csv(tmp_path / "a.csv", dtype=str)
    pd.testing.assert_frame_equal(table, pd.read_csv(released / f"{name}.csv", dtype=str))


def test_one_variable_of_a_released_map_is_still_jmas(released):
    with open_result(released / "1.1" / "total.nc") as saved:
        assert describe(saved["total"]).origin == "jma"
        assert describe(saved["total"].drop_attrs(deep=False)).origin is None


@pytest.mark.parametrize("release", ["1.0", "1.1"])
def test_a_released_series_is_still_rain_and_a_released_total_is_not(released, release):
    with open_result(released / release / "series.nc") as series:
        answer = total(series["precipitation"])
    assert answer["total"].values.item() == plain_total(START, END)[0][2, 3]
    assert describe(answer).origin == "jma"
    with pytest.raises(UsageError, match="not one-hour rain"):
        total(open_result(released / release / "daily.nc")["precipitation"])
    assert describe(open_result(released / release / "total.zarr")).duration == 48


@pytest.mark.parametrize(
    ("name", "ask"),
    [
        ("days", lambda rain: total(rain, by="day", bbox=BBOX, **DAYS)),
        ("hours", lambda rain: hourly(rain, bbox=BBOX, **DAYS)),
        ("maxima", lambda rain: maxima(rain, hours=[1, 24], bbox=BBOX, **DAYS)),
        ("daily", lambda rain: point_series(rain, step="day", **AT, **DAYS)),
    ],
)
def test_todays_answer_has_the_released_dimensions_types_and_values(released, store, name, ask):
    answer = ask(store)
    with open_result(released / "1.1" / f"{name}.nc") as saved:
        assert set(answer.variables) == set(saved.variables)
        for key, values in answer.data_vars.items():
            assert (values.dims, values.dtype) == (saved[key].dims, saved[key].dtype)
            assert_array_equal(values, saved[key])


def check(location):
    with open_result(location) as saved:
        assert_array_equal(saved["total"], plain_total(START, END)[0])
        assert describe(saved["total"]).period == (START, END)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    answer = total(written(tmp_path_factory.getbasetemp()), bbox=BBOX, **DAYS).compute()
    for name in ("a[1].nc4", "a[1].zarr"):
        save(answer, folder / name)
    shutil.copy(folder / "a[1].nc4", folder / "雨.bin")
    return folder


@pytest.mark.parametrize("name", ["a[1].nc4", "a[1].zarr", "雨.bin"])
def test_a_path(folder, name):
    check(folder / name)


@pytest.mark.parametrize("name", ["a[1].nc4", "a[1].zarr"])
def test_a_web_server(folder, name):
    paths = [path for path in folder.rglob("*") if path.is_file()]
    files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    with serving(files) as site:
        check(f"{site.url}/{name}")
        with pytest.raises(UsageError, match=r"b\.nc cannot be read: No such file"):
            open_result(f"{site.url}/b.nc")


@pytest.mark.parametrize("name", ["a[1].nc", "a[1].zarr"])
def test_a_bucket(folder, s3_bucket, name):
    save(xr.load_dataset(folder / "a[1].nc4", decode_timedelta=False), f"{s3_bucket}/{name}")
    check(f"{s3_bucket}/{name}")


def test_what_is_no_answer_is_left_to_others(store, tmp_path):
    (tmp_path / "a.csv").write_text("year,maximum_mm\n")
    for other in (store, tmp_path, tmp_path / "a.csv", tmp_path / "absent.zarr"):
        assert open_result(other) is None


def test_a_damaged_answer_is_named(folder, tmp_path):
    (tmp_path / "cut.nc").write_bytes((folder / "a[1].nc4").read_bytes()[:999])
    shutil.copytree(folder / "a[1].zarr", tmp_path / "cut.zarr")
    (tmp_path / "cut.zarr" / "zarr.json").write_text("{")
    for name in ("cut.nc", "cut.zarr", "absent.nc"):
        with pytest.raises(UsageError, match=f"{name} cannot be read"):
            open_result(tmp_path / name)


def test_one_hour_of_a_classic_file_keeps_its_period(store, tmp_path):
    save(hourly(store, bbox=BBOX, **DAYS), tmp_path / "a.nc", format="netcdf-classic")
    with open_result(tmp_path / "a.nc") as saved:
        assert describe(saved["precipitation"][2]).period == (START + 2 * HOUR, START + 3 * HOUR)


def test_an_answer_joins_a_released_file_and_an_answer_of_other_days(released, store):
    later = {"start": END + 5 * HOUR, "end": END + 55 * HOUR, "by": "day", "bbox": BBOX}
    cut, cut_sooner = (
        total(store, **later),
        total(store, **later | {"start": START + HOUR, "end": END}),
    )
    with open_result(released / "1.1" / "days.nc") as saved:
        joined = xr.concat(
            [saved.set_coords(["crs", "time_bnds"]), cut],
            "time",
            data_vars="minimal",
            coords="minimal",
        )
    assert describe(joined).hours.values.tolist()[-3:] == [19, 24, 7]
    assert describe(cut["total"]).hours.values.tolist() == [19, 24, 7]
    both = xr.combine_by_coords(
        [cut_sooner, cut], data_vars="minimal", coords="minimal", compat="override"
    )
    assert describe(both).hours.values.tolist() == [23, 24, 19, 24, 7]


def test_a_total_among_others_is_never_given_their_period(store):
    day, days = (total(store, bbox=BBOX, start=START, end=START + n * HOUR) for n in (24, 72))
    joined = xr.concat([day["total"], days["total"]], "time")
    assert [describe(each).duration for each in joined] == [24, None]
