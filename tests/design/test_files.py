"""Every column of a design's files, against values that were worked out apart from the product."""

import numpy as np
import pandas as pd
import pytest

from jmarain_core import design_storm
from jmarain_core.design_report.folder import write_folder
from jmarain_core.design_report.page import Source
from tests.support import by_hand
from tests.support.climate import HOURS, as_series, hourly_rain

PERIOD, FACTOR, TOP = 25, 1.2, 30
JST = pd.Timedelta(hours=9)


@pytest.fixture(scope="module")
def rain():
    rain = hourly_rain(years=16, seed=7)
    rain["2008-02-01 00:00":"2008-02-01 04:00"] = rain["2012-02-01":"2012-02-10"] = np.nan
    return rain


@pytest.fixture(scope="module")
def years(rain):
    """By year and duration. 2008 is counted in spite of its gap, and 2012 is not."""
    rows = []
    for year, own in rain.groupby((rain.index + JST - pd.Timedelta(hours=1)).year):
        for hours in HOURS:
            sums = own.rolling(hours).sum().round(1)
            rows.append((year, hours, sums.max(), sums.idxmax(), own.isna().sum()))
    return pd.DataFrame(rows, columns=["year", "hours", "depth", "time", "missing"])


@pytest.fixture(scope="module")
def samples(years):
    return {
        hours: list(each["depth"]) for hours, each in years.query("year != 2012").groupby("hours")
    }


@pytest.fixture(scope="module")
def fits(samples):
    return {name: by_hand.row(name, samples[24], PERIOD) for name in by_hand.NAMES}


@pytest.fixture(scope="module")
def chosen(fits):
    passing = [
        name for name, row in fits.items() if row["slsc"] <= 0.04 and row["jackknife_mm"] > 0
    ]
    return min(passing, key=lambda name: fits[name]["jackknife_error_mm"])


@pytest.fixture(scope="module")
def depths(samples, chosen):
    return pd.DataFrame([by_hand.row(chosen, samples[hours], PERIOD) for hours in HOURS], HOURS)


@pytest.fixture(scope="module")
def read(rain, tmp_path_factory):
    brief = {"return_period": PERIOD, "hours": 24, "factor": FACTOR, "min_coverage": 0.99}
    design = design_storm(as_series({"A": rain}), **brief, top=TOP).compute()
    folder = tmp_path_factory.mktemp("design")
    with pytest.MonkeyPatch.context() as patch:  # thirty charts are slow, and not looked at here
        patch.setattr("jmarain_core.design_report.folder.render_page", lambda *arguments: "")
        write_folder(design, str(folder), Source(["rain"]), "en")

    def read(name, columns):
        table = pd.read_csv(folder / name, encoding="utf-8-sig")
        assert (",".join(table), set(table["basin"])) == (f"basin,{columns}", {"A"})
        return table

    return read


def in_jst(times):
    return [f"{time + JST:%Y-%m-%dT%H:%M}+09:00" for time in times]


def test_annual_maxima(read, years):
    columns = "year,hours,maximum_mm,mark,left_out_mm,missing_hours,time_of_maximum,windows"
    table, out = read("annual-maxima.csv", columns), years["year"] == 2012
    np.testing.assert_array_equal(
        table[["year", "hours", "missing_hours"]], years[["year", "hours", "missing"]]
    )
    np.testing.assert_allclose(table["maximum_mm"], years["depth"].mask(out), atol=1e-4)
    np.testing.assert_allclose(table["left_out_mm"], years["depth"].where(out), atol=1e-4)
    assert table["mark"].fillna("").tolist() == [
        {2008: ")", 2012: "]"}.get(y, "") for y in years["year"]
    ]
    assert table["time_of_maximum"].tolist() == in_jst(years["time"])
    assert set(table["windows"]) == {"on-the-hour"}


def test_frequency(read, fits, chosen, samples):
    columns = "hours,distribution,return_period,depth_mm,jackknife_mm,jackknife_error_mm,slsc,years"
    table = read("frequency.csv", f"{columns},adopted,note,recommended_mm,lower_mm,upper_mm")
    assert table["return_period"].unique().tolist() == [2, 5, 10, 20, 25, 30, 50, 100]
    table = table.query("hours == 24 and return_period == @PERIOD").set_index("distribution")
    for name, row in fits.items():
        assert table.loc[name, list(row)].to_dict() == pytest.approx(row, 1e-4, nan_ok=True), name
    assert table.index[table["adopted"]].tolist() == [chosen]
    np.testing.assert_allclose(
        table["recommended_mm"], by_hand.fixed_shape(samples[24], PERIOD), 1e-6
    )
    limits = by_hand.interval(samples[24], PERIOD)
    np.testing.assert_allclose(table[["lower_mm", "upper_mm"]], [limits] * 5, rtol=0.01)
    assert table["note"].str.contains("their gaps: 2012.* too low: 2008").all()


