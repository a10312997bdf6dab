"""Each control, worked with real keys in headless Chromium."""

import csv

import pytest

from tests.support import storm
from tests.support.stores import write_store
from tests.viewer.test_page import NOON, STORM, download, expect, settle, view_of

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.slow]
MESH = "54390765"  # beside the blind cell
RING = [[130.8, 32.7], [131.0, 32.7], [131.0, 32.9], [130.8, 32.9], [130.8, 32.7]]
BASINS = {"白川": {"type": "Polygon", "coordinates": [RING]}}


@pytest.fixture
def address(server, storm_store):
    return server.start(storm_store, BASINS)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def centre_of(page):
    return pytest.approx([float(view_of(page)[axis]) for axis in ("lat", "lon")], abs=0.01)


def test_tab_reaches_every_control_and_none_holds_it(open_page, address):
    page = open_page(address, f"{NOON}&mesh={MESH}")
    expect(page.locator("#storm-list button")).not_to_have_count(0)
    page.evaluate("""() => {
        const all = document.querySelectorAll("button, select, input, a[href], [tabindex]");
        window.unreached = new Set([...all].filter((each) => each.checkVisibility()));
        addEventListener("focusin", ({ target }) => unreached.delete(target));
    }""")
    count = page.evaluate("unreached.size")
    assert count > 20
    press(page, *["Tab"] * (count + 8))  # the date box has several fields
    assert page.evaluate("[...unreached].map((each) => each.outerHTML)") == []
    assert view_of(page)["time"] == "2014-08-17T12:00JST"


def test_a_date_is_typed_and_one_outside_the_store_is_told(open_page, address):
    page = open_page(address, NOON, locale="en-US")
    page.focus("#time")
    page.keyboard.type("081920140330P\n")
    expect(page.locator("#caption")).to_contain_text("2014-08-19 14:30 – 15:30")
    expect(page.locator("#off-hour")).to_be_visible()
    expect(page.locator("#notice")).to_be_hidden()
    page.focus("#time")
    page.keyboard.type("082020140900P\n")
    expect(page.locator("#notice")).to_contain_text("does not reach 2014-08-20 21:00 JST")
    expect(page.locator("#caption")).to_contain_text("2014-08-20 02:00 – 03:00")
    expect(page.locator("#time")).to_have_value("2014-08-20T03:00")


def test_a_bookmark_outside_the_store_is_told_in_either_language(open_page, address):
    page = open_page(address, "time=2020-07-04T06:00JST")
    expect(page.locator("#notice")).to_contain_text("from 2014-08-16 20:00 to 2014-08-20 03:00")
    page.press("#language", "Enter")
    expect(page.locator("#notice")).to_contain_text("2020-07-04 06:00（日本時間）はストアの期間外")


@pytest.mark.parametrize(("hours", "days"), [(72, 1), (24, 1)])
def test_the_chart_and_its_csv_hold_the_maps_period(open_page, address, hours, days):
    page = open_page(address, f"time=2014-08-19T21:00JST&hours={hours}&mesh={MESH}&days={days}")
    end, names = storm.LAST - 6 * storm.HOUR, []
    for _ in range(2):
        mm = storm.total_of(end, hours)[0][3, 5] / 10
        expect(page.locator("#cell-total")).to_have_text(f"Running total: {mm:g} mm")
        saved = download(page, "#csv")
        rows = list(csv.DictReader(saved.path().read_text("utf-8-sig").splitlines()))
        assert sum(float(row["precipitation_mm"]) for row in rows) == pytest.approx(mm)
        start = end - hours * storm.HOUR
        names.append(f"jmarain-{MESH}-{start:%Y%m%dT%H%M}-{end:%Y%m%dT%H%M}JST.csv")
        assert saved.suggested_filename == names[-1]
        press(page, "Shift+ArrowRight")
        settle(page)
        end += storm.HOUR


