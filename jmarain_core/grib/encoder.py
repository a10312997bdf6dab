"""Write a field as JMA would, for the demo, the benchmark and tests."""

from datetime import UTC, datetime
from struct import pack

import numpy as np

from jmarain_core.grib.header import ANALYSIS_TEMPLATE, NATIONAL_GRID, Grid
from jmarain_core.grib.runlength import Codes, Lengths, encode_runs

# Tenths of a millimetre for levels 1 to 98.
USUAL_TABLE = (0, 4, *range(10, 771, 10), *range(800, 1301, 50), *range(1400, 2001, 100), 2550)
# Every JMA radar saw echo, and AMeDAS was used.
_USUAL_OPERATIONS = (int("01" * 25, 2), 0, 1)


def encode_message(
    levels: Codes,
    end: datetime,
    *,
    lengths: Lengths | None = None,
    grid: Grid = NATIONAL_GRID,
    table: tuple[int, ...] = USUAL_TABLE,
    scale: int = 1,
    code_bits: int = 8,
    minutes: int = 60,
    production_status: int = 0,
    operations: tuple[int, int, int] = _USUAL_OPERATIONS,
) -> bytes:
    """Pack a field of levels (0 is missing), or with `lengths` the levels of its runs."""
    if lengths is None:
        flat = levels.ravel()
        starts = np.flatnonzero(np.append(True, flat[1:] != flat[:-1]))
        levels, lengths = flat[starts], np.diff(starts, append=flat.size)
    top, cells = int(levels.max()), grid.rows * grid.cols
    stamp = pack(">H5B", *end.astimezone(UTC).timetuple()[:6])
    bodies = {
        1: pack(">HH3B", 34, 0, 2, 1, 0) + stamp + bytes([production_status, 0]),
        3: _grid_definition(grid),
        4: _product_definition(stamp, minutes, operations),
        5: pack(">IHBHH", cells, 200, code_bits, top, len(table))
        + _signed(scale, 1)
        + b"".join(_signed(entry, 2) for entry in table),
        6: b"\xff",
        7: encode_runs(levels, lengths, code_bits, top),
    }
    sections = b"".join(
        pack(">IB", len(body) + 5, number) + body for number, body in bodies.items()
    )
    return b"GRIB\xff\xff\x00\x02" + pack(">Q", len(sections) + 20) + sections + b"7777"


def _signed(value: int, octets: int) -> bytes:
    return (abs(value) | (value < 0) << (8 * octets - 1)).to_bytes(octets)


def _grid_definition(grid: Grid) -> bytes:
    lon_step = round((grid.last_lon - grid.first_lon) / max(grid.cols - 1, 1))
    lat_step = round((grid.first_lat - grid.last_lat) / max(grid.rows - 1, 1))
    return (
        pack(">BIBBH", 0, grid.rows * grid.cols, 0, 0, 0)
        + pack(">BBIBIBI", 4, 0xFF, 0xFFFFFFFF, 1, 63781370, 1, 63567523)  # GRS80
        + pack(">4I", grid.cols, grid.rows, 0, 0xFFFFFFFF)
        + _signed(grid.first_lat, 4)
        + _signed(grid.first_lon, 4)
        + b"\x30"
        + _signed(grid.last_lat, 4)
        + _signed(grid.last_lon, 4)
        + pack(">IIB", lon_step, lat_step, 0)
    )


def _product_definition(stamp: bytes, minutes: int, operations: tuple[int, int, int]) -> bytes:
    return (
        pack(">HH5BHBB", 0, ANALYSIS_TEMPLATE, 1, 200, 0, 150, 0xFF, 0, 10, 0)
        + _signed(-minutes, 4)
        + b"\x01"  # at the surface
        + b"\xff" * 11
        + stamp
        + pack(">BI3BIBI", 1, 0, 1, 2, 0, minutes, 0, 0)  # one accumulation
        + pack(">3Q", *operations)
    )
