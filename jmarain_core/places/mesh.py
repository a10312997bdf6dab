"""Places on the grid: coordinates, third-order mesh codes (JIS X 0410) and boxes.

Rows count from the north and columns from the west. A cell owns its south and west edges.
"""

import math
import re
import unicodedata
from collections.abc import Sequence

from jmarain_core.errors import UsageError
from jmarain_core.grid import (
    COLS,
    COLS_PER_DEGREE,
    EAST,
    NORTH,
    ROWS,
    ROWS_PER_DEGREE,
    SOUTH,
    WEST,
)
from jmarain_core.language import joined, say

Cell = tuple[int, int]
Box = str | Sequence[float]  # west, south, east, north

EXTENT = say(
    "latitudes {south} to {north} N and longitudes {west} to {east} E",
    south=SOUTH,
    north=NORTH,
    west=WEST,
    east=EAST,
)
_SEPARATORS = re.compile(r"[\s\-‐−ー]")
_FIRST_PP, _FIRST_UU = 30, 18  # the first-order digits of the grid's south-west corner
# Most edges are not floats (35 + 1/120), so a place this near one, in cells, is on it: 1 µm.
_ON_EDGE = 1e-9


def mesh_code(row: int, col: int) -> str:
    """The eight-digit code of a cell."""
    if not (0 <= row < ROWS and 0 <= col < COLS):
        raise UsageError(
            say(
                "Row {row}, column {col} is outside the grid. "
                "Rows run from 0 to {rows} and columns from 0 to {cols}.",
                row=row,
                col=col,
                rows=ROWS - 1,
                cols=COLS - 1,
            )
        )
    pp, qr = divmod(ROWS - 1 - row, 80)
    uu, vw = divmod(col, 80)
    return f"{pp + _FIRST_PP}{uu + _FIRST_UU}{qr // 10}{vw // 10}{qr % 10}{vw % 10}"


def cell_of_mesh(code: str | int) -> Cell:
    """The row and column of a code such as 53394547 or 5339-45-47."""
    digits = _SEPARATORS.sub("", unicodedata.normalize("NFKC", str(code)))
    if not (len(digits) == 8 and digits.isascii() and digits.isdigit()):
        finer = re.fullmatch(r"([0-9]{4}[0-7]{2}[0-9]{2})[0-9]{1,3}", digits)
        problem = say(
            "{code!r} is not the mesh code of a 1 km cell, which has eight digits.", code=code
        )
        remedy = (
            say("The cell that holds it is {code}.", code=finer[1])
            if finer
            else say("Give one like 53394547.")
        )
        raise UsageError(joined([problem, remedy]))
    pp, uu = int(digits[:2]), int(digits[2:4])
    q, v, r, w = map(int, digits[4:])
    if q > 7 or v > 7:
        raise UsageError(
            say(
                "{code!r} is not a mesh code: the fifth and sixth digits run from 0 to 7, as in "
                "53394547.",
                code=code,
            )
        )
    row = ROWS - 1 - ((pp - _FIRST_PP) * 80 + 10 * q + r)
    col = (uu - _FIRST_UU) * 80 + 10 * v + w
    if not (0 <= row < ROWS and 0 <= col < COLS):
        raise UsageError(
            say(
                "Mesh {code} is outside the grid. Its first two digits must be from 30 to 71, "
                "and the next two from 18 to 49.",
                code=digits,
            )
        )
    return row, col


def cell_at(lat: float, lon: float) -> Cell:
    """The row and column of the cell that holds a place, given in degrees."""
    lat, lon = float(lat), float(lon)
    if cell := _cell_or_none(lat, lon):
        return cell
    if _cell_or_none(lon, lat):
        raise UsageError(
            say(
                "Latitude {lat:.8g} and longitude {lon:.8g} look swapped. "
                "Give latitude {lon:.8g} and longitude {lat:.8g}.",
                lat=lat,
                lon=lon,
            )
        )
    sentences = [
        say(
            "Latitude {lat:.8g}, longitude {lon:.8g} is outside the grid, which covers {extent}.",
            lat=lat,
            lon=lon,
            extent=EXTENT,
        )
    ]
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        sentences.append(say("Give degrees, such as 35.70 and 139.71."))
    raise UsageError(joined(sentences))


def centre_of(row: int, col: int) -> tuple[float, float]:
    """The latitude and longitude of a cell's centre."""
    return NORTH - (row + 0.5) / ROWS_PER_DEGREE, WEST + (col + 0.5) / COLS_PER_DEGREE


def parse_bbox(box: Box) -> tuple[range, range]:
    """The rows and columns of the cells that a box `W,S,E,N` overlaps, cut to the grid."""
    parts = (
        re.split(r"[\s,、]+", unicodedata.normalize("NFKC", box).strip(" ()[]"))
        if isinstance(box, str)
        else box
    )
    try:
        west, south, east, north = edges = [float(part) for part in parts]
        if not all(abs(edge) <= 360 for edge in edges):
            raise ValueError
    except (TypeError, ValueError):
        raise UsageError(
            say(
                "{box!r} is not a box. Give west, south, east and north in degrees: "
                "139,35,140.5,36.",
                box=box,
            )
        ) from None
    rows, cols = _overlapped(west, south, east, north)
    if rows and cols:
        return rows, cols
    # Latitudes and longitudes of the grid share no value, so any order can be put right.
    south, north, west, east = sorted(edges)
    if north <= 90 and all(_overlapped(west, south, east, north)):
        raise UsageError(
            say(
                "The box {box} is out of order. Give west, south, east, north: {right}.",
                box=_spell(edges),
                right=_spell([west, south, east, north]),
            )
        )
    raise UsageError(
        say(
            "The box {box} holds no part of the grid, which covers {extent}. "
            "Give west, south, east, north, such as 139,35,140.5,36.",
            box=_spell(edges),
            extent=EXTENT,
        )
    )


def _cell_or_none(lat: float, lon: float) -> Cell | None:
    north = (lat - SOUTH) * ROWS_PER_DEGREE + _ON_EDGE
    east = (lon - WEST) * COLS_PER_DEGREE + _ON_EDGE
    return (ROWS - 1 - int(north), int(east)) if 0 <= north < ROWS and 0 <= east < COLS else None


def _overlapped(west: float, south: float, east: float, north: float) -> tuple[range, range]:
    return (
        _between((NORTH - north) * ROWS_PER_DEGREE, (NORTH - south) * ROWS_PER_DEGREE, ROWS),
        _between((west - WEST) * COLS_PER_DEGREE, (east - WEST) * COLS_PER_DEGREE, COLS),
    )


def _between(low: float, high: float, count: int) -> range:
    if low >= high:
        return range(0)
    return range(max(math.floor(low + _ON_EDGE), 0), min(math.ceil(high - _ON_EDGE), count))


def _spell(edges: Sequence[float]) -> str:
    return ",".join(f"{edge:.10g}" for edge in edges)
