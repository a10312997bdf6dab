"""What the routes give after the store has changed, and the words that they give."""

import httpx
import numpy as np
import pytest
from babel.messages import extract

from jmarain_core.viewer.server import _ASSETS
from tests.support import storm
from tests.support.processes import wait_until
from tests.support.stores import T0, WEEK, ingest, message, write_files, write_store
from tests.viewer.test_frames import reads

__all__ = ["reads"]
CELL = (160, 160)
WINDOW = {"top": 160, "bottom": 161, "left": 160, "right": 161}


def getter(address):
    return lambda name, **query: httpx.get(
        f"{address}api/{name}", params=query, trust_env=False, timeout=60
    )


def tenths_at(get, time):
    return get("series", step=storm.step_of(time), hours=1, row=CELL[0], col=CELL[1]).json()[0]


def storms_of(get):
    while (found := get("storms", row=CELL[0], col=CELL[1], hours=1).json())["read"] < found[
        "hours"
    ]:
        pass
    return [each["tenths"] for each in found["storms"]]


def test_only_the_weeks_that_changed_are_read_again(server, store, tmp_path, reads):
    get = getter(server.start(write_store(store, {T0: [[70]], T0 + WEEK: [[80]]}, CELL)))
    assert [tenths_at(get, T0), tenths_at(get, T0 + WEEK), storms_of(get)] == [70, 80, [80, 70]]
    before = get("edition").json()
    assert get("store", keep=1).headers["Jmarain-Edition"] == before
    ingest(write_files(tmp_path / "disc", {T0 + WEEK: [[90]]}, CELL), store, replace=True)
    reads.clear()
    assert [tenths_at(get, T0), tenths_at(get, T0 + WEEK), storms_of(get)] == [70, 90, [90, 70]]
    assert len({slab for slab, *_ in reads}) == 1
    peaks = get("peaks", step=storm.step_of(T0 + WEEK), **WINDOW)
    assert set(peaks.json()["tenths"]) == {None, 90}
    assert before != peaks.headers["Jmarain-Edition"] == get("edition").json()


def test_a_store_on_s3_that_grows(server, s3_bucket, tmp_path):
    store = write_store(f"{s3_bucket}/rain.zarr", {T0: [[70]]}, CELL)
    get = getter(server.start(store))
    assert storms_of(get) == [70]
    ingest(write_files(tmp_path / "disc", {T0 + storm.HOUR: [[90]]}, CELL), store)
    wait_until(lambda: storms_of(get) == [90, 70])


def test_a_single_file_that_is_overwritten(server, tmp_path):
    (file := tmp_path / "latest.bin").write_bytes(message(T0, [[70]], CELL))
    get = getter(server.start(file))
    assert tenths_at(get, T0) == 70
    file.write_bytes(message(T0, [[90, 0, 4]], CELL))
    assert tenths_at(get, T0) == 90


@pytest.mark.parametrize("cells", [np.s_[0:20, 0:20], np.s_[9:11, 8:12], np.s_[3:4, 4:5]])
def test_the_weeks_peaks_are_those_of_the_window_alone(server, storm_store, cells):
    (rows, cols), (top, left) = cells, storm.CORNER
    window = {"top": top + rows.start, "bottom": top + rows.stop}
    window |= {"left": left + cols.start, "right": left + cols.stop}
    get = getter(server.start(storm_store))
    found = get("peaks", step=storm.step_of(storm.OUTAGE), **window).json()
    expected = {
        storm.step_of(time): max(set(field[cells].flat) - {storm.MISSING}, default=None)
        for time, field in storm.FIELDS.items()
    }
    assert found["first"] + 336 == storm.step_of(storm.NEW_WEEK)
    assert found["tenths"] == [expected.get(found["first"] + n) for n in range(336)]


def test_errors_are_english_unless_the_page_names_its_language(server, storm_store):
    get = getter(server.start(storm_store))
    assert get("series").text == "row must be a whole number from 0 to 3359."
    assert get("series", lang="xx").text == get("series").text
    assert get("series", lang="ja").text == "row には 0 から 3359 までの整数を指定してください。"


def test_every_message_of_the_scripts_is_served_in_japanese(server, storm_store):
    calls, wanted = {"say": (1,), "sayCount": (1, 2), "sayAs": ((1, "c"), 2)}, set()
    for script in _ASSETS.glob("*.js"):
        with script.open("rb") as file:
            found = (
                extract.extract("javascript", file, calls) if "leaflet" not in script.name else ()
            )
            for _, english, _, context in found:
                singular = english if isinstance(english, str) else english[0]
                wanted.add(f"{context}\x04{singular}" if context else singular)
    served = getter(server.start(storm_store))("words").json()["languages"]["ja"]
    assert len(wanted) > 70
    assert set(served) == wanted
    assert [english for english, japanese in served.items() if japanese.isascii()] == []
