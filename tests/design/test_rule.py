"""Which fit is adopted, the recommended depth, and the cautions on a record."""

import io
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jmarain_core import UsageError, design_storm, frequency, return_period
from jmarain_core.design.screening import mann_kendall
from tests.support import by_hand
from tests.support.climate import GOOD, annual_map, gev, record


@pytest.fixture
def table_of(run, gauges):
    def table(name, *words):
        result = run("frequency", gauges / name, "--periods", *words)
        assert result.exit_code == 0, result.output
        return pd.read_csv(io.StringIO(result.stdout)).fillna({"note": ""})

    return table


def notes(sample, **options):
    table = frequency(record(**{options.pop("title", "maximum_mm"): sample}), periods=10, **options)
    return table["note"].values.flat[0]


@pytest.fixture(scope="module")
def simulated():
    """Enough short records to meet every way in which the rule can go wrong."""
    samples = gev(-0.05).rvs((15, 600), random_state=3).round(1)
    return xr.DataArray(samples, {"year": range(2000, 2015), "point": range(600)})


@pytest.fixture(scope="module")
def fits(simulated):
    return frequency(simulated, periods=[10, 100, 200]).isel(hours=0)


def test_iwais_jackknife_keeps_its_pairs(table_of):
    iwai = table_of("asahikawa-1955-1969.csv", 100).set_index("distribution").loc["iwai"]
    assert [iwai["depth_mm"], iwai["jackknife_mm"]] == pytest.approx([191.9, 216.1], abs=0.05)


def test_a_wild_jackknife_is_never_adopted_and_iwais_is_blank(fits, simulated):
    off = abs(fits["jackknife"] / fits["depth"] - 1)
    assert off.where(fits["adopted"]).max() <= 0.25 < off.max()
    assert off.sel(distribution="iwai").max() <= 0.25
    iwai = fits.sel(distribution="iwai", return_period=100)
    wild = iwai.isel(point=["over 25%" in each for each in iwai["note"].values])
    assert wild["jackknife"].isnull().all() & wild["jackknife_error"].isnull().all()
    assert not wild["adopted"].any()
    true = by_hand.row("iwai", simulated.sel(point=wild["point"][0]).values, 100)
    assert abs(true["jackknife_mm"] / true["depth_mm"] - 1) > 0.25


def test_only_iwai_loses_its_place_for_a_wild_jackknife(simulated):
    table = frequency(simulated[:10, :100], periods=10_000).squeeze()
    passing = table["jackknife_error"].where(table["slsc"] <= 0.04)
    passing = passing.where(~table["note"].astype(str).str.contains("upper bound"))
    assert (table["adopted"] == (passing == passing.min("distribution"))).all()
    wild = table["adopted"] & (abs(table["jackknife"] / table["depth"] - 1) > 0.25)
    assert wild.any()
    assert all("over 25%" in each for each in table["note"].values[wild.values])


def test_a_fit_that_cannot_reach_an_observed_value_is_not_adopted(table_of, gauges):
    rows = table_of("sapporo-1982-2001.csv", 100).set_index("distribution")
    assert "upper bound of 138.9 mm, and the record holds 141 mm" in rows["note"]["lp3"]
    assert not rows["adopted"]["lp3"]
    assert "upper bound" not in rows["note"]["gumbel"]
    design = design_storm(gauges / "sapporo-1982-2001.csv", return_period=100, hours=24)
    assert design["design_distribution"].item() not in ("lp3", "")


def test_a_bounded_fit_is_not_used_even_for_want_of_a_better():
    annual = record(**{"24h": np.roll([20, 30, *np.linspace(100, 112, 18)], 9)})
    design = design_storm(annual, return_period=50, hours=24).isel(hours=0)
    bounded = ["upper bound" in each for each in design["note"].sel(return_period=50).values]
    assert bounded[design["slsc"].argmin("distribution").item()]
    assert design["design_distribution"].item() == design["slsc"][~np.array(bounded)].idxmin()
    assert "sound fit with the least SLSC" in design["cautions"].item()


