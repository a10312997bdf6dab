"""The rule and the recommended depth, on a century and more of 33 of JMA's gauges."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.gauge_records import figures
from jmarain_core import frequency

PERIODS = [2, 10, 30, 50, 100, 200]


@pytest.fixture(scope="module")
def parts(long_records):
    """Every whole record, and seeded runs of each, of lengths that include 岩井法's worst."""
    random, found = np.random.default_rng(16), []
    for station, years in long_records.groupby("station"):
        found.append(years)
        for number, length in enumerate((10, 15, 15, 20, 20, 25, 25, 30, 35, 35, 45)):
            first = random.integers(len(years) - length)
            found.append(years[first : first + length].assign(station=f"{station} {number}"))
    return pd.concat(found).pivot(index="year", columns="station", values="maximum_mm")


def test_no_adopted_fit_is_wild_or_bounded_and_none_falls_unremarked(parts):
    annual = parts.rename_axis(columns="point").stack().to_xarray()
    table = frequency(annual, periods=PERIODS).isel(hours=0)
    adopted, notes = table["adopted"], table["note"].astype(str)
    assert adopted.any("distribution").mean() > 0.8
    assert (abs(table["jackknife"] / table["depth"] - 1) <= 0.25).where(adopted, True).all()
    assert not (adopted & notes.str.contains("upper bound")).any()
    depths = table["depth"].where(adopted).max("distribution").to_pandas()
    fallen = (depths < depths.cummax(axis=1)).any(axis=1)
    assert fallen.any()
    assert (
        notes.str.contains("--design-period").all(["distribution", "return_period"])
        == fallen.to_numpy()
    ).all()

    once = frequency(annual.isel(point=fallen.to_numpy()), periods=PERIODS, design_period=100)
    assert not (once["depth"].where(once["adopted"]).diff("return_period") < 0).any()


def test_the_manuals_figures_hold(long_records):
    found = figures(long_records)
    assert found["RMS error, recommended"] <= 17 < found["RMS error, rule"]
    assert 85 <= found["covered, 90% interval"] <= 95
    assert found["caution, may not be annual maxima"] == 0
    for words, rate in (("trend", 4), ("outlier", 3), ("--design-period", 1)):
        assert found[f"caution, {words}"] == pytest.approx(rate, abs=2)


def test_a_station_is_not_blamed_for_years_before_it_began(long_records):
    some = long_records[(long_records["year"] < 1900) | (long_records["station"] == "名古屋")]
    table = frequency(some, periods=10, distribution="gumbel")
    assert "1879" not in table["note"].sel(point="名古屋").item()
