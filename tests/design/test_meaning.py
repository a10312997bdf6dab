"""Fits read what an answer says it is, and say what their own answers are."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jmarain_core import (
    UsageError,
    design_storm,
    frequency,
    maxima,
    return_period,
    save,
    storms,
    total,
)
from jmarain_core.answers.description import describe
from tests.support import by_hand
from tests.support.climate import GOOD, annual_map, as_series, hourly_rain, record


@pytest.fixture(scope="module")
def rain():
    return hourly_rain(years=12)


@pytest.fixture(scope="module")
def series(rain):
    return as_series({"A": rain, "B": 2 * rain}, "point")


@pytest.fixture(scope="module")
def annual(series):
    return maxima(series, hours=24, by="year").compute()


@pytest.mark.parametrize("as_table", [False, True])
def test_a_total_is_judged_by_fixed_days_only_if_it_is_of_such_a_day(series, tmp_path, as_table):
    days = maxima(series, days=1, day_start=9, by="year").compute()
    if as_table:
        save(days, days := tmp_path / "days.csv")
    day = total(series, start="2010-08-01 09:00", end="2010-08-02 09:00").compute()
    expected = return_period(days, day["total"].values[0])["return_period"][0].item()
    for storm in (day, day["total"]):
        assert return_period(days, storm)["return_period"][0] == pytest.approx(expected)
    for hour in (0, 19):
        other = total(series, start=f"2010-08-01 {hour:02}:00", end=f"2010-08-02 {hour:02}:00")
        for storm in (other, other["total"]):
            with pytest.raises(UsageError, match="not of such days"):
                return_period(days, storm)


def test_a_gauges_days_are_taken_to_be_the_storms_if_such_days_are_kept(rain, caplog):
    days = record(日雨量=GOOD)
    return_period(days, total(rain.tz_localize("UTC"), start="2010-08-01", end="2010-08-02"))
    assert "taken to start at 00:00 JST" in caplog.text
    with pytest.raises(UsageError, match="not of such days"):
        return_period(
            days, total(rain.tz_localize("UTC"), start="2010-08-01 19:00", end="2010-08-02 19:00")
        )


def test_a_total_keeps_its_duration_when_taken_on_its_own(series, annual):
    two_days = total(series, start="2010-08-01", end="2010-08-03")["total"]
    with pytest.raises(UsageError, match="no annual maxima of 48 hours"):
        return_period(annual, two_days)


def test_a_total_that_lost_its_period_is_not_judged_in_silence(series, annual, caplog):
    two_days = total(series, start="2010-08-01", end="2010-08-03")["total"].drop_vars("time")
    return_period(annual, two_days)
    assert "is taken to be of 24 hours" in caplog.text
    years = total(series, by="year")["total"]
    years["time"].attrs.clear()
    with pytest.raises(UsageError, match="no annual maxima"):
        frequency(years, periods=10)


def test_days_that_the_user_added_up_are_of_the_hours_that_they_give(series, caplog):
    annual = maxima(series, hours=[24, 48], by="year").compute()
    days = total(series, by="day", start="2010-08-01", end="2010-08-03").compute()
    return_period(annual, days)
    assert "is taken to be" not in caplog.text
    added = days.rolling(time=2).sum().isel(time=[-1])
    whole = return_period(annual, total(series, start="2010-08-01", end="2010-08-03"))
    found = return_period(annual, added, hours=48)["return_period"]
    assert found.values.ravel() == pytest.approx(whole["return_period"].values.ravel())
    return_period(annual, added)
    assert "is taken to be of 24 hours" in caplog.text


def test_a_place_judges_only_its_own_storm_and_an_unnamed_record_any(series, annual):
    top, own = storms(series, hours=24, top=1).compute(), annual.sel(point="A")
    for other in (
        top,
        top.sel(point="B"),
        top.rename(point="basin"),
        top.sel(point="A").rename(point="basin"),
    ):
        with pytest.raises(UsageError, match=r"same places|kinds of place"):
            return_period(own, other)
    expected = return_period(annual, top)["return_period"].sel(point="A").item()
    for storm in (top.sel(point="A"), top.sel(point=["A"])):
        assert return_period(own, storm)["return_period"].item() == pytest.approx(expected)
    assert return_period(own, 100)["return_period"].dims == ()
    unnamed = return_period(own.drop_vars("point"), top)["return_period"].values.ravel()
    assert unnamed[0] == pytest.approx(expected) != unnamed[1]


def test_a_cell_judges_only_its_own_storm():
    cells = annual_map(np.tile(GOOD.reshape(-1, 1, 1, 1), (2, 2)))
    storm = cells["maximum"].isel(time=0, drop=True)
    assert return_period(cells.isel(lat=0, lon=0), storm.isel(lat=0, lon=0))["years"] == 20
    with pytest.raises(UsageError, match="same places"):
        return_period(cells.isel(lat=0, lon=0), storm)


def test_the_maxima_alone_give_the_same_depths_or_say_that_gaps_are_unknown(rain, caplog):
    gappy = as_series({"A": rain.mask(rain.index == "2010-03-01")})
    whole = maxima(gappy, hours=24, by="year", start="2006-12-30").compute()
    expected = frequency(whole, periods=100)
    for alone in (whole["maximum"], whole["maximum"].rename("x"), whole.rename(maximum="x")):
        xr.testing.assert_equal(frequency(alone, periods=100), expected)
    assert "Left out for their gaps: 2006, 2010." in expected["note"].values.flat[0]
    assert "unknown" not in caplog.text
    frequency(maxima(gappy, hours=24, by="year", min_coverage=0.9)["maximum"], periods=100)
    assert "gaps are unknown" in caplog.text


def test_annual_totals_are_refused_but_the_users_own_maxima_of_totals_are_not(series):
    with pytest.raises(UsageError, match="no annual maxima"):
        frequency(total(series, by="year")["total"], periods=10)
    days = total(series, by="day", label="jst-start")["total"].compute()
    own = days.groupby("time.year").max()
    expected = by_hand.fixed_shape(own.sel(point="A").values, 10)
    for annual in (own, own.to_dataset(name="maximum")):
        assert frequency(annual, periods=10)["recommended"][0].item() == pytest.approx(expected)


def test_each_answer_says_what_it_is_and_credits_no_radar_for_a_gauge(series):
    days = maxima(series, days=1, day_start=9, by="year").compute()
    for answer, quantity in (
        (frequency(days, periods=10)["depth"], "depth"),
        (return_period(days, 100, hours=24)["return_period"], "return_period"),
    ):
        about = describe(answer.isel(point=0).rename("x"))
        assert (about.quantity, about.duration, about.places) == (quantity, 24, "point")
        assert (about.windows, about.day_start, about.origin) == ("fixed-days", 9, "own")
    assert not design_storm(days, return_period=10, hours=24).attrs["radar"]
    from_a_store = days.assign(maximum=days["maximum"].drop_attrs(deep=False)).drop_attrs(
        deep=False
    )
    from_a_store.coords["mesh"] = ("point", ["49312067", "49312068"])
    assert describe(frequency(from_a_store, periods=10)).origin == "jma"


@pytest.mark.parametrize("through_maxima", [False, True])
def test_the_first_discs_midnight_field_makes_no_year(rain, through_maxima):
    midnight = pd.Series(0.0, [rain.index[0] - pd.Timedelta(hours=1)])
    given = as_series({"A": pd.concat([midnight, rain])})
    given = maxima(given, hours=[1, 24], by="year") if through_maxima else given
    design = design_storm(given, return_period=10, hours=24).compute()
    assert "2005" not in design["cautions"].item() + "".join(design["note"].values.flat)
    if not through_maxima:
        assert design["year"][0] == 2006
        assert design.attrs["time_coverage_start"] == "2005-12-31T15:00Z"  # New Year in Japan
