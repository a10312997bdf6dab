"""The page, driven in headless Chromium as a person would drive it."""

import csv
import io
import math
import sys
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from PIL import Image

from jmarain_core.sources.synthetic import DEMO_PEAK
from tests.support import storm
from tests.support.stores import T0, write_store

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)
pytestmark = pytest.mark.xdist_group("browser")

STORM = "lat=36&lon=140&zoom=11"
NOON = f"time=2014-08-17T12:00JST&{STORM}"


def view_of(page):
    return dict(parse_qsl(urlsplit(page.evaluate("location.href")).fragment))


def settle(page):
    page.wait_for_selector("body[aria-busy=false]:not(:has(.leaflet-zoom-anim))")


def pixel_of(page, lat, lon):
    """Where a place is on the screen, from the page's address and Mercator's formula."""
    view, box = view_of(page), page.locator("#map").bounding_box()
    radius = 256 * 2 ** float(view["zoom"]) / math.tau
    north = np.arcsinh(np.tan(np.radians(lat))) - math.asinh(
        math.tan(math.radians(float(view["lat"])))
    )
    east = np.radians(lon - float(view["lon"]))
    return box["x"] + box["width"] / 2 + radius * east, box["y"] + box[
        "height"
    ] / 2 - radius * north


def centre(row, col):
    return 48 - (row + 0.5) / 120, 118 + (col + 0.5) / 80


def screen(page):
    return np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))


def storm_on_screen(page):
    settle(page)
    xs, ys = pixel_of(page, *centre(*(first + np.arange(storm.SIDE) for first in storm.CORNER)))
    return screen(page)[np.ix_(ys.astype(int), xs.astype(int))]


def download(page, control):
    with page.expect_download() as started:
        page.click(control)
    return started.value


@pytest.mark.parametrize("source", ["real_store", "real_file"])
def test_finding_the_real_100_mm_cell(open_page, request, source):
    page = open_page(request.getfixturevalue(source))
    expect(page.locator("#caption")).to_contain_text("2021-08-17 17:00 – 18:00 JST")
    expect(page.locator("#peak")).to_have_text("Peak 100 mm")
    page.select_option("#region", label="Naze")
    while float(view_of(page)["zoom"]) < 11:
        zoom = view_of(page)["zoom"]
        page.mouse.dblclick(*pixel_of(page, *centre(2432, 752)))
        page.wait_for_url(lambda url, zoom=zoom: f"zoom={zoom}&" not in url)
        settle(page)
    page.mouse.click(*pixel_of(page, *centre(2432, 752)))
    expect(page.locator("#readout")).to_have_text("100 mm · 27.7292°N 127.4063°E · Mesh 41274372")
    expect(page.locator("#cell-name")).to_have_text("Mesh 41274372")
    rows = download(page, "#csv").path().read_text(encoding="utf-8-sig").splitlines()
    assert rows == ["time,mesh,precipitation_mm", "2021-08-17T18:00+09:00,41274372,100.0"]


def test_buttons_keys_and_the_picker_step_through_time(open_page, storm_store):
    page = open_page(storm_store, NOON)
    time = storm.OUTAGE
    for act, target, hours in [
        (page.click, "text=+30 min", 0.5),
        (page.click, "text=+1 day", 24),
        (page.click, "text=−1 h", -1),
        (page.keyboard.press, "ArrowLeft", -0.5),
        (page.keyboard.press, "Shift+ArrowRight", 1),
        (page.keyboard.press, "ArrowUp", -24),
        (lambda text: page.fill("#time", text), "2014-08-18T00:00", 12),
    ]:
        act(target)
        time += hours * storm.HOUR
        np.testing.assert_array_equal(storm_on_screen(page), storm.colours_of(time))
        assert view_of(page)["time"] == f"{time:%Y-%m-%dT%H:%M}JST"
    expect(page.locator("#caption")).to_contain_text("2014-08-17 23:00 – 24:00 JST")
    expect(page.locator("#loading")).to_be_hidden()


def test_dragging_fetches_the_cells_that_come_into_view(open_page, storm_store):
    page = open_page(storm_store, "time=2014-08-17T12:00JST&lat=36&lon=143.2&zoom=9")
    expect(page.locator("#peak")).to_be_hidden()
    page.mouse.move(100, 300)
    page.mouse.down()
    page.mouse.move(1000, 320, steps=3)
    page.wait_for_timeout(100)  # or the map glides on
    page.mouse.up()
    expect(page.locator("#peak")).to_have_text("Peak 80 mm")
    np.testing.assert_array_equal(storm_on_screen(page), storm.colours_of(storm.OUTAGE))


