"""Annual maxima in tables: what `maxima` writes as CSV, and gauge records as people keep them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from jmarain_core.errors import UsageError
from jmarain_core.gauges import titles
from jmarain_core.gauges.titles import ERAS, PLACE_ROLES, YEAR_ROLES, Depths, Layout
from jmarain_core.gauges.years import MOST_MISSING, hours_short_of_a_year
from jmarain_core.language import note, say
from jmarain_core.periods.typed import read_year
from jmarain_core.places.layers import point_layers
from jmarain_core.questions.durations import FIXED_DAYS
from jmarain_core.tables.headers import whole_header
from jmarain_core.tables.notes import Unusable, listed
from jmarain_core.tables.reading import Table, read_table
from jmarain_core.tables.rows import Row
from jmarain_core.text import plain

_EXAMPLE = "year,maximum_mm or 年,1時間,24時間"
_NO_VALUE = re.compile(
    r"[-‐−–—―ー/×x#*.…\s]*|欠測?|欠落|未観測|なし|不明|#?n/?a|nan|null|none|missing"
)
_NINES = re.compile(r"(-|9)9{2,}(\.[09]+)?")  # stand for a missing year, unless they have a time
_DEPTH = re.compile(r"\+?(\d+\.?\d*(?:e\+?\d+)?|\.\d+)\s*(?:mm)?\s*([)\]#]?)\s*\*?")
_SUMMARY = re.compile(r"(平均|最大|最小|合計|計|標準偏差|中央)値?|mean|average|max|min|total|sum")
_MARK_OF_CODE = {"": "", "8": "", "5": ")", "4": "]", "2": "#", "1": "#", "0": "#"}


class Entry(NamedTuple):
    place: str
    year: int
    hours: float
    windows: str
    recorded: float
    usable: bool
    incomplete: bool
    missing_hours: float
    time_of_maximum: Any
    where: str


def read_records(sources: Sequence[Any], sheet: str | None) -> xr.Dataset:
    entries: list[Entry] = []
    roles: set[str] = set()
    for source in sources:
        table = read_table(source, titles.is_header, _EXAMPLE, layer=sheet, layers=point_layers())
        layout, rows = _layout(table)
        entries += _entries(table, layout, rows)
        roles |= set(layout.roles)
    frame = _without_clashes(pd.DataFrame(entries))
    dim = "basin" if "basin" in roles else "point"
    frame["maximum"] = frame["recorded"].where(frame["usable"])
    frame["time_of_maximum"] = frame["time_of_maximum"].astype("M8[ns]")
    radar = "missing_hours" in roles and frame["time_of_maximum"].notna().any()
    axes = {
        "year": np.unique(frame["year"]),
        "hours": np.unique(frame["hours"]),
        dim: np.array(frame["place"].unique(), object),
    }
    at = tuple(
        pd.Index(axis).get_indexer(frame[column])
        for axis, column in zip(axes.values(), ("year", "hours", "place"), strict=True)
    )
    annual = xr.Dataset(coords=axes, attrs={"radar": int(radar)})
    blanks = {"incomplete": False, "time_of_maximum": np.datetime64("NaT", "ns")}
    for name in ("maximum", "recorded", "incomplete", "missing_hours", "time_of_maximum"):
        values = np.full([len(axis) for axis in axes.values()], blanks.get(name, np.nan))
        values[at] = frame[name]
        annual[name] = (tuple(axes), values)
    annual.coords["windows"] = ("hours", frame.groupby(at[1])["windows"].max().to_numpy(object))
    return annual if frame["place"].any() else annual.isel({dim: 0}, drop=True)


def _layout(table: Table) -> tuple[Layout, Iterator[Row]]:
    """The columns, and the rows below a header that may go on for several rows."""
    header = whole_header(table, _goes_on)
    layout = titles.read_layout(header.above, header.rows, table.at(table.header))
    if unread := list(dict.fromkeys(filter(None, layout.unread))):
        note(
            say(
                "{name}: these columns are not read as maxima: {titles}.",
                name=table.name,
                titles=listed(unread),
            )
        )
    return layout, header.body


def _goes_on(header: list[list[str]], cells: list[str]) -> bool:
    dated = (at for at, cell in enumerate(header[0]) if titles.role_of(cell) in YEAR_ROLES)
    below = any(cells[at] not in ("", header[0][at]) for at in dated)
    return not below and not any(_DEPTH.fullmatch(_with_point(cell)) for cell in cells)


def _entries(table: Table, layout: Layout, rows: Iterator[Row]) -> list[Entry]:
    entries: list[Entry] = []
    faults, years = Unusable(skip=False), _Years(layout)
    place, named_by = "", layout.first_of(PLACE_ROLES)
    for row in rows:
        fields = {role: plain(row.cells[at]) for role, at in layout.roles.items()}
        try:
            if row.fault:
                raise UsageError(row.fault)
            year = years.read(fields)
        except UsageError as error:
            numbers = any(re.search(r"\d", row.cells[each.at]) for each in layout.depths)
            summary = any(_SUMMARY.fullmatch(text.lower()) for text in fields.values())
            if row.is_remark or summary or not (numbers or row.fault):
                note(say("{row} is not a year's row, and is passed over.", row=table.at(row)))
            else:
                faults.add(f"{table.at(row)}: {error}")
            continue
        if named_by:  # a name that stands once for the rows below it
            name = row.cells[layout.roles[named_by]]
            place = re.sub(r"^'(?=\s*[=+\-@＝＋－＠])", "", name) or place
        for column in layout.depths:
            try:
                duration, depth = _duration(column, fields), _depth(column, row.cells, fields)
                key = place or column.station, year
                entries.append(Entry._make((*key, *duration, *depth, table.at(row))))
            except UsageError as error:
                faults.add(f"{table.at(row)}: {error}")
    faults.settle(usable=0)
    if not entries:
        raise UsageError(f"{table.name}: there is a header but no year. Add a row for each year.")
    return entries


class _Years:
    """Reads years row by row, since a record names an era once and then counts on in it."""

    def __init__(self, layout: Layout) -> None:
        self.role = layout.first_of(YEAR_ROLES) or ""
        titled = re.search(ERAS, layout.titles[layout.roles[self.role]])
        self.era, self.last = titled[0] if titled else "", 0

    def read(self, fields: dict[str, str]) -> int:
        text, own_era = fields[self.role], fields.get("era", "")
        text = re.sub(r"^([12])[,. ](\d{3})$", r"\1\2", text)  # a number format's thousands
        if self.role == "date":
            text = re.split(r"(?<=[\d元])[-/.年]", text)[0]
        if re.fullmatch(r"\d{4}-\d\d(-\d\d)?", text):
            raise UsageError(f"{text} is not a year. Take the maxima with --by year.")
        if not text:
            raise UsageError("It has no year. Fill the year in, or remove the row.")
        if not re.fullmatch(r"(\d\d?|元)(年度?)?", text):
            year = read_year(text)
            era = re.match(rf"{ERAS}|[MTSHR]", text, re.IGNORECASE)
            self.era = era[0] if era else ""
        else:
            self.era = own_era or self.era
            year = read_year(self.era + text)
            if not (own_era or self.last - 1 <= year <= date.today().year):
                raise UsageError(f"The era of the year {text} is not clear. Write it like 平成2.")
        self.last = year
        return year


def _duration(column: Depths, fields: dict[str, str]) -> tuple[float, str]:
    if column.hours:
        return column.hours, column.windows
    unit = next((unit for unit in ("hours", "minutes") if unit in fields), None)
    if not unit:
        return np.nan, ""
    text = _with_point(fields[unit])
    found = titles.duration_in(text + unit) if text else None
    if not (found := found or titles.duration_in(f"{text} rain")):
        raise UsageError(f"{text!r} is not a duration. Write it like 24, 24時間 or 10分.")
    return found[0], fields.get("windows", found[1])


def _depth(
    column: Depths, cells: list[str], fields: dict[str, str]
) -> tuple[float, bool, bool, float, Any]:
    """The depth, whether it may be used, whether its year has gaps, their hours, and its time."""
    text = _with_point(cells[column.at])
    nines = _NINES.fullmatch(text) and not fields.get("time_of_maximum")
    if nines or _NO_VALUE.fullmatch(text.rstrip(")] ")):
        depth, marks = np.nan, {text[-1:]}
    elif match := _DEPTH.fullmatch(text):
        depth, marks = float(match[1]), {match[2]}
    else:
        raise UsageError(
            f"{cells[column.at]!r} under {column.title} is not a depth. Write mm like 123.5, or "
            "leave it blank for a missing year."
        )
    marks |= {plain(cells[at]) for at in column.marks}
    if column.codes is not None and (code := plain(cells[column.codes])) not in (")", "]", "#"):
        if code not in _MARK_OF_CODE:
            raise UsageError(f"{code!r} is not one of JMA's marks of quality: ) ] # 8 5 4 2 1 0.")
        marks.add(_MARK_OF_CODE[code])
    missing, cut = _gaps(fields)
    usable = not marks & {"]", "#"} and cut <= MOST_MISSING
    time = None
    with suppress(ValueError):  # it is only shown
        time = _time(fields.get("time_of_maximum", ""))
    return depth, usable, bool(marks & {")", "]"}) or missing > 0, missing, time


def _with_point(cell: str) -> str:
    """1,050.5 has thousands, since no year's maximum is 1.05 mm, and 95,5 a decimal comma."""
    text = re.sub(r"^(\d),(\d{3})(?!\d)", r"\1\2", plain(cell).lower())
    return re.sub(
        r"^(\d+),(\d+)", lambda at: at[0] if len(at[2]) == 3 else f"{at[1]}.{at[2]}", text
    )