def test_a_design_period_makes_one_choice_hold(table_of):
    rows = table_of("katsuura-1982-2001.csv", "100,200").query("adopted")
    assert rows["distribution"].tolist() == ["gumbel", "sqrt-et"]
    assert rows["depth_mm"].tolist() == pytest.approx([384.2, 398.4], abs=0.05)
    assert rows["note"].str.contains("--design-period").all()
    rows = table_of("katsuura-1982-2001.csv", "100,200", "--design-period", 200).query("adopted")
    assert rows["depth_mm"].tolist() == pytest.approx([349.8, 384.2], abs=0.05)
    assert not rows["note"].str.contains("--design-period").any()


def test_the_design_period_need_not_be_in_the_table(fits, simulated):
    some = frequency(simulated[:, :60], periods=[2, 10], design_period=200).isel(hours=0)
    chosen = fits["adopted"][:60].sel(return_period=200, drop=True)
    assert (some["adopted"] == chosen).all()
    assert (fits["adopted"][:60].sel(return_period=10) != chosen).any()
    assert some["return_period"].values.tolist() == [2, 10]


def test_a_period_with_no_adopted_fit_always_says_so(fits):
    said = (
        fits["note"].isel(distribution=0).astype(str).str.contains("No fit (?:passes|is adopted)")
    )
    assert (said == ~fits["adopted"].any("distribution")).all()
    assert fits["note"].astype(str).str.contains("No fit is adopted").any()


def test_the_recommended_depth_and_its_interval_are_on_every_row(table_of):
    rows = table_of("katsuura-1982-2001.csv", 100)[["recommended_mm", "lower_mm", "upper_mm"]]
    assert len(rows) == 5
    np.testing.assert_allclose(rows, [[381.3, 293, 550]] * 5, rtol=0.005)
    assert rows["recommended_mm"][0] == pytest.approx(381.3, abs=0.05)


@pytest.mark.parametrize(("years", "period", "shape"), [(20, 100, None), (12, 30, 0.2), (20, 5, 0)])
def test_the_interval_agrees_with_other_draws(years, period, shape):
    table = frequency(record(maximum_mm=GOOD[:years]), periods=period, gev_shape=shape)
    k = {None: -0.1, 0: 1e-6}.get(shape, shape)
    assert table["recommended"].item() == pytest.approx(
        by_hand.fixed_shape(GOOD[:years], period, k), 1e-5
    )
    limits = [table["lower"].item(), table["upper"].item()]
    assert limits == pytest.approx(by_hand.interval(GOOD[:years], period, k), rel=0.012)


def test_a_places_interval_is_the_same_in_any_table_and_never_negative(fits, simulated):
    alone = frequency(simulated[:, 7], periods=100, distribution="lp3")
    assert alone["upper"].item() == pytest.approx(fits["upper"][7, 1].item(), rel=1e-12)
    skewed = frequency(record(maximum_mm=[1, 2] * 5 + [900]), periods=1.01)
    assert skewed["lower"].item() == 0


def test_under_an_hour_nothing_is_recommended_unless_a_shape_is_given():
    annual = record(**{"10分": GOOD / 8, "1時間": GOOD / 3})
    assert frequency(annual, periods=10)["upper"].isnull().values.ravel().tolist() == [True, False]
    assert frequency(annual, periods=10, gev_shape=-0.1)["upper"].notnull().all()


def test_a_fixed_shape_serves_tables_maps_designs_and_return_periods():
    depth, annual = by_hand.fixed_shape(GOOD, 50, -0.2), record(**{"24h": GOOD})
    table = frequency(annual, periods=50, gev_shape=-0.2)
    assert (table["distribution"].item(), "adopted" in table) == ("gev", False)
    without = [by_hand.fixed_shape(np.delete(GOOD, at), 50, -0.2) for at in range(20)]
    assert table["jackknife_error"].item() == pytest.approx(np.sqrt(19 * np.var(without)))
    design = design_storm(annual, return_period=50, hours=24, gev_shape=-0.2)
    cells = annual_map(np.tile(GOOD.reshape(-1, 1, 1, 1), (2, 2)))
    maps = [frequency(cells, periods=50, gev_shape=-0.2, pool_km=km)["depth"] for km in (None, 3)]
    for found in (table["depth"], table["recommended"], design["design_depth"], *maps):
        np.testing.assert_allclose(found, depth, rtol=1e-6)
    assert (maps[0].attrs["distribution"], maps[0].attrs["gev_shape"]) == ("gev", -0.2)
    assert return_period(annual, depth, gev_shape=-0.2)["return_period"] == pytest.approx(50)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"gev_shape": 0.6}, "from -0.5 to 0.5"),
        ({"gev_shape": np.nan}, "from -0.5 to 0.5"),
        ({"gev_shape": "heavy"}, "from -0.5 to 0.5"),
        ({"gev_shape": 0, "distribution": "gumbel"}, "Leave one of them out"),
        ({"design_period": 0}, "over 1"),
        ({"design_period": [50, 100]}, "one design period"),
    ],
)
def test_bad_choices_are_refused(options, words):
    with pytest.raises(UsageError, match=words):
        frequency(record(maximum_mm=GOOD), periods=10, **options)