def test_play_runs_to_the_end_and_can_be_paused(open_page, storm_store):
    page = open_page(storm_store, f"time=2014-08-20T02:00JST&{STORM}")
    page.click("#play")
    expect(page.locator("#caption")).to_contain_text("02:00 – 03:00")
    expect(page.locator("#play")).to_have_text("Play")
    page.click("#play")
    expect(page.locator("#caption")).to_contain_text("2014-08-18")
    page.click("text=Pause")
    paused = view_of(page)["time"]
    page.wait_for_timeout(600)
    assert view_of(page)["time"] == paused


def test_totals_gaps_and_radars(open_page, storm_store):
    page = open_page(storm_store, f"time=2014-08-18T06:00JST&{STORM}")
    expect(page.locator("#hours option")).to_have_text([f"{n}-hour total" for n in (1, 3, 24, 72)])
    expect(page.locator("#radars")).to_be_hidden()
    page.select_option("#hours", "24")
    end = storm.OUTAGE + 18 * storm.HOUR
    np.testing.assert_array_equal(
        storm_on_screen(page), storm.colours_of(end, 24, storm.DAILY_BREAKS)
    )
    expect(page.locator("#radars")).to_have_text("Radars down: Tokyo")
    expect(page.locator("#legend")).to_contain_text("300+")

    page.select_option("#gaps", label="2014-08-20 01:00 – 2014-08-20 01:30")
    assert (storm_on_screen(page) == storm.GREY).all()
    expect(page.locator("#absent")).to_contain_text("lacks 1 of these 24 hours")
    expect(page.locator("#week .gap")).to_have_count(2)
    page.check("#partial")
    partial = storm.colours_of(storm.GAP[0], 24, storm.DAILY_BREAKS, most_missing=1)
    np.testing.assert_array_equal(storm_on_screen(page), partial)
    page.mouse.move(*pixel_of(page, *centre(*storm.CORNER)))
    mm = storm.total_of(storm.GAP[0], 24)[0][0, 0] / 10
    expect(page.locator("#readout")).to_contain_text(f"at least {mm:g} mm (1 h missing)")


def test_by_keyboard_alone_to_a_cells_chart_and_csv(open_page, storm_store):
    page = open_page(storm_store, NOON)
    page.focus("#place")
    page.keyboard.type("５４３９－０７－９０\n")
    for key in "sssdddd":
        page.keyboard.press(key)
    expect(page.locator("#readout")).to_have_text("No data · 36.0542°N 139.9313°E · Mesh 54390764")
    page.keyboard.press("Enter")
    expect(page.locator("#cell-name")).to_have_text("Mesh 54390764")
    with page.expect_download() as started:
        page.press("#csv", "Enter")
    with open(started.value.path(), encoding="utf-8-sig") as file:
        amounts = [row["precipitation_mm"] for row in csv.DictReader(file)]
    tenths = [storm.FIELDS[storm.FIRST + hour * storm.HOUR][3, 4].item() for hour in range(72)]
    assert amounts == ["" if each == storm.MISSING else str(each / 10) for each in tenths]
    expect(page.locator("#chart .bar")).to_have_count(
        sum(0 < each < storm.MISSING for each in tenths)
    )
    expect(page.locator("#chart .gap")).to_have_count(1)
    page.keyboard.press("Escape")
    expect(page.locator("#cell")).to_be_hidden()


def test_zoomed_in_cells_show_their_numbers(open_page, storm_store):
    page = open_page(storm_store, "time=2014-08-17T13:00JST&lat=36&lon=140&zoom=12")
    page.evaluate("""() => {
        window.written = [];
        CanvasRenderingContext2D.prototype.fillText = (...call) => written.push(call);
    }""")
    page.keyboard.press("ArrowRight")
    settle(page)
    top, field = (
        page.locator("#map").bounding_box()["y"],
        storm.FIELDS[storm.OUTAGE + 1.5 * storm.HOUR],
    )
    written = page.evaluate("written")
    for row, col in [(10, 10), (5, 17), (14, 2)]:
        x, y = pixel_of(page, *centre(storm.CORNER[0] + row, storm.CORNER[1] + col))
        texts = {text for text, *at, _ in written if math.dist(at, (x, y - top)) < 2}
        assert texts == {f"{field[row, col] / 10:g}"}


