"""Patches: the known blocks of at least some depth that join by edge or corner."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from jmarain_core.heavy_rain.blocks import AREAS, UNKNOWN, Blocks, latitude

_AROUND = np.ones((3, 3), bool)
_WIDTH_AT_EQUATOR = 1.25  # of a block, in heights


@dataclass(frozen=True)
class Patch:
    """Blocks of one window, in order from the north-west. Those of `wet_blocks` need not join."""

    i: NDArray[np.intp]
    j: NDArray[np.intp]
    sums: NDArray[Any]

    def __getitem__(self, which: NDArray[Any]) -> "Patch":
        return Patch(self.i[which], self.j[which], self.sums[which])

    @property
    def area(self) -> int:
        return int(AREAS[self.i].sum())

    @property
    def peak(self) -> tuple[int, int, int]:
        """The sum, i and j of the wettest block: the northmost, then westmost, of equals."""
        at = self.sums.argmax()
        return int(self.sums[at]), int(self.i[at]), int(self.j[at])

    @property
    def aspect(self) -> float:
        """Length over width, exactly so for a rectangle."""
        width = _WIDTH_AT_EQUATOR * np.cos(np.radians(latitude(self.i.mean() + 0.5)))
        spread = np.cov(width * self.j, self.i, bias=True) + np.diag([width**2, 1]) / 12
        lesser, greater = np.linalg.eigvalsh(spread)
        return float(np.sqrt(greater / lesser))

    def labelled(self, least: int) -> tuple["Patch", NDArray[np.intp]]:
        """Its blocks with at least this sum, and the number of the patch that each is in."""
        wet = self[self.sums >= least]
        if not wet.i.size:
            return wet, wet.i
        rows, cols = _packed(wet.i), _packed(wet.j)
        grid = np.zeros((rows.max() + 1, cols.max() + 1), bool)
        grid[rows, cols] = True
        return wet, ndimage.label(grid, _AROUND)[0][rows, cols] - 1

    def patches(self, least: int) -> list["Patch"]:
        """The patches at this sum that lie within it."""
        wet, labels = self.labelled(least)
        order = np.argsort(labels, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
        return [wet[group] for group in groups if group.size]


class Window:
    """Every block's sum over one window."""

    def __init__(self, blocks: Blocks, first: int, hours: int) -> None:
        self._sums, self._i, self._j = blocks.window(first, hours), blocks.i, blocks.j

    def wet_blocks(self, least: int) -> Patch:
        found = np.flatnonzero(self._sums >= least)
        rows, cols = np.divmod(found, self._sums.shape[1])
        return Patch(rows + self._i, cols + self._j, self._sums.ravel()[found])

    def lacks(self, patch: Patch, down: int = 0, across: int = 0) -> bool:
        """Whether any of these blocks, or of their neighbours one way, is unknown."""
        return bool(
            (self._sums[patch.i - self._i + down, patch.j - self._j + across] == UNKNOWN).any()
        )

    def is_open(self, patch: Patch) -> bool:
        return any(self.lacks(patch, down, across) for down in (-1, 0, 1) for across in (-1, 0, 1))


def _packed(indices: NDArray[np.intp]) -> NDArray[np.intp]:
    """Rows or columns with each empty stretch between them closed up to one, for less to label."""
    indices = indices - indices.min()
    is_used = np.bincount(indices) > 0
    is_kept = is_used | np.roll(is_used, 1)
    return np.asarray((np.cumsum(is_kept) - 1)[indices], np.intp)
