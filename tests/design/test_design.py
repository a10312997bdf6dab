"""The design storm, its folder and its page."""

import re
from datetime import UTC

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from lmoments3 import distr

from jmarain_core import UsageError, design_storm, frequency
from jmarain_core.design_report.folder import write_folder
from jmarain_core.design_report.page import Source
from tests.support.climate import (
    GOOD,
    HOURS,
    TWO_CLIMATES,
    as_series,
    hourly_rain,
    plain_annual_maxima,
    record,
)

BRIEF = {"return_period": 25, "hours": 24, "distribution": "gumbel"}
WORDS = ("--return-period", 25, "--hours", 24)
NAME = "=<script>alert(1)</script>川"


def curve(sample=GOOD, power=0.4, hours=HOURS):
    return record(**{f"{each}h": np.multiply(sample, (each / 24) ** power) for each in hours})


def read(folder, name):
    assert (folder / name).read_bytes().startswith(b"\xef\xbb\xbf")
    return pd.read_csv(folder / name, encoding="utf-8-sig")


@pytest.fixture(scope="module")
def rain():
    return hourly_rain(years=12)


@pytest.fixture(scope="module")
def design(rain):
    gappy = rain.mask(rain.index == "2010-03-01")
    return design_storm(as_series({NAME: gappy, "dry": rain[:20_000]}), **BRIEF, factor=1.1).load()


def test_depths_and_stretched_storms_equal_plain_loops(rain, design):
    place = design.sel(basin=NAME)
    for hours in HOURS:
        fit = distr.gum.lmom_fit(plain_annual_maxima(rain, hours).drop(2010).to_numpy())
        depth = 1.1 * distr.gum.ppf(0.96, **fit)
        assert place["design_depth"].sel(hours=hours).item() == pytest.approx(depth)
    end = rain.rolling(24).sum().idxmax()
    wettest = rain[:end].to_numpy()[-24:]
    np.testing.assert_allclose(place["stretched"][0], wettest * depth / wettest.sum())
    np.testing.assert_allclose(place["stretched"].sum("hour"), depth)
    assert "Left out for their gaps: 2010." in place["cautions"].item()


def test_a_place_with_too_few_years_has_no_numbers_and_says_so(design):
    place = design.sel(basin="dry")
    assert "needs 10 years, and there are 2" in place["cautions"].item()
    assert all(place[name].isnull().all() for name in ("design_depth", "a", "rear", "stretched"))


def test_the_folder_holds_the_contracts_tables(run, tmp_path):
    curve().to_csv(path := tmp_path / "gauge.csv")
    (folder := tmp_path / "計画").mkdir()
    (folder / "mine.txt").touch()
    assert run("design", path, *WORDS, "--factor", 1.1, "-o", folder).exit_code == 0
    depth = 1.1 * distr.gum.ppf(0.96, **distr.gum.lmom_fit(GOOD))
    fits = read(folder, "frequency.csv").query("hours == 24 and return_period == 25 and adopted")
    assert set(read(folder, "depths.csv")["distribution"]) == set(fits["distribution"])
    run("design", path, *WORDS, "--factor", 1.1, "--distribution", "gumbel", "-o", folder)
    assert read(folder, "depths.csv")["design_depth_mm"].iloc[-1] == pytest.approx(depth)
    formulas = read(folder, "intensity.csv")
    assert formulas["formula"].tolist() == ["talbot", "sherman", "kuno-ishiguro", "kimijima"]
    (adopted,) = formulas[formulas["adopted"]].itertuples()
    assert (adopted.formula, adopted.n) == ("sherman", pytest.approx(0.6))
    blocks = np.diff(depth * (np.arange(25) / 24) ** 0.4)
    rain = read(folder, "hyetographs.csv").pivot(index="hour", columns="pattern")
    np.testing.assert_allclose(rain["precipitation_mm", "rear"], blocks[::-1], atol=1e-5)
    np.testing.assert_allclose(
        rain["precipitation_mm", "centre"].loc[11:13], blocks[[2, 0, 1]], 1e-6
    )
    again = frequency(folder / "annual-maxima.csv", periods=25, hours=24, distribution="gumbel")
    assert 1.1 * again["depth"].item() == pytest.approx(depth)
    assert (folder / "mine.txt").exists()
    assert "radar" not in (folder / "index.html").read_text(encoding="utf-8")
    assert "is an input" in run("design", folder / "annual-maxima.csv", *WORDS, "-o", folder).stderr