def test_the_address_restores_the_view_and_nonsense_in_it_is_ignored(open_page, storm_store):
    page = open_page(storm_store, "time=yesterday&hours=5&lat=999&zoom=x&mesh=<b>&lang=__proto__")
    expect(page.locator("#notice")).to_contain_text("left out: time=yesterday, hours=5, mesh=<b>")
    assert (
        view_of(page).items() >= {"time": "2014-08-20T03:00JST", "hours": "1", "lang": "en"}.items()
    )
    page.select_option("#hours", "3")
    page.click("text=−1 day")
    page.click("#peak")
    page.click("#language")
    settle(page)
    view = view_of(page)
    page.reload()
    expect(page.locator("#caption")).to_have_text(
        "解析雨量（3時間積算）\n2014-08-19 00:00 – 03:00 JST"
    )
    expect(page.locator("#cell-name")).to_have_text(f"メッシュ {view['mesh']}")
    assert view_of(page) == view


def test_the_saved_picture_has_the_map_and_its_legend(open_page, storm_store):
    picture = download(open_page(storm_store, NOON), "#save")
    assert picture.suggested_filename == "jmarain-20140817T1200JST-1h.png"
    pixels = np.asarray(Image.open(picture.path()).convert("RGB"))
    for colour in storm.COLOURS:
        matches = (pixels == colour).all(axis=2)
        assert matches[:, :1100].any()
        assert matches[:, 1112:].any()


def test_on_a_phone_in_japanese(open_page, storm_store):
    page = open_page(storm_store, NOON, (360, 740), has_touch=True, is_mobile=True, locale="ja-JP")
    expect(page.locator("#radars")).to_have_text("休止レーダー: 東京")
    page.touchscreen.tap(*pixel_of(page, *centre(1441, 1761)))
    expect(page.locator("#cell-name")).to_have_text("メッシュ 53407081")
    assert page.locator("#map").bounding_box()["height"] > 250
    expect(page.locator("#storm-hours")).to_be_in_viewport(ratio=0.5)
    for control in page.locator(":is(header, aside, footer) :is(button, select, input, a)").all():
        control.scroll_into_view_if_needed()
        box = control.bounding_box()
        assert 0 <= box["x"] <= 360 - box["width"]
        assert 0 <= box["y"] <= 740 - box["height"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no < in a name")
def test_one_wet_cell_shows_from_afar_on_the_coast_and_names_stay_text(open_page, tmp_path):
    name = "<img src=x onerror=alert(1)>雨.zarr"
    patch = np.zeros((160, 160))
    patch[10, 80] = 1000  # inland of Cape Inubo, whose tip is at 35.71 N, 140.87 E
    store = write_store(tmp_path / name, {T0: patch}, corner=(1440, 1720))
    page = open_page(store)
    expect(page.locator("#store")).to_have_text(name)
    for zoom in (3, 4.25, 5.5):
        page.goto(f"{page.url.partition('#')[0]}#lat=36&lon=137&zoom={zoom}")
        page.wait_for_url(f"**zoom={zoom}&lang=en")
        settle(page)
        x, y = map(round, pixel_of(page, *centre(1450, 1800)))
        near = screen(page)[y - 2 : y + 3, x - 2 : x + 3].astype(int)
        assert (abs(near - storm.COLOURS[-1]).sum(axis=2) < 60).any()

    page.goto(f"{page.url.partition('#')[0]}#lat=35.71&lon=140.85&zoom=10")
    page.wait_for_url("**zoom=10&lang=en")
    settle(page)
    pixels = screen(page)
    for lon, colour in ((140.81, storm.DRY_LAND), (140.90, storm.DRY_SEA)):
        x, y = map(round, pixel_of(page, 35.72, lon))
        assert tuple(pixels[y, x]) == colour


def test_the_demos_rain_is_called_synthetic(open_page, store):
    text = open_page(write_store(store, {DEMO_PEAK: [[10]]})).inner_text("body")
    assert "Synthetic rainfall, 1-hour total" in text
    assert "Japan Meteorological Agency" not in text


def test_when_the_server_is_gone_no_stale_map_is_left(open_page, storm_store):
    page = open_page(storm_store, f"{NOON}&mesh=54390764")
    lost = f"step={storm.step_of(storm.OUTAGE) + 1}&"
    page.route(lambda url: lost in url, lambda route: route.abort())
    page.reload()  # or the route may come too late for the next request
    settle(page)
    page.keyboard.press("ArrowRight")
    expect(page.locator("#error")).to_contain_text("Run jmarain view again")
    expect(page.locator("#chart .bar")).to_have_count(0)
    page.keyboard.press("Escape")
    expect(page.locator("#map canvas")).to_have_attribute("width", "1100")
    assert (storm_on_screen(page) == storm.GREY).all()
    page.keyboard.press("ArrowLeft")
    np.testing.assert_array_equal(storm_on_screen(page), storm.colours_of(storm.OUTAGE))
    expect(page.locator("#error")).to_be_hidden()
