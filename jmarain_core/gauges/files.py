"""Opening gauge files, each as far as its header."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from jmarain_core.errors import UsageError
from jmarain_core.gauges import dates, marks, titles
from jmarain_core.gauges.downloads import has_untitled_dates
from jmarain_core.language import say
from jmarain_core.places.layers import point_layers
from jmarain_core.tables.headers import Header, whole_header
from jmarain_core.tables.reading import read_table, without_sidecars
from jmarain_core.tables.table import Table
from jmarain_core.text import describe_size

# A century of hours at ten stations, with all their marks, is 100 MB.
_LARGEST, _LARGEST_IN_ALL = 128 * 2**20, 512 * 2**20
_TITLED, _UNTITLED = 2, 1  # how surely a row is the header


def open_tables(
    sources: Sequence[Any], example: str, sheet: str | None = None
) -> Iterator[tuple[Table, Header]]:
    sources = without_sidecars(sources)
    if sum(min(_size(source), _LARGEST) for source in sources) > _LARGEST_IN_ALL:
        raise UsageError(
            say(
                "The gauge files are over {size} in all, the limit. Give fewer stations at a time.",
                size=describe_size(_LARGEST_IN_ALL),
            )
        )
    for source in sources:
        table = read_table(
            source, _is_header, example, layer=sheet, layers=point_layers(), largest=_LARGEST
        )
        yield table, whole_header(table, _goes_on)


def _size(source: Any) -> int:
    with suppress(OSError, ValueError):  # reading it will say why
        return os.path.getsize(source) if isinstance(source, str | os.PathLike) else 0
    return 0


def _is_header(cells: list[str]) -> int:
    filled = list(filter(None, cells))
    if len(filled) > 1 and any(_is_dated(cell) for cell in filled):
        return _TITLED
    is_untitled = titles.untitled_years(cells) is not None or has_untitled_dates(cells)
    return _UNTITLED if is_untitled else 0


def _is_dated(title: str) -> bool:
    return titles.role_of(title) in titles.YEAR_ROLES or dates.role_of(title) in dates.WHOLE_DATES


def _goes_on(header: list[list[str]], cells: list[str]) -> bool:
    dated = [at for at, title in enumerate(header[0]) if _is_dated(title)]
    below = any(
        cells[at] not in ("", header[0][at])
        for at in dated or [titles.untitled_years(header[0]) or 0]
    )
    return not below and not any(map(marks.is_depth, cells))
