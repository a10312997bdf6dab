"""`frequency` and `return_period` of places."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jmarain_core import UsageError, frequency, maxima, return_period, save, storms, total
from tests.support.climate import (
    GOOD,
    TWO_CLIMATES,
    as_series,
    gev,
    hourly_rain,
    plain_annual_maxima,
    record,
)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def note(table, **at):
    return table["note"].sel({"distribution": "gumbel"} | at).item()


@pytest.fixture(scope="module")
def rain():
    return hourly_rain(years=12)


@pytest.fixture(scope="module")
def series(rain):
    return as_series({"上流": rain, "=下流": (2 * rain).mask(rain.index == "2010-03-01")})


@pytest.fixture(scope="module")
def annual(series):
    return maxima(series, hours=[24, 1], by="year").compute()


def test_chiba_gives_the_oracles_values_in_the_contracts_columns(oracles, run, tmp_path):
    case = oracles["computed"]
    record(maximum_mm=case["sample"]).to_csv(path := tmp_path / "chiba.csv")
    rows = rows_of(run("frequency", path, "--periods", "10,50,100").stdout)
    assert ",".join(rows[0]) == (
        "hours,distribution,return_period,depth_mm,jackknife_mm,jackknife_error_mm,slsc,years,"
        "adopted,note,recommended_mm,lower_mm,upper_mm"
    )
    for name in ("gumbel", "gev", "sqrt-et", "lp3"):
        own = [row for row in rows if row["distribution"] == name]
        for column in ("depth_mm", "jackknife_mm", "jackknife_error_mm"):
            values = [float(row[column]) for row in own]
            assert values == pytest.approx(case[name][column], abs=0.006)
        assert float(own[0]["slsc"]) == pytest.approx(case[name]["slsc"], abs=6e-6)
        assert own[0]["years"] == "39"
    assert [row["distribution"] for row in rows if row["adopted"] == "True"][1:] == ["gumbel"] * 2


@pytest.mark.parametrize("ending", ["csv", "nc", "zarr"])
def test_every_form_of_maxima_gives_the_depths_of_a_plain_record(
    annual, rain, run, tmp_path, ending
):
    save(annual, path := tmp_path / f"annual.{ending}")
    result = run("frequency", path, "--periods", "50", "--distribution", "gev")
    rows = {(row["basin"], row["hours"]): row for row in rows_of(result.stdout)}
    plain = frequency(plain_annual_maxima(rain, 24).rename("24h").rename_axis("year"), periods=50)
    expected = plain["depth"].sel(distribution="gev").item()
    assert float(rows["上流", "24"]["depth_mm"]) == pytest.approx(expected, abs=1e-3)
    assert [row["years"] for row in rows.values()] == ["12", "12", "11", "11"]
    assert "Left out for their gaps: 2010." in rows["'=下流", "1"]["note"]
    assert "adopted" not in rows["上流", "1"]


def test_lazy_maxima_give_a_lazy_table_that_can_be_saved(series, annual, tmp_path):
    lazy = frequency(maxima(series, hours=[24, 1], by="year"), periods=[10, 50])
    assert all(values.chunks for values in lazy.values())
    xr.testing.assert_identical(lazy.compute(), frequency(annual, periods=[50, 10]))
    save(lazy, tmp_path / "depths.nc")
    with xr.open_dataset(tmp_path / "depths.nc") as saved:
        assert "2010" in note(saved, basin="=下流", hours=24, return_period=50)


@pytest.mark.parametrize("as_file", [False, True])
def test_a_year_with_gaps_or_cut_short_never_passes_for_whole(series, tmp_path, as_file):
    annual = maxima(series, hours=24, by="year", start="2006-09-01", min_coverage=0.99).compute()
    if as_file:
        save(annual, annual := tmp_path / "annual.csv")
    table = frequency(annual, periods=10).sel(basin="=下流")
    assert table["years"].item() == 11
    assert "Left out for their gaps: 2006. Counted in spite of gaps" in note(table)
    assert note(table).count("2010") == 1


def test_too_few_years_are_refused_with_their_count(run, tmp_path, annual):
    record(maximum_mm=[*GOOD[:9], None]).to_csv(path := tmp_path / "short.csv")
    result = run("frequency", path, "--periods", 10, "-o", tmp_path / "depths.csv")
    assert (result.exit_code, (tmp_path / "depths.csv").exists()) == (2, False)
    assert "needs 10 years, and there are 9" in result.stderr
    with pytest.raises(UsageError, match="all 12 years are equal"):
        frequency(record(maximum_mm=[80] * 12), periods=10)
    with pytest.raises(UsageError, match=r"(?s)there are 9.*--min-coverage 0.999"):
        frequency(annual.isel(time=slice(10), basin=[1]), periods=10)
    both = frequency(annual.isel(time=slice(10)), periods=10, hours=24)
    assert both["depth"].notnull().any("distribution").values.ravel().tolist() == [True, False]
    assert "there are 9" in note(both, basin="=下流")


@pytest.mark.parametrize(("years", "sound", "far"), [(20, 50, 51), (10, 25, 30), (120, 100, 200)])
def test_a_period_far_beyond_the_record_is_flagged(years, sound, far):
    table = frequency(record(maximum_mm=gev(0).rvs(years, random_state=1)), periods=[sound, far])
    assert "beyond" not in note(table, return_period=sound)
    assert f"far beyond the record of {years} years" in note(table, return_period=far)


def test_when_no_fit_passes_none_is_adopted(caplog):
    assert note(frequency(record(maximum_mm=GOOD), periods=10)) == caplog.text == ""
    table = frequency(record(maximum_mm=TWO_CLIMATES), periods=10)
    assert not table["adopted"].any()
    assert "No fit passes SLSC" in note(table)
    assert "No fit passes SLSC" in caplog.text
    named = frequency(record(maximum_mm=TWO_CLIMATES), periods=10, distribution="gumbel")
    assert "Gumbel does not pass SLSC" in note(named)


def test_depths_that_fall_with_duration_are_flagged():
    table = frequency(record(**{"12h": GOOD, "24h": 120 + GOOD / 2}), periods=[2, 200])
    flagged = ["falls as the duration grows" in each for each in table["note"][:, 0].values.flat]
    assert flagged == [False, False, False, True]


def test_a_fit_with_no_jackknife_is_flagged_and_never_adopted():
    samples = gev().rvs((20, 40), random_state=0)
    annual = xr.DataArray(samples, {"year": range(2000, 2020), "point": range(40)})
    iwai = frequency(annual, periods=10).sel(distribution="iwai").squeeze()
    unsure = iwai.isel(point=iwai["depth"].notnull() & iwai["jackknife"].isnull())
    assert {"no jackknife" in each for each in unsure["note"].values} == {True}
    assert not unsure["adopted"].any()


def test_skipped_years_zeros_fixed_days_and_lost_storms_are_flagged():
    frame = record(日雨量=[0, "900]", *GOOD]).drop([2005, 2006])
    table = frequency(frame, periods=10)
    for words in ("value: 2005-2006", "too low: 2001", "stand for a gap: 2000", "fixed days"):
        assert words in note(table)
    assert "Log-Pearson III cannot be fitted" in note(table, distribution="lp3")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"periods": 1}, "over 1"),
        ({"periods": []}, "over 1"),
        ({"distribution": "normal"}, "gumbel, gev"),
        ({"pool_km": 10}, "for maps"),
        ({"hours": 3}, "only of 1, 24"),
    ],
)
def test_bad_arguments_are_refused(annual, options, words):
    with pytest.raises(UsageError, match=words):
        frequency(annual, **{"periods": 10} | options)


def test_other_results_are_not_taken_for_annual_maxima(series, annual):
    for other, words in (
        (series, "no annual maxima"),
        (maxima(series, hours=1), "more than a year"),
        (maxima(series, hours=1, by="month", end="2007-01-01"), "not a year"),
        ([annual, annual.isel(time=[0])], "2006 twice"),
        ([annual.isel(time=[0], hours=[0]), annual.isel(time=[1])], "differ"),
    ):
        with pytest.raises(UsageError, match=words):
            frequency(other, periods=10)


def test_the_probability_plot_is_drawn_and_the_input_is_spared(run, tmp_path):
    record(name=["$千葉$"] * 20, maximum_mm=GOOD).to_csv(path := tmp_path / "gauge.csv")
    result = run("frequency", path, "--periods", 100, "-o", tmp_path / "plot.svg")
    drawn = (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert result.exit_code == 0
    assert all(words in drawn for words in ("$千葉$", "SQRT-ET (SLSC 0.0", "Annual maxima (20"))
    assert run("frequency", path, "--periods", 100, "-o", path).exit_code == 2


def test_return_period_inverts_the_depths(annual, caplog):
    depth = frequency(annual, periods=[20, 200], distribution="gev")["depth"]
    asked = depth.rename(return_period="asked").isel(basin=[1], distribution=0, drop=True)
    found = return_period(annual, asked, distribution="gev")
    np.testing.assert_allclose(found["return_period"][0], [[20, 200]] * 2)
    assert found["beyond_record"][0, 0].values.tolist() == [False, True]
    assert return_period(annual, 1e5, hours=24)["return_period"].values.tolist() == [10_000] * 2
    assert "2010" in caplog.text


def test_storms_and_totals_are_rated_against_maxima_of_their_own_windows(series, annual):
    top = storms(series, hours=24, top=3)
    rated = return_period(maxima(series, hours=[1, 24], by="year"), top)["return_period"]
    assert rated.chunks
    first = top.isel(hours=0, rank=0, basin=0).compute()
    alone = return_period(annual, first["precipitation"].item(), hours=24)["return_period"]
    assert rated[0, 0, 0] == pytest.approx(alone[0].item())
    end = pd.Timestamp(first["time"].item(), tz="UTC")
    summed = total(series, start=end - pd.Timedelta(hours=24), end=end)
    assert return_period(annual, summed)["return_period"][0] == pytest.approx(alone[0].item())
    for other, words in (
        (maxima(series, days=1), "fixed-days"),
        (maxima(series, hours=3), "no annual maxima of 3 hours"),
        (top.assign_coords(basin=["a", "b"]), "same places"),
        (100, "how long"),
    ):
        with pytest.raises(UsageError, match=words):
            return_period(annual, other)
