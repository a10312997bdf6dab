"""A small synthetic store that crosses tile and week edges, and plain arithmetic on its rain."""

from datetime import datetime, timedelta, timezone

import numpy as np

from tests.support.stores import ingest, write_files

JST = timezone(timedelta(hours=9))
HOUR = timedelta(hours=1)
MISSING = 65535

CORNER, SIDE = (1430, 1750), 20  # tiles meet at row 1440 and column 1760
BOX = (139.875, 48 - 1450 / 120, 140.125, 48 - 1430 / 120)
FIRST, LAST = datetime(2014, 8, 16, 20, tzinfo=JST), datetime(2014, 8, 20, 3, tzinfo=JST)
NEW_WEEK = datetime(2014, 8, 18, 0, 30, tzinfo=JST)
GAP = [datetime(2014, 8, 20, 1, minute, tzinfo=JST) for minute in (0, 30)]
OUTAGE = datetime(2014, 8, 17, 12, tzinfo=JST)  # Tokyo's radar is down, and one cell is missing
BLIND_CELL = (1433, 1754)

# JMA's colours, typed here a second time.
COLOURS = [
    (242, 242, 255),
    (160, 210, 255),
    (33, 140, 255),
    (0, 65, 255),
    (250, 245, 0),
    (255, 153, 0),
    (255, 40, 0),
    (180, 0, 104),
]
GREY, DRY_LAND, DRY_SEA = (198, 198, 198), (241, 234, 216), (255, 255, 255)
HOURLY_BREAKS, DAILY_BREAKS = (1, 5, 10, 20, 30, 50, 80), (50, 80, 100, 150, 200, 250, 300)


def _fields():
    random = np.random.default_rng(6)
    amounts = np.array([0, 0, 0, 0, 0, 4, 4, 10, 50, 100, 200, 300, 500, 800], np.uint16)
    times = [FIRST + index * HOUR / 2 for index in range(2 * (LAST - FIRST) // HOUR + 1)]
    fields = {time: random.choice(amounts, (SIDE, SIDE)) for time in times if time not in GAP}
    fields[OUTAGE][BLIND_CELL[0] - CORNER[0], BLIND_CELL[1] - CORNER[1]] = MISSING
    return fields


FIELDS = _fields()


def write_storm(path):
    disc = path.with_suffix(".disc")
    write_files(disc, FIELDS, CORNER)
    write_files(disc, {OUTAGE: FIELDS[OUTAGE]}, CORNER, operations=(3 << 12, 0, 0))
    assert ingest(disc, path)["ingested"] == len(FIELDS)
    return path


def step_of(time):
    return int(time.timestamp()) // 1800


def total_of(end, hours):
    """Each cell's tenths, and its missing hours."""
    absent = np.full((SIDE, SIDE), MISSING)
    stack = np.array([FIELDS.get(end - back * HOUR, absent) for back in range(hours)], np.int64)
    return np.where(stack == MISSING, 0, stack).sum(axis=0), (stack == MISSING).sum(axis=0)


def colours_of(end, hours=1, breaks=HOURLY_BREAKS, most_missing=0):
    """What each cell should look like. All of them are on land."""

    def colour(tenths, missing):
        if missing > most_missing:
            return GREY
        return COLOURS[sum(tenths >= 10 * mm for mm in breaks)] if tenths else DRY_LAND

    tenths, missing = total_of(end, hours)
    return np.reshape(list(map(colour, tenths.flat, missing.flat)), (SIDE, SIDE, 3))


def cells_in(image):
    """The colour at the middle of each cell of a saved map of BOX."""
    pixels = np.asarray(image.convert("RGB"))
    dark = pixels.max(axis=2) < 150
    # The map's frame makes the only long dark lines.
    rows, cols = (np.flatnonzero(dark.mean(axis=axis) > 0.6) for axis in (1, 0))
    middles = (np.arange(SIDE) + 0.5) / SIDE
    ys, xs = ((ends[0] + middles * (ends[-1] - ends[0])).astype(int) for ends in (rows, cols))
    return pixels[np.ix_(ys, xs)]


def plain_storms(times, rain, hours, apart=1):
    """Every storm's end and depth, wettest first. `rain` has `apart` values to the hour."""
    span, chosen = (hours - 1) * apart, []
    depths = {n: rain[n - span : n + 1 : apart].sum() for n in range(span, len(rain))}
    for last in sorted((n for n in depths if depths[n] > 0), key=lambda n: -depths[n]):
        if all(abs(last - other) >= hours * apart for other in chosen):
            chosen.append(last)
    return [(times[last], depths[last]) for last in chosen]
