"""Annual maxima in tables: what `maxima` writes, and gauge records as people keep them."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from functools import lru_cache
from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jmarain_core.errors import UsageError
from jmarain_core.gauges import marks, titles
from jmarain_core.gauges.titles import ERAS, PLACE_ROLES, SUMMARY, YEAR_ROLES, Depths, Layout
from jmarain_core.gauges.years import MOST_MISSING, hours_short_of_a_year
from jmarain_core.language import say
from jmarain_core.periods.typed import read_year
from jmarain_core.tables.notes import Unusable, about, note_passed_over
from jmarain_core.tables.rows import Row
from jmarain_core.tables.table import Table
from jmarain_core.text import plain

NO_TIME: np.datetime64 = np.datetime64("NaT", "s")
_remembered = lru_cache(maxsize=4096)  # years, durations and bounds recur at every place
_read_year = _remembered(read_year)


class Entry(NamedTuple):
    """The maximum of one place, year and duration."""

    place: str
    year: int
    hours: float
    windows: str
    recorded: float
    usable: bool
    incomplete: bool
    missing_hours: float
    time_of_maximum: Any
    at_line: Callable[[int], str]  # with `line`, where it was read
    line: int


def read_entries(table: Table, layout: Layout, rows: Iterator[Row]) -> Iterator[Entry]:
    faults, years, at_line = Unusable(skip=False), _Years(layout), table.at_line
    place, named_by = "", layout.first_of(PLACE_ROLES)
    passed_over, is_empty = [], True
    for row in rows:
        fields = {role: plain(row.cells[at]) for role, at in layout.roles.items()}
        try:
            if row.fault:
                raise UsageError(row.fault)
            year = years.read(fields)
        except UsageError as error:
            numbers = any(re.search(r"\d", row.cells[each.at]) for each in layout.depths)
            summary = any(SUMMARY.fullmatch(text.lower()) for text in fields.values())
            if row.is_remark or summary or not (numbers or row.fault):
                passed_over.append(row.line)
            else:
                faults.add(about(table.at(row), error))
            continue
        if named_by:  # a name that stands once for the rows below it
            name = row.cells[layout.roles[named_by]]
            place = sys.intern(re.sub(r"^'(?=\s*[=+\-@＝＋－＠])", "", name)) or place
        for column in layout.depths:
            try:
                duration, depth = _duration(column, fields), _depth(column, row.cells, fields)
            except UsageError as error:
                faults.add(about(table.at(row), error))
            else:
                is_empty = False
                key = place or column.station, year
                yield Entry._make((*key, *duration, *depth, at_line, row.line))
    note_passed_over(
        passed_over,
        lambda line: say("{row} is not a year's row, and is passed over.", row=at_line(line)),
    )
    faults.settle(usable=0)
    if is_empty:
        problem = say("there is a header but no year. Add a row for each year.")
        raise UsageError(about(table.name, problem))


class _Years:
    """Reads years row by row, since a record names an era once and then counts on in it."""

    def __init__(self, layout: Layout) -> None:
        self.role = layout.first_of(YEAR_ROLES) or ""
        titled = re.search(ERAS, layout.titles[layout.roles[self.role]])
        self.era, self.last = titled[0] if titled else "", 0

    def read(self, fields: dict[str, str]) -> int:
        text, own_era = fields[self.role], fields.get("era", "")
        text = _without_thousands(text)
        if self.role == "date":
            text = re.split(r"(?<=[\d元])[-/.年]", text)[0]
        if re.fullmatch(r"\d{4}-\d\d(-\d\d)?", text):
            raise UsageError(
                say("{text} is not a year. Take the maxima with --by year.", text=text)
            )
        if not text:
            raise UsageError(say("It has no year. Fill the year in, or remove the row."))
        if not re.fullmatch(r"(\d\d?|元)(年度?)?", text):
            year = _read_year(text)
            era = re.match(rf"{ERAS}|[MTSHR]", text, re.IGNORECASE)
            self.era = era[0] if era else ""
        else:
            self.era = own_era or self.era
            year = _read_year(self.era + text)
            if not (own_era or self.last - 1 <= year <= date.today().year):
                raise UsageError(
                    say("The era of the year {text} is not clear. Write it like 平成2.", text=text)
                )
        self.last = year
        return year


def _without_thousands(count: str) -> str:
    return re.sub(r"^([1-9])[,.' ](\d{3})(?:[,.]0+)?$", r"\1\2", count)


def _duration(column: Depths, fields: dict[str, str]) -> tuple[float, str]:
    if column.hours:
        return column.hours, column.windows
    unit = next((unit for unit in ("hours", "minutes") if unit in fields), None)
    if not unit:
        return nan, ""
    hours, windows = _typed_duration(fields[unit], unit)
    return hours, sys.intern(fields.get("windows", windows))


@_remembered
def _typed_duration(cell: str, unit: str) -> tuple[float, str]:
    text = marks.with_point(cell)
    found = titles.duration_in(text + unit) if text else None
    if not (found := found or titles.duration_in(f"{text} mm")):
        raise UsageError(
            say("{text!r} is not a duration. Write it like 24, 24時間 or 10分.", text=text[:80])
        )
    return found


def _depth(
    column: Depths, cells: list[str], fields: dict[str, str]
) -> tuple[float, bool, bool, float, Any]:
    """The depth, whether it may be used, whether its year has gaps, their hours, and its time."""
    when = fields.get("time_of_maximum", "")
    if not (depth := marks.read_depth(cells[column.at], nines_are_rain=bool(when))):
        raise UsageError(
            say(
                "{text!r} under {title} is not a depth. Write mm like 123.5, or "
                "leave it blank for a missing year.",
                text=cells[column.at][:80],
                title=column.title,
            )
        )
    found = {depth.mark, *(plain(cells[at]) for at in column.marks)}
    if column.codes is not None:
        if (mark := marks.mark_of_code(cells[column.codes])) is None:
            raise marks.not_a_code(cells[column.codes])
        found.add(mark)
    missing, cut = _gaps(*(fields.get(role, "") for role in ("missing_hours", "start", "time")))
    usable = not found & marks.UNUSABLE and cut <= MOST_MISSING
    time = NO_TIME
    with suppress(ValueError):  # it is only shown
        time = _time(when)
    return depth.mm, usable, bool(found & {marks.NEARLY, marks.SHORT}) or missing > 0, missing, time


@_remembered
def _gaps(missing_hours: str, start: str, end: str) -> tuple[float, float]:
    """All the hours that a year lacks, NaN if unknown, and those of them outside its bounds."""
    try:
        missing = float(marks.with_point(_without_thousands(missing_hours)) or "nan")
    except ValueError:
        raise UsageError(say("{text!r} is not a number of hours.", text=missing_hours)) from None
    if not (start and end):
        return missing, 0
    try:
        bounds = _time(start), _time(end)
    except ValueError:
        raise UsageError(say("Its start and time are not like 2014-01-01T00:00+09:00.")) from None
    cut = hours_short_of_a_year(*bounds)
    return (cut if isnan(missing) else missing + cut), cut


@_remembered
def _time(text: str) -> np.datetime64:
    if pd.isna(time := pd.Timestamp(text)):
        return NO_TIME
    time = time if time.tzinfo else time.tz_localize("Asia/Tokyo")
    utc: np.datetime64 = time.tz_convert(None).as_unit("ns").to_datetime64()
    return utc
