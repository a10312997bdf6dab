"""Named points, as arguments or in a CSV file as Excel saves it."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from jmarain_core.errors import UsageError
from jmarain_core.places.mesh import Cell, cell_at, cell_of_mesh, mesh_code

Angles = Any
Codes = Any
Points = str | PathLike[str] | Mapping[str, tuple[float, float] | str | int]

_LARGEST_FILE = 64 * 2**20
_FAULTS_LISTED = 10
_HEADERS = {
    "lat": r"lat(itude)?(deg|dd)?|緯度|北緯",
    "lon": r"(lon|long|lng|longitude)(deg|dd)?|経度|東経",
    "mesh": r"mesh3?(code|id)?|(3次|三次|第3次|1km|基準地域|基準|地域)?メッシュ(コード|番号|id)?",
    "name": r"(point|station|site|place)?name|(観測)?(地点|所|点|局|施設)?名称?|名前|地名",
    "label": r"point|station|site|place|location|label|観測地点|地点|観測所|観測点|場所",
    "id": r"(point|station|site)?(id|no|code)|(地点|観測所)?(番号|コード|id)",
}
_NUMBER = r"\d+(?:\.\d*)?"
_ANGLE = re.compile(
    rf"(?:北緯|東経|[NE+])?\s*(-?{_NUMBER}(?:E[+-]?\d+)?)\s*"
    rf"(?:[°度:]\s*(?:({_NUMBER})\s*(?:['′’分:]\s*(?:({_NUMBER})\s*(?:[\"”秒]|′′|'')?)?)?)?)?\s*[NE]?",
    re.IGNORECASE,
)


def locate(
    lat: Angles | None = None,
    lon: Angles | None = None,
    mesh: Codes | None = None,
    points: Points | None = None,
    *,
    name_field: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    skip_unusable: bool = False,
) -> dict[str, Cell]:
    """The cells of the points, by name. A point with no name takes its mesh code."""
    ways = (lat is not None) + (mesh is not None) + (points is not None)
    if ways != 1 or (lat is None) != (lon is None):
        raise UsageError("Give one of: a latitude with a longitude, a mesh code, or points.")
    if points is None:
        lat, lon, mesh = (each[-1] if isinstance(each, list) else each for each in (lat, lon, mesh))
        lat, lon = (each and float(each) for each in (lat, lon))
        cell = cell_of_mesh(mesh or "") if lat is None or lon is None else cell_at(lat, lon)
        return {mesh_code(*cell): cell}
    if not isinstance(points, Mapping):
        return read_points(Path(points))
    if not points:
        raise UsageError("There are no points. Give names with (lat, lon) or mesh codes.")
    cells = {}
    for name, at in points.items():
        try:
            cells[str(name)] = cell_at(*at) if isinstance(at, tuple | list) else cell_of_mesh(at)
        except UsageError as error:
            raise UsageError(f"{name}: {error}") from None
    return cells


def distinct(names: Iterable[str]) -> list[str]:
    """Number the repeats of a name, "A (2)", so that each place can be selected."""
    taken: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for name in names:
        unique = name
        while unique in taken:
            repeats[name] = repeats.get(name, 1) + 1
            unique = f"{name} ({repeats[name]})"
        taken[unique] = None
    return list(taken)


def read_points(path: Path) -> dict[str, Cell]:
    text = _text(path)
    header, columns, rows = _table(path, text)
    names, cells, faults = [], [], []
    for line, row in rows:
        if not "".join(row).strip() or row == header:
            continue
        fields = {key: row[at].strip() if at < len(row) else "" for key, at in columns.items()}
        try:
            if "".join(row[len(header) :]).strip():
                raise UsageError("It has more fields than the header. Quote those with commas.")
            if "\n" in "".join(row) and text.count('"') % 2:
                raise UsageError("A quote before this line is never closed. Close or remove it.")
            cells.append(_cell(fields))
        except UsageError as error:
            if not row[0].lstrip().startswith("#"):
                faults.append(f"{path}, line {line}: {error}")
        else:
            named = (fields.get(key) for key in ("name", "label", "id"))
            names.append(next(filter(None, named), mesh_code(*cells[-1])))
    if faults:
        more = len(faults) - _FAULTS_LISTED
        raise UsageError("\n".join(faults[:_FAULTS_LISTED] + [f"And {more} more."] * (more > 0)))
    if not cells:
        raise UsageError(f"{path}: there is a header but no point. Add a row for each point.")
    return dict(zip(distinct(names), cells, strict=True))


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}. Give a CSV file of points.") from None
    if len(data) > _LARGEST_FILE:
        raise UsageError(f"{path}: over {_LARGEST_FILE // 2**20} MB. Give a CSV file of points.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UsageError(f"{path}: this is a workbook or archive. In Excel, save it as CSV.")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-32" if data.startswith(codecs.BOM_UTF32_LE) else "utf-16"]
    elif data.rstrip(b"\0").count(0) > len(data) / 10:  # UTF-16 without its mark
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8", "cp932"]
    readable = 0
    for encoding in encodings:
        try:
            return data.decode(encoding).replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
        except UnicodeDecodeError as error:
            readable = max(readable, error.start)
    line = data.count(b"\n", 0, readable) + 1
    raise UsageError(
        f"{path}, line {line}: the text is not UTF-8, UTF-16 or CP932. Save it as CSV UTF-8."
    )


def _table(path: Path, text: str) -> tuple[list[str], dict[str, int], list[tuple[int, list[str]]]]:
    """The first row that names a place's columns, those columns, and the numbered rows below."""
    for delimiter in ",\t;|":
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        try:
            rows = [(reader.line_num, row) for row in reader]
        except csv.Error as error:
            raise UsageError(f"{path}, line {reader.line_num}: {error}. Save it as CSV.") from None
        for at, (line, row) in enumerate(rows[:100]):
            found = [(_column(title), index) for index, title in enumerate(row)]
            keys = [key for key, _ in found]
            if "mesh" in keys or {"lat", "lon"} <= set(keys):
                if any(keys.count(key) > 1 for key in ("lat", "lon", "mesh")):
                    raise UsageError(
                        f"{path}, line {line}: two columns give the same part of a place. "
                        "Remove or rename one."
                    )
                return row, {key: index for key, index in reversed(found) if key}, rows[at + 1 :]
    first = next((line.strip()[:60] for line in text.splitlines() if line.strip()), "")
    raise UsageError(
        f"{path}: no header names the columns (the file starts with {first!r}). Add a row such as "
        "name,lat,lon or 地点名,緯度,経度 or 地点名,メッシュコード."
    )


