"""What is typed in the search box: a basin, a region, a position or a mesh code."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from jmarain_core.errors import UsageError
from jmarain_core.language import say
from jmarain_core.places.angles import read_angle
from jmarain_core.places.mesh import Cell, cell_at
from jmarain_core.places.points import locate
from jmarain_core.places.regions import region_box
from jmarain_core.tables.notes import listed
from jmarain_core.text import plain

_LONGEST = 200
_BETWEEN = " ,、;/()[]"
# Anywhere but inside a number, or after its sign.
_CUT = re.compile(r"(?<![\d.\-−])|(?<=\d)(?![\d.])")
_LABEL = re.compile(r"(?:(lat(?:itude)?|緯度)|lo?ng?(?:itude)?|経度) ?[:=]? ?", re.IGNORECASE)


def find(typed: str, basins: Sequence[str]) -> dict[str, object]:
    """A cell, the index of one of `basins`, or a region's box."""
    text, names = plain(typed[:_LONGEST]), [_folded(name) for name in basins]
    if _folded(text) in names:  # first, since a basin's name may be a number
        return {"basin": names.index(_folded(text))}
    with suppress(UsageError):
        return {"box": region_box(text)}
    try:
        if cell := _cell(text):
            return {"cell": {"row": cell[0], "col": cell[1]}}
    except UsageError:
        if not any(_folded(text) in name for name in names):
            raise
    alike = [index for index, name in enumerate(names) if text and _folded(text) in name]
    if len(alike) == 1:
        return {"basin": alike[0]}
    if alike:
        some = listed((basins[index] for index in alike), 5)
        raise UsageError(say("Several basins match: {names}. Type more of the name.", names=some))
    raise UsageError(
        say(
            "No such place was found. Give a mesh code such as 53394547, a position such as "
            "35.70, 139.71, or the name of a region or basin."
        )
    )


def _cell(text: str) -> Cell | None:
    """None if it is neither a position nor a code. One that is wrong gets its own error."""
    cells, faults = set(), []
    for lat, lon in _positions(text):
        try:
            cells.add(cell_at(lat, lon))
        except UsageError as fault:
            faults.append(fault)
    if len(cells) > 1:
        raise UsageError(
            say("This can be read in several ways. Put a comma between latitude and longitude.")
        )
    if cells:
        return cells.pop()
    try:
        return next(iter(locate(mesh=text).values()))
    except UsageError:
        if re.fullmatch(r"\d[\d\-]*", text):
            raise
    if faults:
        raise faults[0]
    return None


def _positions(text: str) -> Iterator[tuple[float, float]]:
    """Each way to cut the text into a latitude and a longitude, in either order."""
    text = _LABEL.sub(lambda label: "緯度" if label[1] else "経度", text)
    cuts = [cut.start() for cut in _CUT.finditer(text)]
    # Cuts at a comma and a space come first, as they give the most telling error.
    for at in sorted(cuts, key=lambda at: not text.startswith(", ", at)):
        halves = text[:at].strip(_BETWEEN), text[at:].strip(_BETWEEN)
        for north, east in (halves, halves[::-1]):
            with suppress(UsageError):
                lat = read_angle(north, "latitude").degrees
                lon = read_angle(east, "longitude").degrees
                if abs(lat) <= 90 and abs(lon) <= 180:
                    yield lat, lon


def _folded(name: str) -> str:
    return "".join(plain(name).casefold().split())
