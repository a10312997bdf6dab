"""A table's columns follow from its variables, so questions that do not exist yet can be saved."""

import tracemalloc
from datetime import datetime

import numpy as np
import openpyxl
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from jmarain_core import maxima, point_series, save, total
from jmarain_core.errors import UsageError
from tests.export.test_formats import rows_of
from tests.export.test_statistics import MM, lines_of

KM2 = {"units": "km2"}
MAYBE = {"flag_values": [0.0, 1.0], "flag_meanings": "False True"}
TIMES = np.array(["2014-08-19T18:00", "NaT"], "M8[ns]")
DAY = {"start": "2015-01-02", "end": "2015-01-03"}


def showers():
    return xr.Dataset(
        {
            "start": ("id", TIMES),
            "peak": ("id", [1.23456, np.nan], MM),
            "lat": ("id", [35.0125, 36]),
            "size": ("id", [3386.39, 25], KM2),
            "kind": ("id", np.array(["=帯", ""], object)),
            "is_open": ("id", [True, False]),
            "bands": ("id", [3, 0]),
        },
        {"id": ["0012", "b"]},
    )


def by_area():
    dims = ("hours", "area")
    return xr.Dataset(
        {
            "depth": (dims, [[9, np.nan], [20.5, 12]], MM),
            "time": (dims, [TIMES, TIMES[[0, 0]]]),
            "truncated": (dims, [[1, np.nan], [0, 0]], MAYBE),
        },
        {"hours": [3, 24], "area": ("area", [25.0, 100.5], KM2)},
    )


def by_month():
    spread = {"spread": "columns"}
    return xr.Dataset(
        {
            "over": (("month", "limit"), [[3, 1], [np.nan] * 2], {"units": "h", "decimals": 0}),
            "wet": (("month", "share"), [[7.0], [np.nan]], MM),
        },
        {
            "month": [1, 2],
            "limit": ("limit", [1.0, 50.0], MM | spread),
            "share": ("share", [99.9], {"units": "%"} | spread),
        },
    )


TABLES = {
    showers: [
        "id,start,peak_mm,lat,size_km2,kind,is_open,bands",
        "0012,2014-08-20T03:00+09:00,1.2346,35.0125,3386.39,'=帯,True,3",
        "b,,,36.0,25.0,,False,0",
    ],
    by_area: [
        "hours,area_km2,depth_mm,time,truncated",
        "3,25,9.0,2014-08-20T03:00+09:00,True",
        "3,100.5,,,",
        "24,25,20.5,2014-08-20T03:00+09:00,False",
        "24,100.5,12.0,2014-08-20T03:00+09:00,False",
    ],
    by_month: ["month,over_1_mm,over_50_mm,wet_99.9_mm", "1,3,1,7.0", "2,,,"],
}


def cells_of(path):
    (sheet,) = openpyxl.load_workbook(path)
    return [list(row) for row in sheet.values]


@pytest.fixture
def series(store):
    return point_series(store, mesh="54390709", **DAY).compute()


@pytest.mark.parametrize("make", TABLES)
def test_columns_follow_from_the_variables(tmp_path, make):
    assert lines_of(make(), tmp_path) == TABLES[make]


@pytest.mark.filterwarnings("error::UserWarning", "error::FutureWarning")
@pytest.mark.parametrize("format", ["netcdf", "netcdf-classic", "zarr"])
@pytest.mark.parametrize("make", [*TABLES, lambda: showers().isel(id=[])])
def test_a_table_comes_back_from_arrays_as_it_was(tmp_path, make, format):
    save(make(), tmp_path / "a", format=format)
    with xr.open_dataset(tmp_path / "a", engine="zarr" if format == "zarr" else "netcdf4") as back:
        assert dict(back.sizes) == dict(make().sizes)
        xr.testing.assert_equal(back, make())
        if format != "netcdf-classic":  # whose counts are doubles
            assert lines_of(back[list(make())], tmp_path) == lines_of(make(), tmp_path)


