"""Made shapes of heavy rain, and brute-force answers that share no code with the product."""

import math
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
from scipy.integrate import quad

HOUR = timedelta(hours=1)
MISSING = 65535
# 24 by 24 blocks, across the tiles' edges at row 1600 (inside a block) and column 1280.
TOP, LEFT, SIDE = 256, 244, 24
CORNER = (6 * TOP, 5 * LEFT)
HOURS = 60
AROUND = list(product((-1, 0, 1), repeat=2))


def first_hour():
    """The end of hour 0. The store's week ends after hour 29."""
    from jmarain_core.store.axis import slab_of, steps_of

    epoch, half = datetime(1970, 1, 1, tzinfo=UTC), timedelta(minutes=30)
    step = steps_of(slab_of((datetime(2017, 7, 5, tzinfo=UTC) - epoch) // half)).start
    return epoch + (step + step % 2) * half - 30 * HOUR


FIRST = first_hour()


def made_shapes():
    """Tenths by hour and cell."""
    mm = np.zeros((HOURS, SIDE, SIDE))
    mm[0:3, 3:8, 3:8] = 40  # cut by the period's start
    mm[8:14, 4:7, 3:13], mm[8:14, 5, 6] = 40, 55  # a band that stays
    mm[8:11, 14:19, 14:19] = 33.3  # its peak is just short
    mm[16:19, 14:17, 14:19] = 50  # too small
    mm[16:19, 3:8, 3:8], mm[16:19, 5, 5] = [[[26.6]], [[26.7]], [[26.7]]], 33.3
    mm[18, 5, 5] = 33.4  # exactly 80 and 100 mm
    # Two that merge by a corner as the week ends, and part again.
    mm[25:36, 6:11, 4:9], mm[25:36, 12:17, 10:15], mm[28:32, 11, 9] = 35, 36, 30
    mm[40:44, 8:13, 8:13] = 45  # beside a gap
    mm[48:53, 15:20, 3:8] = 45  # before an hour that is absent
    mm[48:51, 3:6, 12:22] = 34  # linear, but brief
    tenths = np.rint(10 * mm).repeat(6, 1).repeat(5, 2).astype(np.uint16)
    tenths[41, 6 * 13, 5 * 13 + 4] = MISSING
    tenths[53] = MISSING
    return tenths


def showers(seed):
    """Drifting cells of rain with noise and gaps, in steps that make ties common."""
    random = np.random.default_rng(seed)
    rows, cols = np.indices((6 * SIDE, 5 * SIDE))
    mm = np.zeros((HOURS, *rows.shape))
    for _ in range(16):
        begin, life, peak = (
            random.integers(-3, HOURS),
            random.integers(3, 8),
            random.uniform(30, 70),
        )
        middle, drift = random.uniform(10, 120, 2), random.uniform(-2, 2, 2)
        tall, wide = random.permutation([random.uniform(8, 14), random.uniform(12, 32)])
        for hour in range(max(begin, 0), min(begin + life, HOURS)):
            row, col = middle + drift * (hour - begin)
            mm[hour] += peak * np.exp(
                -(((rows - row) / tall) ** 2 + ((cols - col) / wide) ** 2) / 2
            )
    tenths = (np.rint(mm * random.uniform(0.8, 1.2, mm.shape) / 4) * 40).astype(np.uint16)
    for _ in range(5):
        tenths[tuple(random.integers(0, tenths.shape))] = MISSING
    return tenths


@cache
def block_area(i):
    a, flattening = 6378.137, 1 / 298.257222101
    e2 = flattening * (2 - flattening)

    def strip(lat):
        return a * a * (1 - e2) * math.cos(lat) / (1 - e2 * math.sin(lat) ** 2) ** 2

    north, south = (math.radians(48 - edge / 20) for edge in (i, i + 1))
    return Fraction(round(100 * quad(strip, south, north)[0] * math.radians(1 / 16)), 100)


def km2(blocks):
    return sum(block_area(i) for i, _ in blocks)


def depths(tenths, last, hours):
    """The known blocks' depths in the window that ends with hour `last`."""
    if last - hours + 1 < 0 or last >= len(tenths):
        return {}
    window = tenths[last - hours + 1 : last + 1].astype(int).reshape(hours, SIDE, 6, SIDE, 5)
    sums, lacks = window.sum((0, 2, 4)), (window == MISSING).any((0, 2, 4))
    return {
        (TOP + i, LEFT + j): int(sums[i, j]) for i, j in np.ndindex(SIDE, SIDE) if not lacks[i, j]
    }


def patches(known, mm):
    left, found = {block for block, total in known.items() if total >= 300 * mm}, []
    while left:
        patch = [left.pop()]
        for i, j in patch:
            touching = left & {(i + down, j + across) for down, across in AROUND}
            left -= touching
            patch.extend(touching)
        found.append(frozenset(patch))
    return found


def is_open(patch, known):
    return any((i + down, j + across) not in known for i, j in patch for down, across in AROUND)


def peak_of(patch, known):
    return min(patch, key=lambda block: (-known[block], block))


def aspect(patch):
    i, j = np.array(list(patch), float).T
    w = 1.25 * math.cos(math.radians(np.mean(48 - (i + 0.5) / 20)))
    xx, yy = np.var(w * j) + w * w / 12, np.var(i) + 1 / 12
    xy = np.mean((w * j - np.mean(w * j)) * (i - i.mean()))
    spread = math.hypot((xx - yy) / 2, xy)
    return math.sqrt(((xx + yy) / 2 + spread) / ((xx + yy) / 2 - spread))


def time_of(hour):
    return np.datetime64((FIRST + hour * HOUR).replace(tzinfo=None), "ns")


def mesh_of(i, j):
    north, east = 3359 - 6 * i, 5 * j
    first, second = f"{north // 80 + 30}{east // 80 + 18}", f"{north % 80 // 10}{east % 80 // 10}"
    return f"{first}{second}{north % 10}{east % 10}"


def plain_events(tenths):
    known = {last: depths(tenths, last, 3) for last in range(-1, len(tenths) + 1)}

    def heavy(last, mm, peak):
        found = patches(known[last], mm)
        return [
            p for p in found if km2(p) >= 500 and known[last][peak_of(p, known[last])] >= 300 * peak
        ]

    left, rows = {(last, patch) for last in known for patch in heavy(last, 80, 100)}, []
    while left:
        event = [left.pop()]
        for last, patch in event:
            linked = {(at, other) for at, other in left if abs(at - last) == 1 and other & patch}
            left -= linked
            event.extend(linked)
        event.sort(key=lambda area: (area[0], peak_of(area[1], known[area[0]])))
        at, wettest = max(event, key=lambda a: known[a[0]][peak_of(a[1], known[a[0]])])
        i, j = peak_of(wettest, known[at])
        largest = max((patch for _, patch in event), key=km2)
        blocks = np.array([block for _, patch in event for block in patch])
        linear = [(t, p) for t, p in event if aspect(p) >= 2.5 and 625 <= km2(p) <= 12500]

        def stays(one, other):
            shared = km2(one[1] & other[1])
            return other[0] == one[0] + 1 and shared >= min(km2(one[1]), km2(other[1])) / 2

        def is_doubted(patch, last):
            return any(block not in known[last] for block in patch) or any(
                other & patch and is_open(other, known[last]) for other in patches(known[last], 80)
            )

        rows.append(
            {
                "id": f"{FIRST + (at + 9) * HOUR:%Y%m%d%H}-{mesh_of(i, j)}",
                "start": time_of(event[0][0] - 3),
                "end": time_of(event[-1][0]),
                "time_of_peak": time_of(at),
                "peak": known[at][i, j] / 300,
                "lat": 48 - (i + 0.5) / 20,
                "lon": 118 + (j + 0.5) / 16,
                "area": float(km2(largest)),
                "aspect": aspect(largest),
                "west": 118 + blocks[:, 1].min() / 16,
                "south": 48 - (blocks[:, 0].max() + 1) / 20,
                "east": 118 + (blocks[:, 1].max() + 1) / 16,
                "north": 48 - blocks[:, 0].min() / 20,
                "band_hours": len(
                    {t for t, p in event for c in heavy(t, 100, 150) if c <= p and aspect(c) >= 2.5}
                ),
                "linear_stationary": any(
                    stays(a, b) and stays(b, c) for a, b, c in product(linear, repeat=3)
                ),
                "truncated": any(is_doubted(p, t + way) for t, p in event for way in (-1, 0, 1)),
            }
        )
    return sorted(rows, key=lambda row: (row["start"], row["id"]))


def plain_depth_area(tenths, hours, areas):
    """Every patch at every millimetre of every window."""
    found = []
    for last in range(len(tenths)):
        known = depths(tenths, last, hours)
        for mm in {total // 300 for total in known.values()} - {
            0
        }:  # others repeat the next of these
            for patch in patches(known, mm):
                size = sum(hundredths(i) for i, _ in patch)
                volume = sum(hundredths(i) * known[i, j] for i, j in patch)
                found.append(
                    (
                        Fraction(-volume, 300 * size),
                        last,
                        peak_of(patch, known),
                        size / 100,
                        patch,
                        known,
                    )
                )
    rows = []
    for area in areas:
        if large := [each for each in found if each[3] >= area]:
            depth, last, (i, j), size, patch, known = min(large, key=lambda each: each[:3])
            where = 48 - (i + 0.5) / 20, 118 + (j + 0.5) / 16
            rows.append((float(-depth), size, time_of(last), *where, is_open(patch, known)))
    return rows


@cache
def hundredths(i):
    return int(100 * block_area(i))


def plain_transposition(tenths, event, shares, anchor, hours, radius):
    """The mean, time and moved anchor's centre of a place whose weights by cell are `shares`."""

    def centre(row, col):
        return 48 - (row + 0.5) / 120, 118 + (col + 0.5) / 80

    def direction(lat, lon):
        lat, lon = math.radians(lat), math.radians(lon)
        return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)

    rain = np.pad(
        np.where(tenths == MISSING, np.nan, tenths / 10),
        ((0, 0), (30, 30), (30, 30)),
        constant_values=np.nan,
    )
    ends = sorted((event["start"] + np.timedelta64(hours, "h"), event["end"]))
    lasts = [last for last in range(hours - 1, HOURS) if ends[0] <= time_of(last) <= ends[1]]
    totals = np.array([rain[last - hours + 1 : last + 1].sum(0) for last in lasts])
    offsets, weights = np.subtract(list(shares), anchor) - CORNER + 30, np.array([*shares.values()])
    found = []
    for row, col in np.add(list(np.ndindex(tenths.shape[1:])), CORNER).tolist() if lasts else ():
        lat, lon = centre(row, col)
        if event["south"] < lat < event["north"] and event["west"] < lon < event["east"]:
            chord = math.dist(direction(lat, lon), direction(*centre(*anchor)))
            if 2 * 6371 * math.asin(chord / 2) <= radius:
                means = (
                    totals[:, offsets[:, 0] + row, offsets[:, 1] + col] @ weights / weights.sum()
                )
                found += [
                    (last, row, col, mean)
                    for last, mean in zip(lasts, means, strict=True)
                    if mean > 0
                ]
    if not found:
        return None
    greatest = max(each[3] for each in found)
    last, row, col, mean = min(each for each in found if each[3] >= greatest - 1e-6)
    return mean, time_of(last), *centre(row, col)
