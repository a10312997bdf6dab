"""A small synthetic store that crosses every kind of edge, and plain loops that answer for it.

Six by six cells around the corner of four tiles, from 1 December 2014 to 13 January 2015.
The loops share no code with the product: they look fields up by time, one hour after another.
"""

from datetime import UTC, datetime, timedelta, timezone
from functools import cache

import numpy as np
import pytest

from jmarain_core import open_store
from jmarain_core.store.reader import StoreReader
from tests.support.stores import write_store

JST = timezone(timedelta(hours=9))
HOUR, HALF_HOUR, DAY = timedelta(hours=1), timedelta(minutes=30), timedelta(days=1)
ROW, COL, SIZE = 1437, 1757, 6
NORTH, WEST = 48 - ROW / 120, 118 + COL / 80
BBOX = (WEST, NORTH - SIZE / 120, WEST + SIZE / 80, NORTH)
BOX = ",".join(map(str, BBOX))
PATCH = {"lat": slice(ROW, ROW + SIZE), "lon": slice(COL, COL + SIZE)}


def jst(text):
    return datetime.fromisoformat(text).replace(tzinfo=JST)


def utc64(time):
    return np.datetime64(time.astimezone(UTC).replace(tzinfo=None), "ns")


def stamps(start, end, step=HOUR):
    """The ends of the hours that lie from start to end."""
    return [start + HOUR + n * step for n in range((end - start - HOUR) // step + 1)]


def centre(row, col):
    """Latitude and longitude of a cell of the patch."""
    return NORTH - (row + 0.5) / 120, WEST + (col + 0.5) / 80


FIRST, LAST = jst("2014-12-01T00:00"), jst("2015-01-13T00:00")


@cache
def fields():
    random = np.random.default_rng(5)
    amounts = np.array([0, 0, 0, 0, 0, 0, 0, 4, 4, 10, 20, 70, 330, 850], np.uint16)
    made = {time: random.choice(amounts, (SIZE, SIZE)) for time in stamps(FIRST, LAST, HALF_HOUR)}
    for time, field in list(made.items()):
        field[0, 0] = 65535  # never seen
        field[0, 1] = 0  # never wet
        if jst("2014-12-07T20:00") < time <= jst("2014-12-15T03:00"):  # over a whole slab
            del made[time]
        if jst("2014-12-22T00:00") < time <= jst("2014-12-29T00:00"):  # a whole chunk
            field[3:, 3:] = 65535
        for storm in (jst("2014-12-29T00:00"), jst("2015-01-01T00:00")):  # on the edges
            if abs(time - storm) <= 2 * HOUR:
                field[2, 2] = field[3, 2] = 2550
    del made[jst("2014-12-17T05:00")], made[jst("2015-01-08T05:30")]
    made[jst("2015-01-01T01:00")][3, 2] = 65535  # in the middle of a storm
    made[jst("2015-01-03T09:00")][1, 4] = 65535
    return made


@cache
def written(folder):
    write_store(folder / "雨 store.zarr", fields(), corner=(ROW, COL))
    return folder / "雨 store.zarr"


@pytest.fixture
def store(tmp_path_factory):
    return written(tmp_path_factory.getbasetemp())


@pytest.fixture
def chunk_reads(monkeypatch):
    """The (slab, tile) of every chunk read."""
    reads, read_tile = [], StoreReader.read_tile

    def counted(reader, slab, tile, *rows):
        reads.append((slab, tile))
        return read_tile(reader, slab, tile, *rows)

    monkeypatch.setattr(StoreReader, "read_tile", counted)
    return reads


def tenths(times):
    """By time, row and column, as floats with NaN where missing."""
    absent = np.full((SIZE, SIZE), 65535)
    stacked = np.array([fields().get(time, absent) for time in times], float)
    return np.where(stacked == 65535, np.nan, stacked)


def plain_total(start, end, min_coverage=1):
    rain = tenths(stamps(start, end))
    missing = np.isnan(rain).sum(axis=0)
    enough = ((len(rain) - missing) / len(rain) >= min_coverage) & (missing < len(rain))
    return np.where(enough, np.nansum(rain, axis=0) / 10, np.nan), missing


def plain_maximum(start, end, hours, step=HOUR):
    """The greatest complete window, and the end of the first one that great."""
    best = np.full((SIZE, SIZE), -1.0)
    when = np.full((SIZE, SIZE), np.datetime64("NaT", "ns"))
    times = stamps(start, end, step)
    rain, apart = tenths(times), HOUR // step
    for last in range((hours - 1) * apart, len(times)):
        window = rain[last - (hours - 1) * apart : last + 1 : apart].sum(axis=0)
        when[window > best] = utc64(times[last])
        best = np.fmax(best, window)
    return np.where(best < 0, np.nan, best / 10), when


def plain_soil_water(millimetres):
    s1 = s2 = s3 = 0.0
    index = []
    for rain in np.nan_to_num(millimetres).tolist():
        for _ in range(6):
            q1 = 0.10 * max(s1 - 15, 0) + 0.15 * max(s1 - 60, 0)
            q2, q3 = 0.05 * max(s2 - 15, 0), 0.01 * max(s3 - 15, 0)
            s1, s2, s3 = (
                s1 - (0.12 * s1 + q1) / 6 + rain / 6,
                s2 - (0.05 * s2 + q2) / 6 + 0.12 * s1 / 6,
                s3 - (0.01 * s3 + q3) / 6 + 0.05 * s2 / 6,
            )
        index.append(s1 + s2 + s3)
    return np.array(index)


def plain_effective_rain(millimetres, half_life):
    weights = 0.5 ** (np.arange(len(millimetres)) / half_life)
    return np.convolve(np.nan_to_num(millimetres), weights)[: len(millimetres)]


@pytest.fixture
def rain(store):
    return open_store(store)