def test_no_rows_leave_the_header(tmp_path):
    assert lines_of(showers().isel(id=[]), tmp_path) == TABLES[showers][:1]
    save(showers().isel(id=[]), tmp_path / "a.xlsx")
    assert cells_of(tmp_path / "a.xlsx") == [TABLES[showers][0].split(",")]


@pytest.mark.parametrize(
    ("dim", "advice"), [("time", "no times"), ("point", "selected along `point`")]
)
def test_the_advice_fits_what_is_empty(series, tmp_path, dim, advice):
    with pytest.raises(UsageError, match=f"The result is empty. [^.]*{advice}"):
        save(series.isel({dim: slice(0, 0)}), tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("total", "total_mm"),
        ("precipitation_mm", "precipitation_mm_2"),
        ("start", "start_2"),
        ("name", "name_2"),
    ],
)
def test_no_column_takes_anothers_place(series, tmp_path, name, title):
    running = series["precipitation"].cumsum("time").variable
    running.attrs = {}
    save(series, tmp_path / "a.csv")
    save(series.assign({name: running})[[name, *series, "time_bnds"]], tmp_path / "b.csv")
    rows = rows_of(tmp_path / "b.csv")
    assert [float(row.pop(title)) for row in rows] == pytest.approx(running.values.ravel())
    assert rows == rows_of(tmp_path / "a.csv")


def test_one_variable_of_fixed_days_still_says_so(store, tmp_path):
    days = maxima(store, days=1, mesh="54390709", **DAY)
    assert lines_of(days["maximum"], tmp_path)[1].endswith(",fixed-days")


def test_one_long_name_takes_no_room_in_other_rows(tmp_path):
    names = ["長" * 5000, *map(str, range(1000))]
    rain = xr.Dataset({"rain": (("step", "point"), np.ones((10, 1001)))}, {"point": names})
    tracemalloc.start()
    try:
        save(rain, tmp_path / "a.csv")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100e6  # a name's 20 kB in each row would be 200 MB
    assert [row["name"] for row in rows_of(tmp_path / "a.csv")] == names * 10


def test_the_types_beside_a_csv_file(store, tmp_path):
    save(total(store, by="year", bbox="139.99,36,140,36.01", **DAY), tmp_path / "a.csv")
    types = (tmp_path / "a.csvt").read_text().strip().replace('"', "").split(",")
    assert dict(zip(rows_of(tmp_path / "a.csv")[0], types, strict=True)) == {
        **dict.fromkeys(("mesh", "period", "start", "time"), "String"),
        **dict.fromkeys(("lat", "lon", "precipitation_mm"), "Real"),
        "missing_hours": "Integer",
    }


def test_a_workbook_has_dates_numbers_and_text(tmp_path):
    save(showers(), tmp_path / "a.xlsx")
    assert cells_of(tmp_path / "a.xlsx")[1:] == [
        ["0012", datetime(2014, 8, 20, 3), 1.2346, 35.0125, 3386.39, "=帯", True, 3],
        ["b", None, None, 36, 25, None, False, 0],
    ]
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").active["F2"].data_type == "s"


def test_a_workbook_is_in_the_zone_of_the_csv(run, store, tmp_path, monkeypatch):
    monkeypatch.setenv("JMARAIN_TIMEZONE", "UTC")
    hour = ("--start", "2014-12-31 14:00", "--end", "2014-12-31 15:00")
    run("point", store, "--mesh", "54390709", *hour, "--format", "xlsx", "-o", tmp_path / "a.xlsx")
    row = dict(zip(*cells_of(tmp_path / "a.xlsx"), strict=True))
    assert_array_equal(
        [row["mesh"], row["time"], row["precipitation_mm"]],
        ["54390709", datetime(2014, 12, 31, 15), 255],
    )


def test_more_rows_than_excel_holds_are_refused_before_the_work(run, store, tmp_path):
    result = run("total", store, "-o", tmp_path / "a.xlsx")
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert "8,601,600 rows" in result.stderr
