"""The list of storms and the user's basins, in headless Chromium."""

import json
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest

from tests.support import storm
from tests.viewer.test_page import STORM, centre, expect, pixel_of, screen, settle, view_of

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.slow]
MESH = "54390764"  # the blind cell


def expected_storms(hours, row=3, col=4):
    times = [
        storm.FIRST + n * storm.HOUR for n in range((storm.LAST - storm.FIRST) // storm.HOUR + 1)
    ]
    totals = [storm.total_of(time, 1) for time in times]
    rain = np.array([np.nan if missing[row, col] else mm[row, col] for mm, missing in totals])
    return storm.plain_storms(times, rain, hours)[:10]


def test_each_storm_is_a_click_away(open_page, storm_store):
    page = open_page(storm_store, f"{STORM}&mesh={MESH}&days=1")
    for hours in (24, 3):
        page.select_option("#storm-hours", str(hours))
        storms = expected_storms(hours)
        expect(page.locator("#storm-list b")).to_have_text([f"{n / 10} mm" for _, n in storms])
        page.locator("#storm-list button").last.press("Enter")
        expect(page.locator("#storm-list [aria-current=true] span").first).to_have_text(
            str(len(storms))
        )
        (end, tenths), view = storms[-1], view_of(page)
        assert (view["time"], view["hours"]) == (f"{end:%Y-%m-%dT%H:%M}JST", str(hours))
        assert view["days"] == "3"
        settle(page)
        page.mouse.move(*pixel_of(page, *centre(*storm.BLIND_CELL)))
        expect(page.locator("#readout")).to_contain_text(f"{tenths / 10:g} mm ·")
    expect(page.locator("#storm-note")).to_contain_text("lacks 2 of 80 hours")
    page.click("#language")
    expect(page.locator("#storm-note")).to_contain_text("80時間のうち2時間が欠測")


def test_a_long_search_leaves_the_map_free_and_stops_for_another_cell(open_page, storm_store):
    page, held = open_page(storm_store, STORM), []
    page.route("**/api/storms?*", lambda route: held.append(route))

    def next_request():
        while not held:
            page.wait_for_timeout(20)
        return held.pop()

    def answer(route, read):
        found = [{"step": storm.step_of(storm.LAST), "tenths": 9999}]
        route.fulfill(json={"read": read, "hours": 1000, "missing": 0, "storms": found})

    page.mouse.click(*pixel_of(page, *centre(1440, 1760)))
    answer(next_request(), 250)
    expect(page.locator("#storm-note")).to_have_text("Searching the whole store: 25%")
    expect(page.locator("#storm-list b")).to_have_text(["999.9 mm"])
    waiting = next_request()
    page.click("text=−1 day")
    expect(page.locator("#caption")).to_contain_text("2014-08-19 02:00 – 03:00")
    page.mouse.click(*pixel_of(page, *centre(*storm.BLIND_CELL)))
    expect(page.locator("#storm-list b")).to_have_count(0)
    answer(waiting, 500)
    following = next_request()
    assert dict(parse_qsl(urlsplit(following.request.url).query))["row"] == "1433"
    expect(page.locator("#storm-list b")).to_have_count(0)
    following.fulfill(status=503, body="<b>damaged</b>")
    expect(page.locator("#storm-note")).to_have_text("<b>damaged</b>")
    expect(page.locator("#storm-progress")).to_be_hidden()


def test_basins_lie_over_the_rain_and_their_names_stay_text(open_page, storm_store, tmp_path):
    name = '<img src=x onerror="throw 1">利根川'
    outer = [[139.9, 35.95], [140.1, 35.95], [140.1, 36.05], [139.9, 36.05], [139.9, 35.95]]
    hole = [[139.92, 36.03], [139.96, 36.03], [139.96, 36.04], [139.92, 36.04], [139.92, 36.03]]
    geometry = {"type": "Polygon", "coordinates": [outer, hole]}
    shapes = tmp_path / "流域.geojson"
    shapes.write_text(
        json.dumps({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
    )
    page = open_page(storm_store, arguments=("--shapes", shapes))
    assert (float(view_of(page)["lat"]), float(view_of(page)["lon"])) == pytest.approx(
        (36, 140), abs=0.01
    )
    page.select_option("#region", label="Kanto")
    page.select_option("#region", label=name)
    settle(page)
    green = (abs(screen(page).astype(int) - (0, 89, 45)) < 40).all(axis=2)

    def is_drawn(lat, lon, reach=3):
        x, y = map(int, pixel_of(page, lat, lon))
        return green[y - reach : y + reach, x - reach : x + reach].any()

    assert all(is_drawn(*at) for at in [(35.95, 140), (35.97, 140.1), (36.03, 139.94)])
    assert is_drawn(35.99, 140, reach=20)  # the name
    assert not any(is_drawn(*at) for at in [(35.96, 140), (35.97, 140.11), (36.035, 139.94)])
    assert page.locator("img[src=x]").count() == 0
