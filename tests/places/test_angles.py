"""Random positions, through every spelling and back to the cell that whole numbers give."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from jmarain_core.errors import UsageError
from jmarain_core.places.datums import from_tokyo, japanese_system
from jmarain_core.places.points import locate

WIDE = str.maketrans("0123456789.-", "０１２３４５６７８９．－")
# Each is given degrees, minutes, seconds, decimal minutes and degrees, and the side.
IN_ONE_CELL = [
    "{dd}",
    "{dd}°",
    "{dd}度",
    "+{dd}",
    "{side}{dd}",
    "{dd} {side}",
    "{word}{dd}",
    '="{dd}"',
    "{d}°{m}'{s}\"",
    "{d}°{m}'{s}''{side}",
    "{side} {d}° {m:02}′ {s:05.2f}″",
    "{d}゜{m}’{s}”",
    "{d}ﾟ{m}´{s}´´",
    "{d}º{m}'{s}\"",
    "{d}˚{m}'{s}",
    "{d}°{m:02}′{whole:02}″.{part:02}",
    "{word}{d}度{m}分{s}秒",
    "{d}度{m}分{whole}秒{part:02}",
    "{d}d{m}m{s}s",
    "{d}:{m:02}:{s:05.2f}",
    "{d}-{m}-{s}",
    "{d}ー{m}ー{s}",
    "{d} {m} {s}",
    "{d}　{m}　{s}",
    "{d}.{m:02}.{s:05.2f}",
    "{d}{m:02}{s:05.2f}",
    "{d:03}{m:02}{s:05.2f}{side}",
    "{d}°{dm}'",
    "{d}度{dm}分",
    "{d} {dm}",
    "{d}{dm}{side}",
]
UNDER_TITLES = [
    (["{word}(度.分秒)"], ["{dotted}"]),
    (["{word}(度・分・秒)"], ["{dotted}"]),
    (["{name} [dd.mmss]"], ["{dotted}"]),
    (["{name}_dms"], ["{dotted}"]),
    (["{word}(60進)"], ["{dotted}"]),
    (["{word}(度.分)"], ["{dotted_minutes}"]),
    (["{word}(10進)"], ["{dd}"]),
    (["{word}(度分秒)"], ["{d}{m:02}{s:05.2f}"]),
    (["{word}", "分", "秒"], ["{d}", "{m}", "{s}"]),
    (["{word}", "分", "秒"], ["{d}.0", "{m:.1E}", "{s}"]),
    (["{word}", "分", "秒"], ["{d}°", "{m}′", "{s}″"]),
    (["{word}", "分", "秒"], ["{dd}", "", ""]),
    (["{word}(度)", "(分)", "(秒)"], ["{d}", "{m:02}", "{s}"]),
    (["{word}_度", "{word}_分", "{word}_秒"], ["{d}", "{m}", "{s}"]),
    (["{name}", "Min", "Sec"], ["{d}", "{m}", "{s}"]),
    (["{name}_d", "{name}_m", "{name}_s"], ["{d}", "{m}", "{s}"]),
    (["{word}", "", ""], ["{d}", "{m}", "{s}"]),
    (["{word}", ""], ["{d}", "{dm}"]),
    (["{word}", "分"], ["{d}", "{dm}"]),
]


def spellings(hundredths, **words):
    """Of an angle in hundredths of a second. Decimals are rounded up, to stay in the cell."""

    def decimal(number, digits):
        scaled = -(-number * 10**digits // 1)
        return f"{scaled // 10**digits:02}.{scaled % 10**digits:0{digits}}"

    d, rest = divmod(hundredths, 360000)
    m, s = divmod(rest, 6000)
    dm = decimal(Fraction(rest, 6000), 6)
    return words | {
        "d": d,
        "m": m,
        "s": s / 100,
        "whole": s // 100,
        "part": s % 100,
        "dm": dm,
        "dd": decimal(Fraction(hundredths, 360000), 8),
        "dotted": f"{d}.{m:02}{s:04}".rstrip("0").rstrip("."),  # as Excel leaves it
        "dotted_minutes": f"{d}.{dm.replace('.', '')}".rstrip("0").rstrip("."),
    }


@settings(max_examples=30)
@given(st.integers(20 * 360000, 48 * 360000 - 1), st.integers(118 * 360000, 150 * 360000 - 1))
@example(35 * 360000 + 3000, 139 * 360000 + 4500)  # a cell's corner
@example(35 * 360000 - 1, 139 * 360000 - 1)
def test_every_spelling_gives_the_same_cell(north, east):
    cell = (3359 - (north - 20 * 360000) // 3000, (east - 118 * 360000) // 4500)
    both = [
        spellings(north, side="N", word="北緯", name="lat"),
        spellings(east, side="E", word="東経", name="lon"),
    ]
    for spelling in IN_ONE_CELL:
        lat, lon = (spelling.format(**each) for each in both)
        found = locate([lat, lat.translate(WIDE)], [lon, lon.translate(WIDE)])
        assert list(found.values()) == [cell, cell], (lat, lon)
    for titles, cells in UNDER_TITLES:
        header, row = ([f.format(**each) for each in both for f in fs] for fs in (titles, cells))
        found = locate(points=pd.DataFrame([row], columns=header))
        assert list(found.values()) == [cell], (header, row)


@pytest.mark.parametrize(
    "lat",
    [
        *("34°60′", "34°28′60″", "346045", "34.5°30′", "34°28.5′30″", "34度45秒", "34 28 45 10"),
        *("S34.5", "34.5S", "34°28'45\"S", "南緯34度", "-34 28 45", "E34.5", "nan", "", "34284512"),
    ],
)
def test_what_is_no_latitude_in_japan_is_refused(lat):
    with pytest.raises(UsageError, match=r"not a latitude|outside the grid"):
        locate(lat, "132.49")


def test_the_tokyo_datum_is_shifted_as_proj_shifts_it():
    lon, lat = np.random.default_rng(1).uniform((124, 24), (146, 46), (200, 2)).T
    proj = pyproj.Transformer.from_pipeline("urn:ogc:def:coordinateOperation:EPSG::15483")
    np.testing.assert_allclose(from_tokyo(lon, lat)[::-1], proj.transform(lat, lon), 0, 1e-8)


@pytest.mark.parametrize(
    ("name", "system"),
    [
        ("3系", "JGD2011 / Japan Plane Rectangular CS III"),
        ("第Ⅲ系", "JGD2011 / Japan Plane Rectangular CS III"),
        ("平面直角座標系３系", "JGD2011 / Japan Plane Rectangular CS III"),
        ("平面直角座標 第十九系", "JGD2011 / Japan Plane Rectangular CS XIX"),
        ("日本測地系2011 IX系", "JGD2011 / Japan Plane Rectangular CS IX"),
        ("JGD2000 1系", "JGD2000 / Japan Plane Rectangular CS I"),
        ("12系（旧日本測地系）", "Tokyo / Japan Plane Rectangular CS XII"),
        ("日本測地系", "Tokyo"),
        ("世界測地系", "JGD2011"),
    ],
)
def test_systems_by_their_japanese_names(name, system):
    assert pyproj.CRS(japanese_system(name)).name == system


@pytest.mark.parametrize(
    "name", ["20系", "0系", "3", "平面直角座標系", "世界測地系 平面直角座標系"]
)
def test_a_zone_is_never_guessed(name):
    assert japanese_system(name) is None
