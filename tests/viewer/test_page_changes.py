"""A store or a server that changes under an open page, in headless Chromium."""

from datetime import datetime

import pytest

from jmarain_core.sources.synthetic import DEMO_PEAK
from tests.support.stores import WEEK, ingest, write_files, write_store
from tests.support.storm import HOUR, JST
from tests.viewer.test_page import download, expect, settle, view_of

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.slow]
NOON = datetime(2014, 8, 19, 12, tzinfo=JST)
CELL, HERE = (1433, 1754), "mesh=54390764&storms=1"


def hours(first, *mm):
    return {first + n * HOUR: [[10 * each]] for n, each in enumerate(mm) if each is not None}


def add(store, fields, **options):
    ingest(write_files(store.with_suffix(".disc"), fields, CELL), store, **options)


def storms_of(page):
    return page.locator("#storm-list b")


def test_an_idle_page_shows_a_day_that_was_appended(open_page, server, store):
    page = open_page(server.start(write_store(store, hours(NOON, 58, 3), CELL)), HERE)
    expect(storms_of(page)).to_have_text(["58.0 mm", "3.0 mm"])
    add(store, hours(NOON + 24 * HOUR, 130))
    expect(storms_of(page)).to_have_text(["130.0 mm", "58.0 mm", "3.0 mm"])
    expect(page.locator("#notice")).to_contain_text("The store has changed")
    expect(page.locator("#cell-total")).to_contain_text("at least 191 mm")
    expect(page.locator("#week-note")).to_contain_text("130 mm")
    assert view_of(page)["time"] == "2014-08-19T13:00JST"
    page.keyboard.press("ArrowDown")
    expect(page.locator("#peak")).to_have_text("Peak 130 mm")
    expect(page.locator("#notice")).to_be_hidden()


def test_a_change_is_met_at_the_next_request_too(open_page, server, store):
    """An earlier week moves the axis, and the page is kept from looking for itself."""
    page = open_page(server.start(write_store(store, hours(NOON, 5, 7), CELL)))
    page.route("**/api/edition?*", lambda route: route.fulfill(json=""))
    page.reload()
    settle(page)
    add(store, hours(NOON - 2 * WEEK, 90))
    page.focus("#place")
    page.keyboard.type("54390764\n")
    page.select_option("#storm-hours", "1")
    expect(storms_of(page)).to_have_text(["90.0 mm", "7.0 mm", "5.0 mm"])
    expect(page.locator("#error")).to_be_hidden()
    page.locator("#storm-list button").first.press("Enter")
    expect(page.locator("#caption")).to_contain_text("2014-08-05 11:00 – 12:00")
    expect(page.locator("#peak")).to_have_text("Peak 90 mm")
    expect(page.locator("#cell-total")).to_contain_text("at least 90 mm")
    rows = download(page, "#csv").path().read_text("utf-8-sig").splitlines()
    assert rows[1] == "2014-08-05T12:00+09:00,54390764,90.0"


def test_a_filled_gap_and_a_replaced_hour(open_page, server, store):
    write_store(store, hours(NOON, 1, None, 4), CELL)
    page = open_page(server.start(store), f"{HERE}&hours=3")
    expect(page.locator("#absent")).to_contain_text("lacks 1 of these 3 hours")
    expect(page.locator("#peak")).to_be_hidden()
    add(store, hours(NOON + HOUR, 2))
    expect(page.locator("#peak")).to_have_text("Peak 7 mm")
    expect(page.locator("#absent")).to_be_hidden()
    add(store, hours(NOON + HOUR, 20), replace=True)
    expect(page.locator("#peak")).to_have_text("Peak 25 mm")
    expect(storms_of(page)).to_have_text(["20.0 mm", "4.0 mm", "1.0 mm"])


def test_a_closed_store_leaves_no_number_and_says_why_in_japanese(open_page, server, store):
    page = open_page(server.start(write_store(store, hours(NOON, 5, 7), CELL)), f"{HERE}&lang=ja")
    expect(storms_of(page)).to_have_count(2)
    away = store.rename(store.with_suffix(".away"))
    expect(page.locator("#error")).to_contain_text("ストア")
    expect(storms_of(page)).to_have_count(0)
    expect(page.locator("#peak")).to_be_hidden()
    away.rename(store)
    expect(page.locator("#peak")).to_have_text("最大 7 mm")
    expect(storms_of(page)).to_have_count(2)
    expect(page.locator("#error")).to_be_hidden()


def test_a_restarted_server_with_the_same_store_and_with_another(open_page, server, tmp_path):
    first = write_store(tmp_path / "first.zarr", hours(NOON, 5, 7), CELL)
    page = open_page(server.start(first), HERE)
    server.stop()
    expect(page.locator("#error")).to_contain_text("The viewer has stopped")
    server.start(first)
    expect(storms_of(page)).to_have_text(["7.0 mm", "5.0 mm"])
    expect(page.locator("#storm-note")).to_have_text("Of the whole store. Times are JST.")
    expect(page.locator("#error")).to_be_hidden()

    server.start(write_store(tmp_path / "other.zarr", hours(NOON + 9 * WEEK, 1, 2), CELL))
    expect(page.locator("#store")).to_have_text("other.zarr")
    expect(storms_of(page)).to_have_text(["2.0 mm", "1.0 mm"])
    expect(page.locator("#notice")).to_contain_text("does not reach 2014-08-19 13:00 JST")


def test_jma_is_credited_only_while_its_own_rain_is_shown(open_page, server, store):
    last_of_demo = DEMO_PEAK.replace(year=2001, month=12, day=31)
    write_store(store, hours(last_of_demo, 1) | hours(last_of_demo + 24 * HOUR, 2), CELL)
    page = open_page(server.start(store))
    assert "Japan Meteorological Agency" in page.inner_text("body")
    page.keyboard.press("ArrowUp")
    expect(page.locator("#caption")).to_contain_text("Synthetic rainfall")
    settle(page)
    assert "Japan Meteorological Agency" not in page.inner_text("body")