def test_files_that_are_not_ours_and_wrong_usage_are_refused(run, tmp_path):
    curve().to_csv(path := tmp_path / "gauge.csv")
    curve()[:7].to_csv(short := tmp_path / "short.csv")
    (tmp_path / "index.html").write_text("mine")
    assert "would be replaced" in run("design", path, *WORDS, "-o", tmp_path).stderr
    for words, message in (
        ((short, *WORDS), "there are 7"),
        ((path, *WORDS[:3], 48), "no annual maxima of 48 hours"),
        ((path, *WORDS, "--factor", 110), "such as 1.1"),
        ((path, *WORDS, "--min-coverage", 0.9), "to `maxima`"),
        ((path, *WORDS, "--end", "2011-01-01"), "for a store"),
    ):
        result = run("design", *words, "-o", tmp_path / "design")
        assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "design").exists()


@pytest.mark.parametrize(
    ("annual", "options", "words"),
    [
        (curve(), {"return_period": 100}, "far beyond the record of 20 years"),
        (curve(TWO_CLIMATES), {"distribution": None}, "No fit passes .* least SLSC"),
        (curve(power=-0.1), {}, "falls as the duration grows.* negative rain"),
        (record(maximum_mm=GOOD), {}, "needs 3 durations, and the record has 1"),
        (curve(hours=(6, 12, 24)), {}, "no duration under 6 h"),
        (curve().assign(**{"24h": 1.5 * GOOD}), {}, r"add up to .* -\d+% from the design depth"),
    ],
)
def test_cautions(annual, options, words):
    design = design_storm(annual, **BRIEF | options)
    assert re.search(words, design["cautions"].item())
    assert not (design["rear"] < 0).any()


def test_a_sharp_hour_in_steady_rain_still_has_a_formula_that_can_be_used():
    design = design_storm(record(**{f"{each}h": GOOD / 4 + each for each in HOURS}), **BRIEF)
    assert (design["rear"] >= 0).all()


def test_a_sound_record_has_no_caution_and_a_map_is_refused():
    assert design_storm(curve(), **BRIEF)["cautions"].item() == ""
    grid = xr.DataArray(np.ones((1, 1, 1)), {"year": [2000], "lat": [35], "lon": [135]})
    with pytest.raises(UsageError, match="point or basin"):
        design_storm(grid, **BRIEF)


def test_a_stretch_over_2_and_too_sharp_a_storm_are_flagged(rain):
    rain = rain.copy()
    rain["2012-01-10 00:00"] = 260
    place = design_storm(as_series({"a": rain}), **BRIEF | {"return_period": 200}, top=30)
    place = place.isel(basin=0).load()
    assert 0 < place["over_stretched"].sum() < 30
    np.testing.assert_array_equal(place["over_stretched"], place["ratio"] > 2)
    assert re.search("ratio exceeds 2 .* storms of .*2012-01-10.* exceed", place["cautions"].item())


@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("en", ("Left out: 1 h missing", "there are 2", "not homogeneous", "2006-01-01 00:00")),
        ("ja", ("除外：欠測1時間", "2年分しかありません", "均質ではありません", "後方集中型")),
    ],
)
def test_the_page_stands_alone_and_names_stay_text(design, tmp_path, language, words):
    ring = [(135, 35), (135.1, 35), (135, 35.1), (135, 35)]
    held = tuple(pd.to_datetime(["2005-12-31 15:00", "2017-12-31 15:00"]).tz_localize(UTC))
    source = Source(["<b>.zarr"], held, {NAME: {"type": "Polygon", "coordinates": [ring]}})
    write_folder(design.isel(rank=[0]), str(tmp_path), source, language)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert not re.search(r"<script|<b>\.zarr|https?:|src=|href=\"[^#]|\bnan\b", page)
    depth = f"{design['design_depth'][0, -1].item():.1f}"
    for each in ("=&lt;script&gt;alert(1)", depth, "jmarain 1.", *words):
        assert each in page
    assert page.count("<svg") == 8
    rain = read(tmp_path, "hyetographs.csv")
    date = pd.Timestamp(design["storm_time"][0, 0].item()) + pd.Timedelta(hours=9)
    assert rain["pattern"].unique().tolist() == ["centre", "rear", f"{date:%Y-%m-%d}"]
    assert set(rain["basin"]) == {f"'{NAME}"}
