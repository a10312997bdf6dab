"""A station's record, joined from its downloads, and the greatest rain of each of its years."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmarain_core.answers.description import FIXED_DAYS
from jmarain_core.errors import UsageError
from jmarain_core.gauges import dates
from jmarain_core.gauges.downloads import DAILY, HOURLY, MOST_VALUES, Element, Piece, read_download
from jmarain_core.gauges.records import NO_TIME, Entry
from jmarain_core.gauges.years import NEARLY_WHOLE
from jmarain_core.language import note, say
from jmarain_core.tables.headers import Header
from jmarain_core.tables.notes import listed
from jmarain_core.tables.table import Table

_USUAL_HOURS = (1, 2, 3, 6, 12, 24)
_DECIMALS = 3  # values are kept as float32, and sums of tenths must come out as tenths


@dataclass(frozen=True)
class Series:
    station: str
    element: Element
    first: int  # the first day or hour of the files, as `dates` numbers them
    mm: NDArray[np.float64]  # for it and each one after it, NaN where missing
    at_line: Callable[[int], str]  # of its first file


class Downloads:
    """Gathers files in any order."""

    def __init__(self) -> None:
        self.pieces: dict[str, dict[Element, list[Piece]]] = defaultdict(lambda: defaultdict(list))
        self._room = MOST_VALUES

    def add(self, table: Table, header: Header) -> None:
        for piece in read_download(table, header, self._room):
            self.pieces[piece.station][piece.element].append(piece)
            self._room -= len(piece.mm)

    def series(self, station: str, element: Element) -> Series:
        pieces = self.pieces[station][element]
        times = np.concatenate([piece.times for piece in pieces])
        mm = np.concatenate([piece.mm for piece in pieces])
        first, counts = int(times.min()), ~np.isnan(mm)
        whole = np.full(times.max() - first + 1, np.nan, np.float32)
        whole[times[counts] - first] = mm[counts]
        if (differs := counts & (whole[times - first] != mm)).any():
            raise _clash(pieces, times[differs].min())
        exact = whole.astype(np.float64).round(_DECIMALS)
        return Series(station, element, first, exact, pieces[0].at_line)

    def annual_entries(self, hours: Sequence[float]) -> Iterator[Entry]:
        """The maxima of the usual durations, and of those `hours` that the rows add up to."""
        for station, elements in self.pieces.items():
            rivals: dict[float, list[list[Entry]]] = defaultdict(list)
            # Of equals the first is kept: sliding days, and hours that need not start on the hour.
            for element in sorted(elements, key=lambda each: (each == DAILY, each == HOURLY)):
                series = self.series(station, element)
                for duration in _durations(element, hours):
                    rivals[duration].append(list(_years(series, duration)))
            if twice := [f"{duration:g}" for duration, found in rivals.items() if found[1:]]:
                note(
                    say(
                        "{station}: both daily and hourly files give maxima of {hours} hours. "
                        "Those with more years are used. Give one kind of file to choose.",
                        station=station or series.at_line(0),
                        hours=listed(twice),
                    )
                )
            if station and not any(map(any, rivals.values())):
                note(say("{station} has no value that counts, and is left out.", station=station))
            for found in rivals.values():
                yield from max(found, key=lambda years: sum(year.usable for year in years))


def greatest_sum(mm: NDArray[np.float64], length: int) -> float:
    """Of `length` values running, none of which is missing. NaN if there are none such."""
    missing = np.isnan(mm)
    sums, gaps = (np.cumsum(np.append(0, each)) for each in (np.where(missing, 0, mm), missing))
    whole = (sums[length:] - sums[:-length])[gaps[length:] == gaps[:-length]]
    return round(float(whole.max()), _DECIMALS + 1) if whole.size else np.nan


def _durations(element: Element, hours: Sequence[float]) -> list[float]:
    if element not in (HOURLY, DAILY):
        return [element.hours]
    wanted = {*_USUAL_HOURS, *hours}
    return sorted(each for each in wanted if 0 < each <= 8784 and each % element.step == 0)


def _years(series: Series, hours: float) -> Iterator[Entry]:
    """From the first year that has a value to the last: a download may begin before its station."""
    step, known = series.element.step, np.flatnonzero(~np.isnan(series.mm))
    if not known.size:
        return
    first, last = (dates.start_of(series.first + at, step).year for at in known[[0, -1]])
    for year in range(first, last + 1):
        start, stop = (dates.first_of_year(each, step) - series.first for each in (year, year + 1))
        mm = series.mm[max(start, 0) : stop]
        present = int(np.count_nonzero(~np.isnan(mm)))
        maximum = greatest_sum(mm, round(hours / series.element.hours))
        yield Entry(
            place=series.station,
            year=year,
            hours=hours,
            windows=FIXED_DAYS if series.element == DAILY else "",
            recorded=maximum,
            usable=present / (stop - start) >= NEARLY_WHOLE and not np.isnan(maximum),
            incomplete=present < stop - start,
            missing_hours=(stop - start - present) * step,
            time_of_maximum=NO_TIME,
            at_line=series.at_line,
            line=0,
        )


def _clash(pieces: list[Piece], time: Any) -> UsageError:
    given = {
        float(piece.mm[at]): piece.at_line(piece.lines[at])
        for piece in pieces
        for at in np.flatnonzero((piece.times == time) & ~np.isnan(piece.mm))
    }
    (one, here), (other, there), *_ = given.items()
    return UsageError(
        say(
            "{time} is given twice, as {one:g} mm ({here}) and as {other:g} mm ({there}). "
            "Keep one, or download the period again.",
            time=dates.spelled(time, pieces[0].element.step),
            one=one,
            here=here,
            other=other,
            there=there,
        )
    )
