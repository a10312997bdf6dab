"""The daily and hourly CSV files of JMA's 過去の気象データ・ダウンロード."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import chain, islice
from math import nan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jmarain_core.errors import UsageError
from jmarain_core.folding.amounts import check_amounts
from jmarain_core.gauges import dates, marks, titles
from jmarain_core.language import Message, note, say
from jmarain_core.tables.headers import Header, stacked
from jmarain_core.tables.notes import Unusable, about, note_passed_over
from jmarain_core.tables.rows import Row
from jmarain_core.tables.table import Table, title_key

MOST_VALUES = 20_000_000  # a century of hours is 876,600
_STAMP, _QUALITY = "ダウンロードした時刻", "品質情報"
_BESIDE = ("現象なし情報", "均質番号")
_NO_RAIN = "--"  # JMA's sign for 現象なし, in a download that has its marks among the values
_CELLS_AT_ONCE = 2**18


class Element(NamedTuple):
    step: int  # the hours of a row
    hours: float  # of the rain in it, which is less where that is the row's greatest


HOURLY, DAILY = Element(1, 1), Element(24, 24)
_ELEMENTS = {
    "降水量": HOURLY,
    "降水量の合計": DAILY,
    "1時間降水量の最大": Element(24, 1),
    "10分間降水量の最大": Element(24, 1 / 6),
}


class _Column(NamedTuple):
    station: str
    element: Element
    at: int
    quality: int | None


class Piece(NamedTuple):
    """One column of one file."""

    station: str
    element: Element
    times: NDArray[np.int32]  # as `dates` numbers them
    mm: NDArray[np.float32]  # NaN where a value does not count
    lines: NDArray[np.int32]
    at_line: Callable[[int], str]


def has_untitled_dates(titles: list[str]) -> bool:
    """As when the marks are among the values, and the dates are like 2015年7月5日1時."""
    return not titles[0] and any(_key(title) in _ELEMENTS for title in titles if title)


def recognise(table: Table, header: Header) -> tuple[bool, Header]:
    """Whether a table has a row for each hour, day or month, and the header to go on with."""
    first = list(islice(header.body, 20))
    header = header._replace(body=chain(first, header.body))
    if (
        first
        and has_untitled_dates(header.rows[0])
        and (title := dates.title_for(first[0].cells[0]))
    ):
        return True, header._replace(rows=[[title, *header.rows[0][1:]], *header.rows[1:]])
    columns, roles = dates.columns_of(header.rows[0]), set(map(titles.role_of, header.rows[0]))
    if not {"month", *dates.WHOLE_DATES} & set(columns):
        return False, header
    is_stamped = any(row.cells[0].startswith(_STAMP) for row in table.above)
    if is_stamped or "集計開始" in header.rows[0] or not roles & set(titles.YEAR_ROLES):
        return True, header
    # An annual table may give the date of each year's maximum, under the same titles.
    step, keys = dates.step_of(columns) or 24, set(map(_key, header.rows[0]))
    has_rain = any(element.step == step for key, element in _ELEMENTS.items() if key in keys)
    years = {row.cells[columns.get("year", columns.get("date", 0))][:4] for row in first}
    is_long = roles & {*titles.PLACE_ROLES, "hours", "minutes"}
    recurs = len(years) < len(first) or "降水量の合計" in keys
    return has_rain and recurs and not is_long, header


def read_download(table: Table, header: Header, room: int) -> list[Piece]:
    """Each column of rain. There may be `room` more values."""
    when = dates.columns_of(header.rows[0])
    if not (step := dates.step_of(when)):
        raise UsageError(about(table.name, _too_long()))
    stations = table.above[-1].cells if table.above else []
    columns = _columns(table, stations, header.rows, step)
    if (table.length - len(header.rows[1:])) * len(columns) > room:
        raise _too_many(table)
    faults = Unusable(skip=False)
    dated = _dated_rows(table, header.body, dates.reader(when), columns, stations, faults)
    times, lines, values = [], [], []
    has_dashes = False
    while batch := list(islice(dated, _CELLS_AT_ONCE // len(header.rows[0]) + 1)):
        if (room := room - len(batch) * len(columns)) < 0:
            raise _too_many(table)
        rows = [row for _, row in batch]
        times.append(np.array([time for time, _ in batch], np.int32))
        lines.append(np.array([row.line for row in rows], np.int32))
        values.append([_amounts(table, column, rows, faults) for column in columns])
        has_dashes |= any(row.cells[each.at] == _NO_RAIN for each in columns for row in rows)
    faults.settle(usable=0)
    if not times:
        raise UsageError(about(table.name, say("there is a header but no row. Download it again.")))
    every, numbers = np.concatenate(times), np.concatenate(lines)
    if step == 24 and _are_starts_of_longer_periods(every):
        raise UsageError(about(table.name, _too_long()))
    if has_dashes:
        note(about(table.name, say("-- is read as 0 mm, since it is JMA's sign for no rain.")))
    return [
        Piece(column.station, column.element, every, np.concatenate(mm), numbers, table.at_line)
        for column, mm in zip(columns, zip(*values, strict=True), strict=True)
    ]


def _key(title: str) -> str:
    return re.sub(r"[(\[]mm[)\]]|^mm$|[/()]", "", title_key(title))


def _columns(
    table: Table, stations: list[str], header: list[list[str]], step: int
) -> list[_Column]:
    found: dict[tuple[str, Element], int] = {}
    qualities: dict[tuple[str, Element | None], int] = {}
    columns = stacked(header, merged=True)
    keys = ["".join(map(_key, parts)) for parts in columns]
    # A bare 品質情報 is of the element before it, or else of the first.
    station, title = "", next((key for key in keys if key in _ELEMENTS), "")
    for at, key in enumerate(keys):
        if dates.role_of(header[0][at]):
            continue
        station = "".join(stations[at : at + 1]) or station  # a merged cell reaches to the right
        element = _ELEMENTS.get(key)
        if key.endswith(_QUALITY):  # the first is the value's, and a later one may be 平年値's
            qualities.setdefault((station, _ELEMENTS.get(key.removesuffix(_QUALITY) or title)), at)
        elif key not in _BESIDE:
            title = key
        if element and element.step == step and found.setdefault((station, element), at) != at:
            problem = say(
                "two columns hold {title} of one station. Keep every row of JMA's header, and "
                "rename a station that shares its name with another.",
                title=columns[at][0],
            )
            raise UsageError(about(table.at(table.header), problem))
    if not found:
        problem = say(
            "no column holds rain. Download 降水量 by the hour, or 降水量の合計, 1時間降水量の最大 "
            "or 10分間降水量の最大 by the day."
        )
        raise UsageError(about(table.at(table.header), problem))
    return [_Column(*key, at, qualities.get(key)) for key, at in found.items()]


def _dated_rows(
    table: Table,
    rows: Iterator[Row],
    time_of: Callable[[list[str]], int],
    columns: list[_Column],
    stations: list[str],
    faults: Unusable,
) -> Iterator[tuple[int, Row]]:
    passed_over = []
    for row in rows:
        try:
            if row.fault:
                raise UsageError(row.fault)
            yield time_of(row.cells), row
        except UsageError as error:
            words = list(filter(None, row.cells))
            if words[0].startswith(_STAMP) or words == list(filter(None, stations)):
                continue  # the top of another download, in a file that joins several
            has_rain = row.fault or any(row.cells[column.at] for column in columns)
            if row.is_remark or not has_rain or titles.SUMMARY.fullmatch(words[0].lower()):
                passed_over.append(row.line)
            else:
                faults.add(about(table.at(row), error))
    note_passed_over(
        passed_over,
        lambda line: say("{row} has no date, and is passed over.", row=table.at_line(line)),
    )


def _amounts(table: Table, column: _Column, rows: list[Row], faults: Unusable) -> NDArray[Any]:
    amounts, at, quality, hours = [], column.at, column.quality, column.element.hours
    for line, cells, _ in rows:
        try:
            amounts.append(_amount(cells[at], None if quality is None else cells[quality], hours))
        except UsageError as error:
            faults.add(about(table.at_line(line), error))
    return np.array(amounts, np.float32)


@lru_cache(maxsize=2**14)
def _amount(cell: str, code: str | None, hours: float) -> float:
    """NaN unless the value counts. `code` is its 品質情報, if there is such a column."""
    if code is not None and (not code or marks.mark_of_code(code) not in ("", marks.NEARLY)):
        if marks.mark_of_code(code) is None and marks.read_depth(code) is None:
            raise marks.not_a_code(code)
        return nan
    if cell.rstrip(") ") == _NO_RAIN:
        return 0
    depth = marks.read_depth(cell, nines_are_rain=code is not None)
    if depth is None:
        raise UsageError(
            say(
                "{text!r} is not a depth. Write mm like 12.5, or leave it blank if it is missing.",
                text=cell[:80],
            )
        )
    if depth.mark in marks.UNUSABLE:
        return nan
    check_amounts(np.array([depth.mm]), hours)
    return depth.mm


def _are_starts_of_longer_periods(days: NDArray[np.int32]) -> bool:
    """Whether every day is the first of a month, a 旬 or a 半旬."""
    distinct = np.unique(days).astype("M8[D]")
    into_month = (distinct - distinct.astype("M8[M]")).astype(int)
    return len(distinct) > 2 and not (into_month % 5).any()


def _too_long() -> Message:
    return say(
        "its rows are months, ten-day periods (旬) or other runs of days. Download daily values "
        "(日別値) or hourly values (時別値)."
    )


def _too_many(table: Table) -> UsageError:
    problem = say(
        "with it, the downloads hold over {limit:,} values of rain, the limit. Give fewer "
        "stations at a time.",
        limit=MOST_VALUES,
    )
    return UsageError(about(table.name, problem))
