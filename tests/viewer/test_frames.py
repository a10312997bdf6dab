from collections import Counter

import numpy as np
import pytest

from jmarain_core.fields.reading import open_fields
from jmarain_core.fields.window import WHOLE_GRID, Window
from jmarain_core.store.reader import StoreReader
from jmarain_core.viewer.frames import Frames
from tests.support import storm
from tests.support.processes import wait_until

TUESDAY = storm.NEW_WEEK + 35 * storm.HOUR


@pytest.fixture
def reads(monkeypatch):
    counts, read = Counter(), StoreReader.read_tile
    monkeypatch.setattr(
        StoreReader, "read_tile", lambda self, *chunk: counts.update([chunk]) or read(self, *chunk)
    )
    return counts


def total_on_map(frames, end, hours):
    tiles = frames.totals(storm.step_of(end), hours, WHOLE_GRID)
    assert list(tiles) == [(8, 10), (8, 11), (9, 10), (9, 11)]
    cells = np.block([[tiles[8, 10], tiles[8, 11]], [tiles[9, 10], tiles[9, 11]]])
    assert cells[0, 0] == hours << 24
    patch = cells[150:170, 150:170]
    return patch & 0xFFFFFF, patch >> 24


@pytest.mark.parametrize("hours", [1, 3, 24, 72])
def test_any_walk_through_time_gives_the_plain_sums(storm_store, hours):
    frames, random = Frames(open_fields(storm_store)), np.random.default_rng(hours)
    for end in (storm.FIRST, storm.OUTAGE + hours * storm.HOUR, storm.NEW_WEEK, storm.GAP[0]):
        for move in [0, -2, 4, *random.choice([-2, -1, 1, 2], 8)]:
            end = min(max(end + int(move) * storm.HOUR / 2, storm.FIRST), storm.LAST)
            expected = storm.total_of(end, hours)
            np.testing.assert_array_equal(total_on_map(frames, end, hours), expected)
    frames.stop_reading_ahead()


def test_stepping_reads_nothing_again(storm_store, reads):
    frames = Frames(open_fields(storm_store))
    for half_hours in (0, 1, -1, 2, -2, 24, -48):
        total_on_map(frames, TUESDAY + half_hours * storm.HOUR / 2, 1)
    frames.series(*storm.CORNER, range(storm.step_of(TUESDAY), storm.step_of(storm.LAST), 2))
    # The last step came within a day of the week before, which is read ahead.
    wait_until(lambda: len(reads) == 8)
    total_on_map(frames, storm.OUTAGE, 1)
    assert list(reads.values()) == [1] * 8


def test_a_close_view_reads_only_its_tile(storm_store, reads):
    window = Window(range(1440, 1445), range(1755, 1760))
    tiles = Frames(open_fields(storm_store)).totals(storm.step_of(TUESDAY), 1, window)
    assert list(tiles) == [tile for _, tile, _ in reads] == [(9, 10)]


def test_a_cache_too_small_for_the_view_stays_in_bounds_and_right(storm_store):
    roomy, tight = Frames(open_fields(storm_store)), Frames(open_fields(storm_store), 200_000)
    for frames in (roomy, tight):
        np.testing.assert_array_equal(
            total_on_map(frames, TUESDAY, 72), storm.total_of(TUESDAY, 72)
        )
    assert 0 < tight.cached_bytes <= 200_000 < roomy.cached_bytes