def test_a_design_gives_both_depths_when_they_differ_on_a_short_record():
    def cautions(sample, **options):
        design = design_storm(record(**{"24h": sample}), return_period=100, hours=24, **options)
        return design["cautions"].item(), design["design_depth"].item()

    light = gev(0.25).ppf((np.arange(60) * 7 % 60 + 0.6) / 60.2)
    said, depth = cautions(light[::3], factor=1.1)
    recommended = by_hand.fixed_shape(light[::3], 100)
    assert re.search(rf"{depth / 1.1:.1f} mm.* {recommended:.1f} mm.*--gev-shape -0.1", said)
    assert "--gev-shape" not in cautions(light[::3], distribution="gev")[0] + cautions(light)[0]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("totals.csv", "may not be annual maxima"),
        ("trend.csv", "rising trend"),
        ("outlier.csv", "915 mm of 2013 is an outlier"),
    ],
)
def test_real_doubtful_records_get_their_caution(table_of, name, words):
    assert table_of(name, 20)["note"].str.contains(words).all()


def test_a_trend_is_tested_with_ties_and_has_its_direction():
    tied = (GOOD + 5 * np.arange(20)) // 20 * 20
    assert mann_kendall(tied) == pytest.approx(by_hand.trend_z(tied))
    assert "rising trend" in notes(tied)
    assert "falling trend" in notes(tied[::-1])


def test_an_outlier_is_over_the_thousand_year_depth_of_the_others():
    limit = by_hand.fixed_shape(GOOD, 1000)
    assert "of 2003 is an outlier" in notes(np.insert(GOOD, 3, limit + 1))
    assert "outlier" not in notes(np.insert(GOOD, 3, limit - 1))


def test_totals_and_counts_are_doubted_but_not_the_maxima_of_several_days():
    assert "may not be annual maxima" in notes(100 + GOOD / 5)
    assert "may not be annual maxima" in notes(6 * GOOD, title="24h")
    assert notes(6 * GOOD, title="72h") == notes(5 * GOOD) == ""


def test_only_gaps_within_a_places_own_record_are_named():
    early = record(name=["early"] * 20, maximum_mm=GOOD)
    late = record(name=["late"] * 20, maximum_mm=GOOD).rename(lambda year: year + 10).drop(2015)
    table = frequency(pd.concat([early, late]), periods=10, distribution="gumbel")
    assert table["note"].values.ravel().tolist() == ["", "Left out for want of a value: 2015."]


@pytest.mark.parametrize("hours", [0, -3, np.inf])
def test_a_record_is_not_taken_to_be_of_an_impossible_duration(hours):
    with pytest.raises(UsageError, match="no annual maxima of"):
        frequency(record(maximum_mm=GOOD), periods=10, hours=hours)


def test_a_table_of_maxima_that_lost_its_bounds_says_so(caplog):
    years = np.arange(2000, 2020)
    ends = [f"{year + 1}-01-01T00:00+09:00" for year in years]
    table = pd.DataFrame({"period": years, "time": ends, "maximum_mm": GOOD, "missing_hours": 0})
    frequency(table.assign(start=[f"{year}-01-01T00:00+09:00" for year in years]), periods=10)
    assert "gaps are unknown" not in caplog.text
    frequency(table, periods=10)
    assert "gaps are unknown" in caplog.text


def test_cautions_are_told_in_japanese_and_kept_in_english(run, tmp_path):
    record(**{"10分": np.sort(GOOD) / 8, "日雨量": GOOD}).to_csv(path := tmp_path / "gauge.csv")
    result = run("frequency", path, "--periods", 10, "--language", "ja")
    assert re.search("10分雨量.*増加傾向.*\n.*日雨量.*日界", result.stderr)
    assert "rising trend" in result.stdout
    assert result.stdout == run("frequency", path, "--periods", 10).stdout
