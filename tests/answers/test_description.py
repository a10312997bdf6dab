"""An answer says what it is, and what it does not say is unknown."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jmarain_core import basin_series, hourly, maxima, point_series, save, storms, total
from jmarain_core.answers.description import describe, describe_all
from jmarain_core.answers.saved import open_result
from jmarain_core.questions.climatology import climatology
from jmarain_core.questions.year import year_summary
from tests.places.test_basins import cells
from tests.support.stores import write_store
from tests.support.weather import BBOX, COL, JST, PATCH, ROW, centre, jst

DAYS = {"start": "2014-12-31", "end": "2015-01-02"}
POINT = {"points": {"a": centre(2, 3)}}


def gauge(first="2001-07-01 01:00"):
    return pd.Series(1.0, pd.date_range(first, periods=48, freq="h", tz="Asia/Tokyo"))


@pytest.mark.parametrize(
    ("start", "end", "day_start"),
    [
        ("2015-01-01 09:00", "2015-01-02 09:00", 9),
        ("2015-01-01", "2015-01-03", 0),
        ("2015-01-01 09:00", "2015-01-02 10:00", None),
        ("2015-01-01 09:30", "2015-01-02 09:30", None),
    ],
)
def test_a_total_knows_whether_it_is_of_whole_days(store, start, end, day_start):
    about = describe(total(store, start=start, end=end, bbox=BBOX)["total"])
    assert (about.period, about.day_start) == ((jst(start), jst(end)), day_start)


def test_a_maximum_alone_keeps_its_cut_year_its_windows_and_its_place(store):
    options = {"days": 1, "day_start": 9, "start": "2014-12-30", "min_coverage": 0.5}
    answer = maxima(store, by="year", **POINT, **options)
    about = describe(answer["maximum"].isel(time=0, point=0))
    assert about.period == (jst("2014-12-30 09:00"), jst("2015-01-01 09:00"))
    assert (about.duration, about.windows, about.day_start) == (24, "fixed-days", 9)
    assert (about.places, about.min_coverage, about.missing_hours) == ("point", 0.5, None)
    assert describe(answer).missing_hours.dims == ("time", "point")


def test_each_variable_of_a_series_has_its_own_description(store):
    series = basin_series(store, {"a": cells(1, 1, 3, 3)}, step="day", soil_water=True, **DAYS)
    about = describe_all(series)
    assert {
        name: (each.quantity, each.places) for name, each in about.items() if each.quantity
    } == {
        "precipitation": ("total", "basin"),
        "soil_water_index": ("soil_water_index", "basin"),
    }
    assert (about["precipitation"].duration, about["soil_water_index"].duration) == (24, None)
    assert about["soil_water_index"].missing_hours.attrs["counted_hours"] == 504


def test_a_summarys_totals_do_not_take_the_duration_of_its_maxima(store):
    summary = year_summary(store, 2014, hours=[24], bbox=BBOX, day_start=9, min_coverage=0)
    about = describe_all(summary.sel(hours=24, month=2))
    assert [about[name].duration for name in ("maximum", "total")] == [24, 8760]
    assert about["monthly_total"].period == (jst("2014-02-01 09:00"), jst("2014-03-01 09:00"))
    assert about["total"].windows is None
    assert describe(summary.sel(hours=24)["total"]).duration == 8760


def test_sums_made_with_xarray_do_not_pass_for_what_they_were_made_of(store):
    hours = hourly(store, bbox=BBOX, **DAYS).compute()
    days = total(store, by="day", bbox=BBOX, **DAYS)["total"].compute()
    assert not describe(hours.isel(time=5)).doubtful
    for summed in (hours.rolling(time=3).sum(), hours.cumsum("time"), days.cumsum("time")):
        for drop in (True, False):
            about = describe(summed.isel(time=1, drop=drop))
            assert about.doubtful or about.duration is None
    pair = days.drop_vars("period").coarsen(time=2).sum()
    for summed in (pair, hours.sum("time"), days[0] + days[1], days.resample(time="2D").sum()):
        assert describe(summed).duration is None


def test_totals_that_are_joined_keep_their_own_periods(store):
    starts = ["2015-01-02", "2015-01-01"]
    totals = [total(store, start=start, end="2015-01-03", bbox=BBOX) for start in starts]
    options = {"dim": pd.Index(starts, name="since"), "coords": "different", "compat": "equals"}
    joined = xr.concat(totals, data_vars="all", **options)
    assert describe(joined.isel(since=1)).period == (jst("2015-01-01"), jst("2015-01-03"))
    # Single variables leave their bounds behind, and the first one's period is not the second's.
    assert describe(xr.concat([each["total"] for each in totals], **options)[1]).period is None


@pytest.mark.parametrize(
    "ask", [total, hourly, lambda rain: maxima(rain, hours=1), lambda rain: storms(rain, hours=1)]
)
def test_jma_is_credited_only_for_its_own_rain(rain, tmp_path, ask):
    own = ask(gauge())
    save(own, tmp_path / "own.nc")
    for answer in (own, open_result(tmp_path / "own.nc").load()):
        assert describe(answer).origin == "own"
        text = repr([answer.attrs, *(each.attrs for each in answer.variables.values())])
        assert "JMA" not in text
        assert "Meteorological" not in text
    for theirs in (point_series(rain, **POINT, **DAYS), rain.isel(lat=ROW, lon=COL)):
        answer = ask(theirs["precipitation"] * 1.1)
        assert describe(answer[describe(answer).name]).origin == "jma"
        assert "気象庁" in answer.attrs["institution"]


def test_a_users_grid_stays_theirs_through_several_questions(rain):
    like = rain["precipitation"].isel(PATCH)[400:500]
    own = xr.DataArray(np.ones(like.shape), {dim: like[dim].values for dim in like.dims})
    assert describe(own).origin is None
    assert describe(total(point_series(own, **POINT))["total"]).origin == "own"


def test_the_demos_rain_is_synthetic(tmp_path):
    field = {datetime(2000, 7, 7, 12, tzinfo=JST): np.full((6, 6), 10, np.uint16)}
    write_store(tmp_path / "demo.zarr", field, corner=(ROW, COL))
    answer = storms(tmp_path / "demo.zarr", hours=1, **POINT)
    assert describe(answer["precipitation"]).origin == "synthetic"
    assert "institution" not in answer.attrs


@pytest.mark.parametrize("label", ["utc-end", "jst-start"])
@pytest.mark.parametrize(("day_start", "shift"), [(0, 9), (9, -9), (9, 9)])
def test_a_variable_whose_times_were_shifted_does_not_pass_for_other_days(label, day_start, shift):
    first = f"2001-07-01 {day_start + 1:02}:00"
    days = total(gauge(first), by="day", day_start=day_start, label=label)["total"]
    assert (describe(days).duration, describe(days).day_start) == (24, day_start)
    times = days["time"].variable
    moved = days.assign_coords(time=times.copy(data=times.values + np.timedelta64(shift, "h")))
    assert (describe(moved[0]).period, describe(moved).day_start) == (None, None)


def test_a_variables_encoding_can_be_handed_back_to_xarray(tmp_path):
    days = total(gauge(), by="day")
    days.to_netcdf(tmp_path / "a.nc", encoding={"total": days["total"].encoding | {"zlib": True}})
    assert xr.load_dataset(tmp_path / "a.nc")["total"].values.tolist() == [24, 24]


@pytest.mark.parametrize("labels", [{"station": ["a"]}, {"river": "b"}, {}])
def test_only_a_dimension_added_to_an_answer_hides_its_length(labels):
    hours = gauge().rename_axis("time").to_xarray().expand_dims("station").assign_coords(labels)
    both, last = (total(hours, start=start)["total"] for start in (None, "2001-07-02"))
    assert (describe(both).duration, describe(last).duration) == (48, 24)
    assert describe(both.assign_coords(height=("station", [3]))).duration == 48
    assert describe(xr.concat([both, last], pd.Index([2, 1], name="days"))[1]).duration is None


@pytest.mark.parametrize("by", ["month", "hour"])
def test_a_table_of_one_month_or_hour_says_which(tmp_path, by):
    climate = climatology(gauge(), by=by, thresholds=1)
    for name, answer in (("all.csv", climate), ("one.csv", climate.sel({by: 7}))):
        save(answer, tmp_path / name)
    whole, one = (pd.read_csv(tmp_path / name) for name in ("all.csv", "one.csv"))
    assert whole.columns[0] == by
    assert one.to_dict("records") == whole[whole[by] == 7].to_dict("records")
