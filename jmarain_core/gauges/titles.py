"""What the columns of a table of annual maxima hold, from titles that may take several rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from jmarain_core.answers.description import FIXED_DAYS
from jmarain_core.errors import UsageError
from jmarain_core.language import say
from jmarain_core.tables.headers import stacked
from jmarain_core.tables.notes import about, listed
from jmarain_core.text import plain

YEAR_ROLES = ("western year", "year", "date")  # in order of preference
PLACE_ROLES = ("basin", "point", "name", "mesh")
ERAS = "明治|大正|昭和|平成|令和"
SUMMARY = re.compile(r"(平均|最大|最小|合計|計|標準偏差|中央)値?|mean|average|max|min|total|sum")

_ROLES = {
    "western year": r"西暦年?|年度?\(西暦\)|西暦\(年\)",
    "year": rf"(観測|発生|生起|統計|対象)?年[度次]?(\(.*\))?|和暦(年|\(年\))?|({ERAS})(年|\(年\))?"
    r"|(water|fiscal)?(year|yr)(\(.*\))?|period",
    "date": r"(生起|発生|観測)?年月日|date",
    "era": r"元号|年号|era",
    "basin": r"basin(name)?|流域名?",
    "point": r"(point|station|site|gauge)(name)?|(観測)?地点名?|観測[所点局]名?",
    "name": r"name|名前|名称",
    "mesh": r"mesh",
    "hours": r"hours?(\(h\))?|(duration|(降雨)?継続時間|時間)\(?(h|hr|hours?|時間)?\)?",
    "minutes": r"minutes|(duration|(降雨)?継続時間|時間)\(?(min|minutes|分)\)?",
    "start": r"start",
    "time": r"time",
    "time_of_maximum": r"timeofmaximum",
    "missing_hours": r"missinghours",
    "windows": r"windows",
    "of a store": r"areakm2|leftoutmm",
    "unused": r"lat|lon|no\.?|番号|順位|rank|daystart",
}
_RAIN = (
    r"年最[大多]値?|最[大多]値?|降[水雨]量?|雨量|の|annual|max(imum|ima)?\.?|rain(fall)?"
    r"|precip(itation)?|depth|value|mm|ミリ"
)
_DURATION = re.compile(
    r"[rp]?(?P<count>\d+(\.\d+)?)?((?P<hours>時間?|h|hrs?|hours?|hourly)"
    r"|(?P<minutes>分間?|min(ute)?s?)|(?P<days>日間?|d|days?|daily))"
)
# Totals, and counts of the days or hours with rain, are never maxima.
_NOT_MAXIMA = re.compile(
    r"合計|日数|^total|降[水雨](日|時間)(?!.*(最[大多]|量|mm))|rain(fall)?(day|hour)s?(?!.*(max|mm))$"
)
_QUALITY = r"品質(情報)?|記号|quality|flag|mark"


@dataclass
class Depths:
    """A column of depths. Its `hours` are None where its title does not give them."""

    at: int
    title: str
    hours: float | None = None
    windows: str = ""
    station: str = ""
    marks: list[int] = field(default_factory=list)  # columns that may hold its quality marks
    codes: int | None = None  # the column of JMA's 品質情報


@dataclass
class Layout:
    roles: dict[str, int]
    titles: list[str]
    depths: list[Depths]
    unread: list[str]

    def first_of(self, roles: Sequence[str]) -> str | None:
        return next((role for role in roles if role in self.roles), None)


@lru_cache(maxsize=4096)
def role_of(title: str) -> str | None:
    return next((role for role, words in _ROLES.items() if re.fullmatch(words, _key(title))), None)


def untitled_years(cells: list[str]) -> int | None:
    """The column of years, if these are titles of rain that leave one blank before them."""
    first = next((at for at, cell in enumerate(cells) if cell), 0)
    has_rain = first and any(duration_in(cell) or not _bare(cell) for cell in cells if cell)
    return first - 1 if has_rain else None


def duration_in(title: str) -> tuple[float, str] | None:
    """The hours that a title such as 年最大24時間雨量(mm) or 10min names, and their windows."""
    bare = _bare(title)
    hourly_rate = bare.endswith(("/h", "/hr"))
    if not (match := _DURATION.fullmatch(re.sub("/hr?$", "", bare))):
        return None
    # 日 or 時 alone is part of a date, and "days" are counted.
    is_no_duration = bare == _key(title) or bare.endswith("s") or _NOT_MAXIMA.search(_key(title))
    if is_no_duration and not match["count"] and bare not in ("daily", "hourly"):
        return None
    count = float(match["count"] or 1)
    hours = count * 24 if match["days"] else count / 60 if match["minutes"] else count
    if not hours or (hourly_rate and hours != 1):
        return None
    return hours, FIXED_DAYS if match["days"] else ""


def read_layout(above: list[str], header: list[list[str]], where: str) -> Layout:
    """`header` is the row that names the year and those below it, and `above` the row over it."""
    roles: dict[str, int] = {}
    for at, cell in enumerate(header[0]):
        if role := role_of(cell):
            roles.setdefault(role, at)
    if not set(roles) & set(YEAR_ROLES):
        if (years := untitled_years(header[0])) is None:
            raise UsageError(about(where, say("no column gives the years. Title it year or 年.")))
        roles["year"] = years
    grouped = any(duration_in(cell) or _NOT_MAXIMA.search(_key(cell)) for cell in above[1:])
    titles = [" ".join(parts) for parts in stacked([above] * grouped + header, merged=True)]
    named, unnamed, others = [], [], []
    for at, title in enumerate(titles):
        if role_of(header[0][at]):
            continue
        if duration := duration_in(title):
            named.append(Depths(at, title, *duration))
        elif title and not _bare(title):
            unnamed.append(Depths(at, title))
        else:
            others.append(at)
    if not (depths := named or unnamed):
        problem = say(
            "no column holds maxima in mm (there are {titles}). "
            "Give a column a title such as maximum_mm, 24h, 24時間, 10分 or 日雨量.",
            titles=listed(filter(None, titles)),
        )
        raise UsageError(about(where, problem))
    year = next(role for role in YEAR_ROLES if role in roles)
    if year in map(role_of, header[0][max(depths[0].at, roles[year]) + 1 :]):
        raise UsageError(about(where, say("tables stand side by side. Give each row one year.")))
    if not grouped and all(above[each.at] for each in depths) and not above[0]:
        for each in depths:  # as in JMA's downloads
            each.station = above[each.at]
    for each in depths:
        _find_marks(each, titles, others)
    read = {at for each in depths for at in (each.at, each.codes)}
    spare = [each.at for each in unnamed] + others
    return Layout(roles, titles, depths, [titles[at] for at in sorted(spare) if at not in read])


def _find_marks(depths: Depths, titles: list[str], others: list[int]) -> None:
    """Take the columns that follow one of depths and that belong to it."""
    at = depths.at + 1
    while at in others:
        depths.marks.append(at)
        rest = _key(titles[at]).removeprefix(_key(depths.title))
        if re.fullmatch(_QUALITY, rest):
            depths.codes = at
        elif rest and rest == _key(titles[at]):
            break
        at += 1


def _key(title: str) -> str:
    return re.sub(r"[\s_\u200b-]", "", plain(title).lower()).replace("[", "(").replace("]", ")")


def _bare(title: str) -> str:
    """Without the words for rain, and the slashes that join a title's parts. mm/h is a unit."""
    return re.sub(rf"{_RAIN}|[()]", "", re.sub(r"(?<!mm)/(?!hr?\b)", "", _key(title)))