def _column(title: str) -> str | None:
    title = re.sub(r"[\s_.#\u200b-]", "", unicodedata.normalize("NFKC", title).lower())
    bare, *notes = re.split(r"[(\[]", title)
    # JMA's lists of stations give 緯度(度) and 緯度(分) in columns of their own.
    for unit, words in (("minutes", "分|min(utes)?"), ("seconds", "秒|sec(onds)?")):
        for key in ("lat", "lon"):
            if re.fullmatch(rf"({_HEADERS[key]})[(\[]?({words})[)\]]?", title):
                return f"{key} {unit}"
    bare = re.sub(r"(?<=[緯経]度)度$", "", bare) if not notes else bare
    return next((key for key, words in _HEADERS.items() if re.fullmatch(words, bare)), None)


def _cell(fields: dict[str, str]) -> Cell:
    code = _plain(fields.get("mesh", ""))
    # Excel's number formats, where they keep all eight digits.
    for shown in (
        r"(\d\d)[,.](\d{3})[,.](\d{3})",
        r"(\d{8})[,.]0+",
        r"(\d)[,.](\d{7})0*[Ee]\+?0*7",
    ):
        if match := re.fullmatch(shown, code):
            code = "".join(match.groups())
    by_code = cell_of_mesh(code) if code else None
    if not fields.get("lat") and not fields.get("lon"):
        if by_code is None:
            raise UsageError("It has no place. Fill in the place, or remove the row.")
        return by_code
    cell = cell_at(_degrees(fields, "lat", "latitude"), _degrees(fields, "lon", "longitude"))
    if by_code not in (None, cell):
        raise UsageError(
            f"The latitude and longitude are in mesh {mesh_code(*cell)}, not {code}. "
            "Correct one of them, or leave it blank."
        )
    return cell


def _degrees(fields: dict[str, str], key: str, title: str) -> float:
    parts = [fields.get(key + unit, "") for unit in ("", " minutes", " seconds")]
    typed = "".join(part + sign for part, sign in zip(parts, "°'\"", strict=True) if part)
    text = typed if parts[1] else parts[0]
    # No angle has thousands, so a comma is a decimal point.
    match = _ANGLE.fullmatch(_plain(text).replace(",", "."))
    degrees, minutes, seconds = (float(part or 0) for part in match.groups()) if match else (0,) * 3
    if not match or minutes >= 60 or seconds >= 60:
        raise UsageError(f"{text!r} is not a {title}. Write it like 35.7008 or 35°42'03\".")
    return degrees + minutes / 60 + seconds / 3600


def _plain(field: str) -> str:
    """Half-width, and without what makes Excel keep a number as text."""
    text = unicodedata.normalize("NFKC", field).replace("\u200b", "").strip().lstrip("'")
    return text[2:-1] if re.fullmatch(r'=".*"', text) else text