def test_a_store_that_ends_at_half_past_opens_on_the_hour(open_page, server, store):
    fields = {storm.OUTAGE + n * storm.HOUR / 2: [[10 + n]] for n in range(4)}
    page = open_page(server.start(write_store(store, fields, storm.BLIND_CELL)), "mesh=54390764")
    assert view_of(page)["time"] == "2014-08-17T13:00JST"
    expect(page.locator("#half-past")).to_be_hidden()
    press(page, "ArrowRight")
    expect(page.locator("#half-past")).to_contain_text("These hours end at half past")


def test_the_weeks_bar_leads_to_the_rain_in_view(open_page, server, store):
    wet = storm.NEW_WEEK + 9.5 * storm.HOUR
    fields = {storm.NEW_WEEK: [[0]], wet: [[420]], wet + 170 * storm.HOUR: [[0]]}
    page = open_page(server.start(write_store(store, fields, storm.BLIND_CELL)), STORM)
    expect(page.locator("#week-note")).to_have_text("Wettest hour in view this week: 0 mm")
    press(page, "Shift+ArrowUp")
    expect(page.locator("#week-note")).to_have_text("Wettest hour in view this week: 42 mm")
    bar = page.locator("#week .rain").bounding_box()
    page.mouse.click(bar["x"] + bar["width"] / 2, bar["y"] + bar["height"] / 2)
    expect(page.locator("#peak")).to_have_text("Peak 42 mm")
    page.select_option("#region", label="Okinawa")
    expect(page.locator("#week .rain")).to_have_count(0)


def test_a_basin_a_gap_and_a_storm_can_be_gone_back_to(open_page, address):
    page = open_page(address, f"{NOON}&mesh={MESH}")
    for _ in range(2):
        page.press("#region", "ArrowDown")
        assert centre_of(page) == [32.8, 130.9]
        page.press("#gaps", "ArrowDown")
        assert view_of(page)["time"] == "2014-08-20T01:00JST"
        page.press("#map", "ArrowLeft")
        press(page, *"ddd")
        assert centre_of(page) != [32.8, 130.9]
    page.locator("#storm-list button").first.press("Space")
    assert centre_of(page) == [36.054, 139.944]
    press(page, "Escape")
    expect(page.locator("#map")).to_be_focused()


def test_the_search_box_reads_what_point_reads_and_says_what_is_wrong(open_page, address):
    page = open_page(address, NOON)

    def search(text):
        page.press("#place", "Control+a")
        page.keyboard.type(f"{text}\n")

    search("白川")
    expect(page.locator("#map")).to_be_focused()
    assert centre_of(page) == [32.8, 130.9]
    search("32度48分0秒 130度54分0秒")
    expect(page.locator("#cell-name")).to_have_text("Mesh 49301762")
    page.click("#language")
    search("51.5, 0.1")
    expect(page.locator("#place:invalid")).to_be_visible()
    said = page.evaluate("document.getElementById('place').validationMessage")
    assert "51.5" in said
    assert "緯度" in said


def test_the_legend_calls_partial_totals_lower_bounds(open_page, address):
    page = open_page(address, f"{STORM}&hours=24")
    expect(page.locator("#legend")).not_to_contain_text("Lower bounds")
    page.press("#partial", "Space")
    expect(page.locator("#legend")).to_contain_text("Lower bounds")
    expect(page.locator("#legend")).to_contain_text("Even a cell that looks dry may have had rain")


@pytest.mark.parametrize(
    ("view", "browser_wants", "command_wants", "spoken"),
    [("lang=en", "ja-JP", "ja", "en"), ("", "en-GB", "ja", "en"), ("", "fr-FR", "ja", "ja")],
)
def test_the_address_chooses_the_language_then_the_browser_then_the_command(
    open_page, server, storm_store, view, browser_wants, command_wants, spoken
):
    page = open_page(server.start(storm_store, language=command_wants), view, locale=browser_wants)
    expect(page.locator("#play")).to_have_text({"en": "Play", "ja": "再生"}[spoken])
    empty = "[data-text]:empty, [data-label]:not([aria-label])"
    assert page.locator(empty).count() == 0
