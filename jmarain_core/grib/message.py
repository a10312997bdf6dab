"""One analysis: its header, and its field as runs or as tenths of a millimetre."""

import hashlib
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from jmarain_core.errors import GribError
from jmarain_core.grib.framing import split_messages, split_sections
from jmarain_core.grib.header import Header, read_header
from jmarain_core.grib.runlength import decode_runs
from jmarain_core.grid import MISSING
from jmarain_core.language import say


@dataclass(frozen=True)
class Runs:
    """A field in scan order: `lengths[i]` cells of `tenths[i]`, 65535 where missing."""

    tenths: NDArray[np.uint16]
    lengths: NDArray[np.int64]


@dataclass(frozen=True)
class Message:
    header: Header
    _data: bytes = field(repr=False)
    _codes: memoryview = field(repr=False)

    @classmethod
    def parse(cls, message: bytes) -> "Message":
        sections = split_sections(message)
        return cls(read_header(sections), message, sections[-1].data[5:])

    def sha256(self) -> str:
        """Of the message alone, so the same however a file wraps or pads it."""
        return hashlib.sha256(self._data).hexdigest()

    def runs(self) -> Runs:
        packing, grid = self.header.packing, self.header.grid
        levels, lengths = decode_runs(
            self._codes, packing.code_bits, packing.top_level, grid.rows * grid.cols
        )
        table, unfit = _table_in_tenths(packing.table, packing.scale)
        if unfit and (used := np.intersect1d(unfit, levels)).size:
            raise GribError(
                say(
                    "level {level} is {mm:g} mm, which tenths from 0 to 6553.4 mm cannot hold "
                    "(section 5). Use the file from the disc.",
                    level=used[0],
                    mm=packing.table[used[0] - 1] / 10**packing.scale,
                )
            )
        return Runs(table.take(levels), lengths)

    def tenths(self) -> NDArray[np.uint16]:
        """The field, north row first, 65535 where missing."""
        runs, grid = self.runs(), self.header.grid
        return np.repeat(runs.tenths, runs.lengths).reshape(grid.rows, grid.cols)


def read_messages(data: bytes) -> list[Message]:
    """Every message in a file's bytes. Raises GribError at the first that is unsound."""
    return [Message.parse(message) for message in split_messages(data)]


@lru_cache(maxsize=8)
def _table_in_tenths(table: tuple[int, ...], scale: int) -> tuple[NDArray[np.uint16], list[int]]:
    """Tenths by level, and the levels that have no such value."""
    tenths, unfit = np.full(len(table) + 1, MISSING, np.uint16), []
    for level, entry in enumerate(table, start=1):
        value, rest = divmod(entry * 10 ** max(1 - scale, 0), 10 ** max(scale - 1, 0))
        if rest or not 0 <= value < MISSING:
            unfit.append(level)
        else:
            tenths[level] = value
    return tenths, unfit