def _gaps(fields: dict[str, str]) -> tuple[float, float]:
    """All the hours that a year lacks, NaN if unknown, and those of them outside its bounds."""
    try:
        missing = float(fields.get("missing_hours", "").replace(",", "") or "nan")
    except ValueError:
        raise UsageError(f"{fields['missing_hours']!r} is not a number of hours.") from None
    if not (fields.get("start") and fields.get("time")):
        return missing, 0
    try:
        bounds = _time(fields["start"]), _time(fields["time"])
    except ValueError:
        raise UsageError("Its start and time are not like 2014-01-01T00:00+09:00.") from None
    cut = hours_short_of_a_year(*bounds)
    return (cut if np.isnan(missing) else missing + cut), cut


def _time(text: str) -> np.datetime64:
    time = pd.Timestamp(text)
    time = time if time.tzinfo else time.tz_localize("Asia/Tokyo")
    return np.datetime64("NaT") if pd.isna(time) else time.tz_convert(None).to_datetime64()


def _without_clashes(frame: pd.DataFrame) -> pd.DataFrame:
    fixed = frame["windows"] == FIXED_DAYS
    sliding = frame.loc[~fixed & frame["recorded"].notna(), "hours"]
    if (spare := fixed & frame["hours"].isin(sliding)).any():
        keys = ["place", "year", "hours"]
        if frame[spare].merge(frame[~fixed], on=keys).empty:
            raise UsageError(
                f"{frame['where'][spare].iloc[0]}: these maxima are of fixed days, and other years "
                "or places have sliding windows. Analyse the two apart."
            )
        hours = listed(f"{hours:g}" for hours in frame["hours"][spare].unique())
        note(
            say(
                "The maxima of fixed days (日雨量) are left out for the sliding ones of {hours} hours.",
                hours=hours,
            )
        )
        frame = frame[~spare]
    if frame["hours"].isna().any() and frame["hours"].notna().any():
        where = frame["where"][frame["hours"].isna()].iloc[0]
        raise UsageError(
            f"{where}: no duration is given, as elsewhere it is. Add a column `hours`."
        )
    for _, twice in frame[frame.duplicated(["place", "year", "hours"], keep=False)].groupby("year"):
        places = " and ".join(twice["where"].unique()[:2])
        raise UsageError(
            f"{places}: {twice['year'].iloc[0]} has two maxima for one place and duration. Keep "
            "one, or tell them apart by a column `name` or `hours`."
        )
    return frame
