"""Sections 1 to 6: what a message says about its field. docs/format.md has the octets."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from jmarain_core import grid
from jmarain_core.errors import OtherProductError
from jmarain_core.grib.framing import Section
from jmarain_core.language import say

MAX_CELLS = 50_000_000  # the real grid has 8,601,600
MAX_CODE_BITS = 16
ANALYSIS_TEMPLATE = 50008
ONE_HOUR_RAINFALL = (0, 1, 200)  # discipline, category, number

_UNIT_SECONDS = {0: 60, 1: 3600, 2: 86400, 13: 1}  # code table 4.4
_NOT_THIS_PRODUCT = say("JMA does not write 解析雨量 that way: use the file from the disc.")


@dataclass(frozen=True)
class Grid:
    """Rows from the north, columns from the west. Corners are cell centres in microdegrees."""

    rows: int
    cols: int
    first_lat: int
    first_lon: int
    last_lat: int
    last_lon: int

    def is_national(self) -> bool:
        """Whether this is the store's grid, however the corners were rounded."""
        ours, theirs = NATIONAL_GRID, self
        corners = ("first_lat", "first_lon", "last_lat", "last_lon")
        return (self.rows, self.cols) == (ours.rows, ours.cols) and all(
            abs(getattr(ours, corner) - getattr(theirs, corner)) <= 1 for corner in corners
        )

    def centres(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Latitudes and longitudes. The stored increments are too coarse to step by."""
        if self.is_national():
            return grid.latitudes(), grid.longitudes()
        return (
            np.linspace(self.first_lat, self.last_lat, self.rows, dtype=np.float64) / 1e6,
            np.linspace(self.first_lon, self.last_lon, self.cols, dtype=np.float64) / 1e6,
        )

    def __str__(self) -> str:
        return say(
            "{rows} rows by {cols} columns, from {north} N {west} E to {south} N {east} E",
            rows=self.rows,
            cols=self.cols,
            north=self.first_lat / 1e6,
            west=self.first_lon / 1e6,
            south=self.last_lat / 1e6,
            east=self.last_lon / 1e6,
        )


NATIONAL_GRID = Grid(grid.ROWS, grid.COLS, 47_995_833, 118_006_250, 20_004_167, 149_993_750)


@dataclass(frozen=True)
class Packing:
    """Template 5.200. Level m stands for `table[m - 1] / 10**scale` mm; level 0 is missing."""

    code_bits: int  # N
    top_level: int  # V
    scale: int  # E
    table: tuple[int, ...]  # M entries


@dataclass(frozen=True)
class Header:
    reference: datetime
    start: datetime
    end: datetime  # the field is the rain of (start, end]
    production_status: int  # 0 operational, 1 test
    operations: tuple[int, int, int]
    grid: Grid
    packing: Packing


def read_header(sections: list[Section]) -> Header:
    by_number = {section.number: section for section in reversed(sections)}
    identification, product = by_number[1], by_number[4]
    _check_product(by_number[0], product)
    if len(sections) > len(by_number):
        raise product.fault("1", say("the message holds several fields"), _NOT_THIS_PRODUCT)
    if by_number[6].unsigned(6) != 255:
        raise by_number[6].fault("6", say("the field has a bitmap"), _NOT_THIS_PRODUCT)
    reference = _read_time(identification, 13)
    start, end = _read_window(product, reference)
    field_grid = _read_grid(by_number[3])
    return Header(
        reference=reference,
        start=start,
        end=end,
        production_status=identification.unsigned(20),
        operations=(product.unsigned(59, 66), product.unsigned(67, 74), product.unsigned(75, 82)),
        grid=field_grid,
        packing=_read_packing(by_number[5], field_grid.rows * field_grid.cols),
    )


def _check_product(indicator: Section, product: Section) -> None:
    template = product.unsigned(8, 9)
    parameter = (indicator.unsigned(7), product.unsigned(10), product.unsigned(11))
    if (template, parameter) != (ANALYSIS_TEMPLATE, ONE_HOUR_RAINFALL):
        raise OtherProductError(
            say(
                "it is another product: template 4.{template}, parameter {parameter}. "
                "Analysed rainfall (解析雨量) has template 4.50008, parameter 0/1/200, and a name "
                "that ends in Prr60lv_ANAL_grib2.bin.",
                template=template,
                parameter="/".join(map(str, parameter)),
            )
        )


def _read_time(section: Section, first: int) -> datetime:
    year = section.unsigned(first, first + 1)
    month, day, hour, minute, second = section.octets(first + 2, first + 6)
    try:
        # Away from datetime's own limits, so that any offset can still be applied.
        if 1000 <= year <= 9000:
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        pass
    stamp = f"{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"
    raise section.fault(f"{first}-{first + 6}", say("the date {stamp} is implausible", stamp=stamp))


def _read_window(product: Section, reference: datetime) -> tuple[datetime, datetime]:
    offset = _read_seconds(product, unit_octet=18)
    length = _read_seconds(product, unit_octet=49)
    end = _read_time(product, 35)
    if not 0 < length <= 366 * 86400:
        raise product.fault(
            "50-53", say("the rain is accumulated over {minutes:g} minutes", minutes=length / 60)
        )
    if (end - reference).total_seconds() != offset + length:
        raise product.fault(
            "35-41",
            say(
                "the times disagree: {minutes:g} minutes from {offset:+g} after "
                "{reference:%Y-%m-%dT%H:%MZ} do not end at {end:%Y-%m-%dT%H:%MZ}",
                minutes=length / 60,
                offset=offset / 60,
                reference=reference,
                end=end,
            ),
        )
    return end - timedelta(seconds=length), end


def _read_seconds(product: Section, unit_octet: int) -> int:
    unit = product.unsigned(unit_octet)
    if unit not in _UNIT_SECONDS:
        raise product.fault(str(unit_octet), say("time unit {unit} is unknown", unit=unit))
    return product.signed(unit_octet + 1, unit_octet + 4) * _UNIT_SECONDS[unit]


def _read_grid(section: Section) -> Grid:
    if template := section.unsigned(13, 14):
        raise section.fault(
            "13-14", say("the grid has template 3.{template}", template=template), _NOT_THIS_PRODUCT
        )
    if section.unsigned(39, 42) not in (0, 0xFFFFFFFF):
        raise section.fault("39-42", say("the grid is not in microdegrees"), _NOT_THIS_PRODUCT)
    if scan := section.unsigned(72):
        problem = say("the scan order is {scan:#04x}, not rows from the north-west", scan=scan)
        raise section.fault("72", problem, _NOT_THIS_PRODUCT)
    cols, rows, cells = section.unsigned(31, 34), section.unsigned(35, 38), section.unsigned(7, 10)
    if not 0 < rows * cols <= MAX_CELLS:
        problem = say(
            "a grid of {rows:,} by {cols:,} is outside the limit of {limit:,} cells",
            rows=rows,
            cols=cols,
            limit=MAX_CELLS,
        )
        raise section.fault("31-38", problem)
    if rows * cols != cells:
        raise section.fault(
            "7-10",
            say(
                "a grid of {rows:,} by {cols:,} claims {cells:,} cells",
                rows=rows,
                cols=cols,
                cells=cells,
            ),
        )
    return Grid(rows, cols, *(section.signed(first, first + 3) for first in (47, 51, 56, 60)))


def _read_packing(section: Section, cells: int) -> Packing:
    if (template := section.unsigned(10, 11)) != 200:
        raise section.fault(
            "10-11",
            say("the packing is template 5.{template}", template=template),
            _NOT_THIS_PRODUCT,
        )
    if (packed := section.unsigned(6, 9)) != cells:
        raise section.fault(
            "6-9",
            say(
                "{packed:,} values are packed for a grid of {cells:,} cells",
                packed=packed,
                cells=cells,
            ),
        )
    bits, top, entries = section.unsigned(12), section.unsigned(13, 14), section.unsigned(15, 16)
    if not 1 <= bits <= MAX_CODE_BITS:
        raise section.fault(
            "12",
            say("codes are {bits} bits wide, not 1 to {limit}", bits=bits, limit=MAX_CODE_BITS),
        )
    if top > entries:
        raise section.fault(
            "13-16",
            say("level {top} is beyond the table of {entries} levels", top=top, entries=entries),
        )
    if top >= 1 << bits:
        raise section.fault(
            "12-14", say("level {top} does not fit a code of {bits} bits", top=top, bits=bits)
        )
    stored = np.frombuffer(section.octets(18, 17 + 2 * entries), ">u2").astype(np.int32)
    table = np.where(stored & 0x8000, 0x8000 - stored, stored)
    return Packing(bits, top, section.signed(17), tuple(table.tolist()))
