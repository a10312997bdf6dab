"""The catalogue of heavy rain, in headless Chromium."""

import numpy as np
import pandas as pd
import pytest

from tests.support import heavy_rain, storm
from tests.support.stores import write_store
from tests.viewer.test_page import expect, settle, view_of
from tests.viewer.test_page_controls import centre_of, press

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.slow]
COUNT = 30_000


def many_events():
    """Event n has the nth greatest peak, and they come shuffled. Every third lies in Kyushu."""
    n = np.random.default_rng(1).permutation(COUNT)
    time = np.datetime64("2014-08-17T00") + (n % 60).astype("m8[h]")  # UTC
    time[n == 4] += np.timedelta64(100, "D")
    lat, lon = np.where(n % 3 == 2, [[32.5], [131]], [[36], [140]])
    times = {"start": time - 4, "end": time + 2, "time_of_peak": time}
    edges = {"west": lon - 0.2, "south": lat - 0.2, "east": lon + 0.2, "north": lat + 0.2}
    marks = {"band_hours": 2 * (n % 10 == 0), "truncated": n == 1}
    sizes = {"peak": 400 - n / 100, "area": 1234.56, "lat": lat, "lon": lon}
    return pd.DataFrame({"id": "<b>", **times, **edges, **marks, **sizes})


def test_the_command_lists_what_events_wrote_and_a_click_goes_there(open_page, run, tmp_path):
    tenths = heavy_rain.made_shapes()[:24]
    fields = {heavy_rain.FIRST + n * storm.HOUR: field for n, field in enumerate(tenths)}
    store = write_store(tmp_path / "rain.zarr", fields, heavy_rain.CORNER)
    assert run("events", store, "-o", tmp_path / "事例.csv").exit_code == 0
    page = open_page(store, size=(1366, 650), arguments=("--events", tmp_path / "事例.csv"))
    events = sorted(heavy_rain.plain_events(tenths), key=lambda event: -event["peak"])
    expect(page.locator("#event-list b")).to_have_text([f"{e['peak']:.1f} mm" for e in events])
    assert {event["truncated"] for event in events} == {False, True}
    for event, row in zip(events, page.locator("#event-list button").all(), strict=True):
        assert ("Truncated" in row.inner_text()) == event["truncated"]
        assert ("Meets the rainfall criteria" in row.inner_text()) == (event["band_hours"] > 0)
        row.click()
        expect(row).to_have_attribute("aria-current", "true")
        settle(page)
        jst = pd.Timestamp(event["time_of_peak"]) + 9 * storm.HOUR
        assert (view_of(page)["time"], view_of(page)["hours"]) == (f"{jst:%Y-%m-%dT%H:%M}JST", "3")
        middle = [(event[a] + event[b]) / 2 for a, b in (("south", "north"), ("west", "east"))]
        assert centre_of(page) == middle
        # Each block of these shapes is even, so its wettest cell has its mean.
        expect(page.locator("#peak")).to_have_text(f"Peak {event['peak']:g} mm")


def test_keys_go_through_tens_of_thousands_by_the_page(open_page, server, storm_store):
    page = open_page(server.start(storm_store, events=many_events()), size=(1366, 650))
    rows, current = page.locator("#event-list button"), page.locator("[aria-current=true] b").first
    expect(page.locator("#event-count")).to_have_text("1–50 of 30,000")
    expect(rows.first).to_contain_text("6 h · 1,235 km²")
    press(page, "n", "n", "n", "n", "p")
    expect(page.locator("#caption")).to_contain_text("2014-08-17 08:00 – 11:00")
    expect(rows.nth(2)).to_have_attribute("aria-current", "true")
    assert centre_of(page) == [32.5, 131]
    expect(rows.nth(4)).to_contain_text("Not in this store")
    rows.nth(4).press("Enter")
    expect(page.locator("#notice")).to_contain_text("does not reach 2014-11-25 13:00 JST")

    rows.last.press("Enter")
    press(page, "ArrowDown", "ArrowDown")
    expect(page.locator("#event-count")).to_have_text("51–100 of 30,000")
    expect(rows.nth(1)).to_be_focused()
    expect(current).to_have_text("399.5 mm")
    expect(page.locator("#caption")).to_contain_text("2014-08-19 09:00 – 12:00")
    page.press("#events-next", "Enter")
    expect(rows.first).to_contain_text("101")

    page.press("#events-here", "Space")
    expect(page.locator("#event-count")).to_have_text("1–50 of 20,000")
    page.press("#events-bands", "Space")
    expect(page.locator("#event-count")).to_have_text("1–50 of 2,000")
    page.click("#language")
    expect(rows.locator(".band")).to_have_text(["線状降水帯の雨量基準に該当"] * 50)


def test_a_catalogue_with_no_event_and_none_at_all(open_page, server, storm_store):
    page = open_page(server.start(storm_store, events=many_events()[:0]))
    expect(page.locator("#event-count")).to_have_text("No heavy rain")
    press(page, "n")
    server.start(storm_store)
    expect(page.locator("#events-open")).to_have_count(0)
    settle(page)
    press(page, "n")
    expect(page.locator("#events")).to_be_hidden()
