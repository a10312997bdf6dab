"""The design page: what a checker reads on it, and how it prints."""

import html
import re
import shutil
from itertools import combinations
from math import exp, log

import numpy as np
import pytest
from scipy import stats

from jmarain_core import design_storm
from jmarain_core.design_report.page import Source, render_page
from tests.support import by_hand
from tests.support.climate import GOOD, record

DURATIONS = {"10分": 1 / 6, "1時間": 1, "日雨量": 24, "2日": 48, "3日": 72}
MANY = {f"{each}分": each / 60 for each in (10, 20, 30, 40, 90)}
MANY |= {f"{each}時間": each for each in (1, 2, 3, 4, 6, 8, 12, 24, 48, 72)}


def page_of(durations, language="en", **options):
    annual = record(**{title: GOOD * (hours / 24) ** 0.35 for title, hours in durations.items()})
    design = design_storm(annual, **{"return_period": 50, "hours": 24} | options)
    return render_page(design, Source(["g.csv"]), language)


def words_of(page):
    return " ".join(html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", page)).split())


@pytest.mark.parametrize(
    ("language", "present", "absent"),
    [
        (
            "en",
            ("50-year 1-day rainfall", "10 min 1 h 1-day 2-day 3-day", "one standard error"),
            r"24-hour|\b(24|48|72) h\b|0\.1667",
        ),
        (
            "ja",
            ("50年確率 日雨量", "10分 1時間 日雨量 2日雨量 3日雨量", "式による日雨量", "標準誤差"),
            r"(24|48|72)時間|0\.1667|二乗平均誤差|採用年数|位置づけ|[a-z]+ [a-z]{3,}",
        ),
    ],
    ids=["en", "ja"],
)
def test_durations_have_their_right_names(language, present, absent):
    words = words_of(page_of(DURATIONS, language))
    assert [each for each in present if each not in words] == []
    assert not re.search(absent, words)


@pytest.mark.parametrize("name", by_hand.NAMES)
def test_a_checker_can_redo_the_depth_from_the_printed_numbers(name):
    page = page_of({"24h": 24}, distribution=name)
    header, row = re.search(r'(?s)parameters">(.*?)</thead>(.*?)</table>', page).groups()
    *numbers, depth = map(float, re.findall(r"<td>([^<]+)", row)[1:])
    v, y = dict(zip(re.findall("<i>(.*?)</i>", header), numbers, strict=False)), -log(0.98)
    if name == "sqrt-et":
        assert v["t"] - log(1 + v["t"]) == pytest.approx(log(v["a"] / y), rel=1e-5)
    elif name == "lp3":
        assert v["K"] == pytest.approx(stats.pearson3.ppf(0.98, v["g"]), rel=1e-5)
    redone = {
        "gumbel": lambda: v["c"] - v["a"] * log(y),
        "gev": lambda: v["c"] + v["a"] * (1 - y ** v["k"]) / v["k"],
        "sqrt-et": lambda: v["t"] ** 2 / v["b"],
        "lp3": lambda: exp(v["m"] + v["K"] * v["s"]),
        "iwai": lambda: exp(v["m"] + stats.norm.ppf(0.98) * v["s"]) - v["b"],
    }[name]()
    assert [redone, depth] == pytest.approx([by_hand.row(name, GOOD, 50)["depth_mm"]] * 2, abs=0.06)


def test_the_recommended_depth_stands_under_the_headline_and_can_be_redone():
    words = words_of(page_of({"24h": 24}, factor=1.1))
    shown = re.findall(r"([\d.]+) mm \(90% interval ([\d.]+) to ([\d.]+) mm", words)
    expected = np.array([by_hand.fixed_shape(GOOD, 50), *by_hand.interval(GOOD, 50)])
    np.testing.assert_allclose(np.array(shown, float), [expected, 1.1 * expected], rtol=0.01)
    multiples = np.array(re.findall(r"l₁ \+ ([\d.]+) l₂", words), float)
    l1, l2 = map(float, re.search(r"l₁ = (\S+) and l₂ = (\d+\.\d+)", words).groups())
    np.testing.assert_allclose(l1 + l2 * multiples, np.array(shown[0], float), atol=0.06)
    # With one duration there is no formula and no hyetograph, and Method speaks of neither.
    assert not re.search("Least squares|Hourly blocks|stretched|each duration", words)


def test_a_storm_of_one_hour_has_no_hyetograph_and_three_durations_no_kimijima():
    words = words_of(page_of({"10分": 1 / 6, "1時間": 1, "日雨量": 24}, hours=1))
    assert "Sherman" in words
    assert not re.search("Kimijima|Centre peak|Hourly blocks", words)


def test_a_hyetograph_that_does_not_add_up_is_remarked(gauges):
    design = design_storm(gauges / "okayama.csv", return_period=50, hours=24)
    assert design["design_depth"].sel(hours=24) == pytest.approx(205.0, abs=0.05)
    assert "add up to 194.8 mm" in design["cautions"].item()


@pytest.mark.parametrize(("times", "is_remarked"), [(1.005, False), (1.04, True)])
def test_the_remark_starts_at_one_percent(times, is_remarked):
    depths = {f"{each}h": GOOD * (each / 24) ** 0.4 for each in (1, 2, 3, 6, 12, 24)}
    design = design_storm(record(**depths | {"24h": times * GOOD}), return_period=25, hours=24)
    off = abs(design["centre"].sum() / design["design_depth"][-1] - 1)
    assert ("add up to" in design["cautions"].item(), 0.01 < off < 0.05) == (is_remarked,) * 2


@pytest.mark.slow
@pytest.mark.parametrize("language", ["en", "ja"])
def test_on_a4_nothing_overflows_and_no_label_touches_another(language):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    from playwright.sync_api import sync_playwright

    boxes = """svg => [...svg.querySelectorAll("text")].map(text => {
        const {left, right, top, bottom} = text.getBoundingClientRect();
        return [text.textContent, left, right, top + 2, bottom - 2];  // the ink, not the line
    })"""
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page(viewport={"width": 673, "height": 1000})  # A4 within its margins
        page.emulate_media(media="print")
        page.set_content(page_of(MANY, language, return_period=80))
        assert page.evaluate("document.documentElement.scrollWidth") <= 673
        charts = [chart.evaluate(boxes) for chart in page.locator("svg").all()]
    assert sum(map(len, charts)) > 80
    for labels in charts:
        for a, b in combinations(labels, 2):
            assert a[2] < b[1] or b[2] < a[1] or a[4] < b[3] or b[4] < a[3], (a, b)