def test_depths(read, depths, chosen, samples):
    columns = (
        "hours,distribution,return_period,depth_mm,jackknife_mm,jackknife_error_mm,slsc,years,"
    )
    columns += (
        "factor,design_depth_mm,design_intensity_mm_per_h,note,recommended_mm,lower_mm,upper_mm"
    )
    table = read("depths.csv", columns).set_index("hours")
    np.testing.assert_allclose(table[depths.columns], depths, rtol=1e-4)
    for hours, row in table.iterrows():
        assert (row["distribution"], row["return_period"], row["factor"]) == (
            chosen,
            PERIOD,
            FACTOR,
        )
        depth = FACTOR * depths["depth_mm"][hours]
        assert row["design_depth_mm"] == pytest.approx(depth, rel=1e-5)
        assert row["design_intensity_mm_per_h"] == pytest.approx(depth / hours, rel=1e-5)
        assert row["recommended_mm"] == pytest.approx(by_hand.fixed_shape(samples[hours], PERIOD))
    limits = table.loc[1, ["lower_mm", "upper_mm"]].tolist()
    assert limits == pytest.approx(by_hand.interval(samples[1], PERIOD), rel=0.01)


@pytest.fixture(scope="module")
def formulas(depths):
    t, r = 60.0 * depths.index.to_numpy(), (FACTOR * depths["depth_mm"] / depths.index).to_numpy()

    def formula(a, b, n):
        return a, b, n, np.sqrt(np.mean((a / (t**n + b) - r) ** 2))

    def with_power(n):
        slope, intercept = np.polyfit(r, r * t**n, 1)
        return formula(intercept, -slope, n)

    slope, intercept = np.polyfit(np.log(t), np.log(r), 1)
    return {
        "talbot": with_power(1),
        "sherman": formula(np.exp(intercept), 0, -slope),
        "kuno-ishiguro": with_power(0.5),
        "kimijima": min((with_power(n / 1000) for n in range(100, 1001)), key=lambda each: each[3]),
    }


def test_intensity(read, formulas):
    table = read("intensity.csv", "formula,a,b,n,adopted,rms_error_mm_per_h").set_index("formula")
    np.testing.assert_allclose(
        table[["a", "b", "n", "rms_error_mm_per_h"]], list(formulas.values()), 1e-3
    )
    assert table.index[table["adopted"]].tolist() == [min(formulas, key=lambda f: formulas[f][3])]


@pytest.fixture(scope="module")
def wettest(rain):
    """The hours of each top storm."""
    sums, found = rain.rolling(24).sum().round(1), []
    for _ in range(TOP):
        found.append(rain[: (end := sums.idxmax())][-24:])
        sums[end - pd.Timedelta(hours=23) : end + pd.Timedelta(hours=23)] = np.nan
    return found


def test_hyetographs(read, formulas, depths, wettest):
    table = read("hyetographs.csv", "pattern,hour,precipitation_mm")
    assert table["hour"].tolist() == [*range(1, 25)] * (2 + TOP)
    rear, centre = (
        table["precipitation_mm"][table["pattern"] == name] for name in ("rear", "centre")
    )
    a, b, n, _ = min(formulas.values(), key=lambda each: each[3])
    blocks = np.diff([0, *(a / ((60 * hour) ** n + b) * hour for hour in range(1, 25))])
    np.testing.assert_allclose(rear, blocks[::-1], rtol=1e-4)
    np.testing.assert_allclose(centre, blocks[[*range(22, -1, -2), *range(1, 24, 2)]], rtol=1e-4)
    stretched = [each * FACTOR * depths["depth_mm"][24] / each.sum() for each in wettest]
    np.testing.assert_allclose(table["precipitation_mm"][48:], np.ravel(stretched), 1e-5, 1e-5)


def test_storms(read, depths, wettest):
    table = read(
        "storms.csv", "pattern,rank,time,precipitation_mm,ratio,ratio_exceeds_2,too_intense"
    )
    times, own = in_jst(each.index[-1] for each in wettest), np.sum(wettest, axis=1)
    assert (table["rank"].tolist(), table["time"].tolist()) == ([*range(1, TOP + 1)], times)
    assert all(time.startswith(name) for time, name in zip(times, table["pattern"], strict=True))
    ratios = FACTOR * depths["depth_mm"][24] / own
    np.testing.assert_allclose(table[["precipitation_mm", "ratio"]].T, [own, ratios], rtol=1e-5)
    assert table["ratio_exceeds_2"].tolist() == (ratios > 2).tolist()

    def too_intense(limits):
        peaks = [[each.rolling(hours).sum().max() for hours in HOURS[:-1]] for each in wettest]
        return (ratios[:, np.newaxis] * peaks > limits.to_numpy()[:-1]).any(axis=1).tolist()

    estimate, error = depths["jackknife_mm"], depths["jackknife_error_mm"]
    assert table["too_intense"].tolist() == too_intense(FACTOR * (estimate + error))
    for wrong in (FACTOR * (estimate - error), estimate + error):  # these storms tell them apart
        assert table["too_intense"].tolist() != too_intense(wrong)
