"""Which rows of a table are in the Tokyo datum."""

import re
from pathlib import PurePath

from jmarain_core.errors import UsageError
from jmarain_core.language import note, say
from jmarain_core.places.columns import Columns
from jmarain_core.places.datums import JGD2000, JGD2011, TOKYO, datums_in, is_tokyo, japanese_system
from jmarain_core.tables.notes import about
from jmarain_core.tables.rows import Row
from jmarain_core.tables.table import Table

_OF_DATUMS = re.compile("測地|座標|datum")


def crs_is_tokyo(crs: str | None) -> bool | None:
    if crs is None:
        return None
    tokyo = is_tokyo(str(crs))
    if tokyo is None or japanese_system(str(crs)) not in (None, TOKYO, JGD2000, JGD2011):
        raise UsageError(
            say(
                "--crs {crs} is not a datum of latitudes and longitudes. Give 日本測地系 "
                "(EPSG:4301) or 世界測地系 (EPSG:6668). "
                "Points in metres can be read from a GIS file.",
                crs=crs,
            )
        )
    return tokyo


class RowDatums:
    """The first that says: the user, the row, the columns' titles, the lines above them."""

    def __init__(self, table: Table, columns: Columns, given: bool | None) -> None:
        self._table, self._columns, self._given = table, columns, given
        self._default = self._from_header() if given is None else given
        self._any_tokyo = bool(self._default)
        self._unstated: list[int] = []  # lines whose datum is blank or unknown
        self._mentions: list[int] = []  # lines that speak of the Tokyo datum in some other cell

    def is_tokyo(self, row: Row) -> bool:
        if self._given is not None:
            return self._given
        tokyo = self._stated(row)
        self._any_tokyo |= bool(tokyo)
        if tokyo is None and not self._default and _mentions_tokyo(" ".join(row.cells)):
            self._mentions.append(row.line)
        return self._default if tokyo is None else tokyo

    def tell(self) -> None:
        table = self._table
        if self._given is not None or self._default:
            return
        if self._unstated:
            taken = say(
                "no known datum is given, so JGD2011 was taken, in {rows}.",
                rows=table.lines(self._unstated),
            )
            note(about(table.name, taken))
        comments = [row.line for row in table.comments if _mentions_tokyo(" ".join(row.cells))]
        lines = self._mentions + comments
        if lines or (not self._any_tokyo and _mentions_tokyo(PurePath(table.name).name)):
            doubt = say(
                "the Tokyo datum is mentioned, but was not applied ({where}). "
                "If the positions are in it, give --crs 日本測地系.",
                where=table.lines(lines) if lines else say("in its name"),
            )
            note(about(table.name, doubt))

    def _from_header(self) -> bool:
        table, columns = self._table, self._columns
        used = [at for parts in columns.angles.values() for at in parts] or [columns.mesh or 0]
        titled = datums_in(" ".join(columns.titles[at] for at in used))
        found = titled or datums_in(" ".join(cell for row in table.above for cell in row.cells))
        if TOKYO in found and len(found) > 1:
            problem = say(
                "its header names both the Tokyo datum and a later one. "
                "Say which the positions are in: --crs 日本測地系 or --crs 世界測地系."
            )
            raise UsageError(about(table.name, problem))
        return TOKYO in found

    def _stated(self, row: Row) -> bool | None:
        if (at := self._columns.datum) is None:
            return None
        name = row.cells[at]
        tokyo = is_tokyo(name)
        # A column titled 座標系 may give the zone of other columns.
        if tokyo is None and name and re.search("(?i)測地|datum", self._columns.titles[at]):
            raise UsageError(
                say(
                    "{name!r} is not a known datum. Write 日本測地系 or 世界測地系, or use --crs.",
                    name=name[:40],
                )
            )
        if tokyo is None and not row.is_remark:
            self._unstated.append(row.line)
        return tokyo


def _mentions_tokyo(text: str) -> bool:
    return bool(_OF_DATUMS.search(text.lower())) and TOKYO in datums_in(text)
