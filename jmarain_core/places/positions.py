"""From a position as it was typed to its cell, keeping track of how it was understood."""

import re
from typing import NamedTuple

from jmarain_core.errors import UsageError
from jmarain_core.language import Message, joined, note, say, say_as
from jmarain_core.places.angles import Angle, Axis, Form, read_angle, read_parts
from jmarain_core.places.datums import from_tokyo
from jmarain_core.places.mesh import Cell, cell_at, cell_of_mesh, centre_of, mesh_code
from jmarain_core.tables.notes import about
from jmarain_core.text import plain

# Excel's number formats, where they keep all eight digits.
_SHOWN_CODE = re.compile(
    r"(\d\d)[,.'](\d{3})[,.'](\d{3})(?:[,.]0+)?|(\d{8})[,.]0+|(\d)[,.](\d{7})0*[Ee]\+?0*7"
)
# One pair of decimal degrees in eight looks like dd.mmss, so five pairs hardly ever all do.
_LIKE_DOTTED, _ENOUGH_ALIKE = re.compile(r"\d+\.([0-5]\d[0-5]\d+|[0-5]\d[0-5]|[0-5]\d?)"), 5
_SHIFTED = say("in the Tokyo datum (日本測地系), and moved to JGD2011")


class Typed(NamedTuple):
    lat: str | list[str] = ""  # or its degrees, minutes and seconds
    lon: str | list[str] = ""
    mesh: str = ""
    tokyo: bool = False
    forms: tuple[Form | None, Form | None] = (None, None)


class Positions:
    def __init__(self, file: str = "") -> None:
        self.cells: list[tuple[str, Cell]] = []
        self._file = file
        self._readings: dict[str, tuple[str, int]] = {}  # its first place, and how many share it
        self._like_dotted: set[Cell] | None = set()
        self._all_whole = True

    def add(self, name: str, typed: Typed) -> None:
        code = plain(typed.mesh)
        if shown := _SHOWN_CODE.fullmatch(code):
            code = "".join(filter(None, shown.groups()))
        by_code = cell_of_mesh(code) if code else None
        readings: list[str] = []
        if any(typed.lat) or any(typed.lon):
            north = _angle(typed.lat, "latitude", typed.forms[0])
            east = _angle(typed.lon, "longitude", typed.forms[1])
            lat, lon = north.degrees, east.degrees
            if reading := max(north.reading or "", east.reading or "", key=len):
                readings.append(reading)
        elif by_code is None:
            raise UsageError(say("It has no place. Fill in the place, or remove the row."))
        else:
            lat, lon = centre_of(*by_code)
        cell = unshifted = cell_at(lat, lon)
        if typed.tokyo:
            lon, lat = from_tokyo(lon, lat)
            cell = cell_at(lat, lon)
            readings.append(_SHIFTED)
        if by_code not in (None, cell, unshifted):
            raise UsageError(
                say(
                    "The latitude and longitude are in mesh {found}, not {code}. "
                    "Correct one of them, or leave it blank.",
                    found=mesh_code(*cell),
                    code=code,
                )
            )
        self.cells.append((name, cell))
        for reading in readings:
            first, count = self._readings.get(reading) or (_whereabouts(name, lat, lon, cell), 0)
            self._readings[reading] = first, count + 1
        self._all_whole &= lat % 1 == lon % 1 == 0
        if self._like_dotted is not None:
            if readings or not all(_LIKE_DOTTED.fullmatch(str(each)) for each in typed[:2]):
                self._like_dotted = None
            elif len(typed.lat) > len("34.28"):
                self._like_dotted.add(cell)

    def tell(self) -> None:
        total = len(self.cells)
        for reading, (first, count) in self._readings.items():
            if count < total:
                said = say(
                    "{count} of {total} positions were read {how}.",
                    count=count,
                    total=total,
                    how=reading,
                )
            elif self._file:
                said = say("positions were read {how}.", how=reading)
            else:
                said = say("Positions were read {how}.", how=reading)
            self._note(joined([said, first]))
        if self._all_whole and self._file:
            self._note(
                say(
                    "every position is in whole degrees. If other columns hold the "
                    "minutes and seconds, title those 分 and 秒."
                )
            )
        if len(self._like_dotted or ()) >= _ENOUGH_ALIKE:
            self._note(
                say(
                    "positions were read as decimal degrees, but every one could be "
                    "dd.mmss. If they are, title the columns 緯度(度.分秒) and 経度(度.分秒)."
                )
            )

    def _note(self, message: Message) -> None:
        note(about(self._file, message) if self._file else message)


def _angle(typed: str | list[str], axis: Axis, form: Form | None) -> Angle:
    return read_angle(typed, axis, form) if isinstance(typed, str) else read_parts(typed, axis)


def _whereabouts(name: str, lat: float, lon: float, cell: Cell) -> str:
    return say(
        "{name} lies at {lat:.5f} N, {lon:.5f} E, in mesh {code}.",
        name=name or say_as("a point", "The first"),
        lat=lat,
        lon=lon,
        code=mesh_code(*cell),
    )
