"""Which columns of a table give a point's name and position."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from jmarain_core.errors import UsageError
from jmarain_core.language import say
from jmarain_core.places.angles import Axis, Form
from jmarain_core.places.datums import DATUM_WORDS, datums_in
from jmarain_core.places.layers import GEOMETRY_TITLES
from jmarain_core.tables.headers import stacked, whole_header
from jmarain_core.tables.notes import about, listed
from jmarain_core.tables.rows import Row
from jmarain_core.tables.table import Table, title_key

AXES: tuple[Axis, Axis] = ("latitude", "longitude")
NAMES = ("name", "label", "id")  # in order of preference

_PLACE = r"point|station|stn|site|place|gauge|(雨量|水位)?(観測)?(地点|所|点|局|場所|施設)|位置"
_ROLES = {
    "latitude": rf"({_PLACE})?の?(lat(itude)?n?|緯度|北緯)",
    "longitude": rf"({_PLACE})?の?(lon|long|lng|longitude|経度|東経)e?",
    "mesh": r"mesh3?(code|id)?|(第?[3三]次|1km|基準|標準)?(地域)?メッシュ(コード|番号|id)?",
    "name": rf"({_PLACE}|kj|観測|ダム|雨量計)?(name|名称?)|名前|地名",
    "label": rf"{_PLACE}|location|label|index",
    "id": rf"({_PLACE})?(id|no|code|番号|コード)",
    "datum": r"測地系|測地基準系?|測地成果|座標系|(geodetic)?datum|crs|epsg|srid",
    "x": r"(point)?x(座標)?",
    "y": r"(point)?y(座標)?",
}
_UNITS = (r"度|°|deg(rees?)?|d", r"分|['′]|min(utes?)?|m", r"秒|\"|′′|sec(onds?)?|s")
_FORMS: dict[Form, str] = {
    "dd": r"(10|十)進(法|数|表記|度)?|decimal(degrees)?|dd(?!m)|d{4,}|degrees(north|east)",
    "dd.mmss": r"度分秒|d+mmss+|dms|(60|六十)進(法|数|表記)?|°['′](\"|′′)",
    "dd.mm": r"度分|d+mm+",
}
_ENDING = "|".join(f"(?:{words})" for words in (*_FORMS.values(), *_UNITS))
_POSITIONAL = re.compile(
    r"緯|経度|東経|西経|座標|測地|メッシュ|mesh|datum|^[xy分秒]$|^(lat|lon|lng)|(lat|lon)(itude)?$|^wkt$"
)


class Title(NamedTuple):
    role: str | None
    part: int | None = None  # 0 for degrees, 1 for minutes, 2 for seconds
    form: Form | None = None
    unknown: str = ""  # what it says in brackets, and is not understood


@dataclass(frozen=True)
class Columns:
    titles: list[str]
    angles: dict[Axis, list[int]]  # the degrees, and perhaps the minutes and seconds
    forms: dict[Axis, Form | None]
    mesh: int | None
    datum: int | None
    names: list[int]
    doubts: list[str]  # titles that may bear on the position, and were not used
    stray_units: bool  # whether one of those is of minutes or seconds


def is_header(cells: list[str]) -> bool:
    roles = {_title(cell).role for cell in cells if cell}
    return "mesh" in roles or roles >= set(AXES) or roles >= {"x", "y"}


def find_columns(table: Table, name_field: str | None) -> tuple[Columns, Iterator[Row]]:
    """The columns, and the rows that lie below the whole header."""
    titles, rows = _whole_header(table)
    found = [_title(title) for title in titles]
    if tuple(titles[-2:]) == GEOMETRY_TITLES:  # a GIS file's geometry outranks its attributes
        found = [each if each.role in NAMES else Title(None) for each in found[:-2]] + found[-2:]
    elif not {"mesh", *AXES} & {each.role for each in found}:  # as QGIS exports a layer
        axes = {"x": Title("longitude", form="dd"), "y": Title("latitude", form="dd")}
        found = [axes.get(each.role or "", each) for each in found]

    def only(role: str, part: int = 0) -> int | None:
        same = [at for at, each in enumerate(found) if (each.role, each.part or 0) == (role, part)]
        if len(same) > 1:
            problem = say(
                "two columns give the same part of a place ({titles}). Remove or rename one.",
                titles=listed(titles[at] for at in same),
            )
            raise UsageError(about(table.at(table.header), problem))
        return same[0] if same else None

    angles: dict[Axis, list[int]] = {}
    firsts = {axis: at for axis in AXES if (at := only(axis)) is not None}
    most = 3
    for axis in sorted(firsts, key=firsts.__getitem__) if len(firsts) == 2 else ():
        parts = angles[axis] = [firsts[axis]]
        for part in (1, 2):
            at, after = only(axis, part), parts[-1] + 1
            # A bare 分, or the blank under a merged title, follows its degrees. The later angle
            # has no more of these than the earlier, so `lat,lon,min` has none.
            if at is None and part < most and after < len(titles):
                at = after if not titles[after] or found[after][:2] == (None, part) else None
            if at is None:
                break
            parts.append(at)
        most = len(parts)
    mesh = only("mesh")
    if not angles and mesh is None:
        problem = say(
            "no column gives the degrees, among {titles}. Title the columns 緯度,分,秒,経度,分,秒.",
            titles=listed(titles),
        )
        raise UsageError(about(table.at(table.header), problem))
    datums = [at for at, each in enumerate(found) if each.role == "datum"]
    names = [at for role in NAMES for at, each in enumerate(found) if each.role == role]
    if name_field is not None:
        names = [at for at, title in enumerate(titles) if title_key(title) == title_key(name_field)]
        if not names:
            problem = say(
                "there is no column {title!r}. The columns are: {titles}.",
                title=name_field,
                titles=listed(filter(None, titles), 100),
            )
            raise UsageError(about(table.name, problem))
    datum = min(datums, key=lambda at: "座標" in titles[at], default=None)
    used = {*chain(*angles.values()), mesh, datum, *names}
    forms = {axis: found[parts[0]].form for axis, parts in angles.items()}
    doubts = list(_doubts(titles, found, used))
    strays = any(_title(title).part for title in doubts)
    return Columns(titles, angles, forms, mesh, datum, names, doubts, strays), rows


@lru_cache(maxsize=1024)
def _title(text: str) -> Title:
    key = DATUM_WORDS.sub("", title_key(text[:200]).replace("[", "(").replace("]", ")"))
    bare, *remarks = re.split(r"[()/,・:【】]", key)
    for role, words in _ROLES.items():
        ending = f"(?P<ending>{_ENDING})?" if role in AXES else "(?P<ending>)"
        if match := re.fullmatch(f"(?:{words}){ending}", bare):
            return _qualified(role, [match["ending"], *remarks])
    return _qualified(None, [re.sub(r"(?<=\D)\d$", "", bare), *remarks])


def _qualified(role: str | None, remarks: list[str]) -> Title:
    title = Title(role)
    for remark in filter(None, remarks) if role in (*AXES, None) else ():
        parts = [part for part, words in enumerate(_UNITS) if re.fullmatch(words, remark)]
        forms = [form for form, words in _FORMS.items() if re.fullmatch(words, remark)]
        if parts and title.part is not None and parts[0] == title.part + 1 and not title.form:
            title = title._replace(part=None, form="dd.mm")  # 度・分
        elif parts == [2] and title.form == "dd.mm":
            title = title._replace(form="dd.mmss")
        elif parts:
            title = title._replace(part=parts[0])
        elif forms:
            title = title._replace(form=forms[0])
        elif not re.fullmatch(r"(°|度|deg)?[ne]|北緯|東経|単位", remark):
            title = title._replace(unknown=remark)
    return Title(None, unknown=title.unknown) if role is None and title.unknown else title


def _whole_header(table: Table) -> tuple[list[str], Iterator[Row]]:
    """Join a header of several rows, such as 緯度 over 度,分,秒."""
    header = whole_header(table, _gives_units)
    # A name's title is often merged downwards, and its text stays in the upper cell.
    names = [over if _title(over).role in NAMES else "" for over in header.above]
    first = [own or over for own, over in zip(header.rows[0], names, strict=True)]
    return _titles([first, *header.rows[1:]]), header.body


def _titles(rows: list[list[str]]) -> list[str]:
    return ["".join(parts[:1] + [f"({part})" for part in parts[1:]]) for parts in stacked(rows)]


def _gives_units(header: list[list[str]], cells: list[str]) -> bool:
    pairs = zip(_titles(header), cells, strict=False)
    units = [under for over, under in pairs if under and _title(over).role in AXES]
    return bool(units) and all(map(_says_how, units))


def _says_how(cell: str) -> bool:
    """Whether a cell holds a unit, a spelling or a datum, and not a value."""
    title = _title(cell)
    return not title.unknown and bool(title.part is not None or title.form or datums_in(cell))


def _doubts(titles: list[str], found: list[Title], used: set[int | None]) -> Iterator[str]:
    in_time = False
    for at, (title, each) in enumerate(zip(titles, found, strict=True)):
        key = title_key(title)
        in_time = bool(re.fullmatch(r"\(?(時|h|hours?|hh)\)?", key) or (in_time and each.part))
        if at in used:
            if each.role in AXES and each.unknown and title not in GEOMETRY_TITLES:
                yield say("'{remark}' in {title}", remark=each.unknown, title=title)
        elif not in_time and (_POSITIONAL.search(key) or (each.role is None and each.part)):
            yield title
