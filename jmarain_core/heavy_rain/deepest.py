"""The deepest patch of at least some area, found without labelling every millimetre."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jmarain_core.heavy_rain.blocks import AREAS, Blocks, Sums, Week
from jmarain_core.heavy_rain.patches import Patch, Window

_SLACK = 1 - 1e-12  # a bound's rounding must never rule out an equal


class Deepest(NamedTuple):
    """A patch. `order` is greater for the one that wins."""

    mean: float = 0  # of its blocks' sums, weighted by area
    end: int = 0
    i: int = 0
    j: int = 0
    size: int = 0
    is_open: bool = False

    @property
    def order(self) -> tuple[float, int, int, int]:
        return self.mean, -self.end, -self.i, -self.j


def search_week(
    sums: Iterable[Sums],
    week: Week,
    per_mm: int,
    sizes: Sequence[int],
    so_far: dict[int, list[Deepest]],
) -> dict[int, list[Deepest]]:
    """For each duration and size, the week's deepest patch, unless the one `so_far` is deeper."""
    blocks, found = Blocks(sums), {}
    for hours, deepest in so_far.items():
        search, windows = _Search(per_mm, sizes, list(deepest)), week.windows(hours)
        bounds = np.array(
            [
                _bounds(Window(blocks, first, hours).wet_blocks(per_mm), sizes)[0]
                for first in windows
            ]
        ).reshape(-1, len(sizes))
        for which, of_size in enumerate(bounds.T):
            for first in np.argsort(-of_size, kind="stable").tolist():
                if not search.may_win(which, of_size[first]):
                    break
                search.look(which, Window(blocks, first, hours), week.end_of(first, hours))
        found[hours] = search.deepest
    return found


class _Search:
    """Bisects the millimetres at which patches are cut, dropping each half that cannot win."""

    def __init__(self, per_mm: int, sizes: Sequence[int], deepest: list[Deepest]) -> None:
        self.per_mm, self.sizes, self.deepest = per_mm, sizes, deepest

    def may_win(self, which: int, bound: float) -> bool:
        return bound > 0 and bound >= self.deepest[which].mean * _SLACK

    def look(self, which: int, window: Window, end: int) -> None:
        size = self.sizes[which]

        def between(blocks: Patch, least_mm: int, most_mm: float) -> None:
            (bound,), (cut,) = _bounds(blocks, [size])
            most_mm = min(most_mm, cut // self.per_mm)
            if not self.may_win(which, bound):
                return
            while least_mm <= most_mm:
                mm = int(least_mm + most_mm + 1) // 2
                wet, labels = blocks.labelled(mm * self.per_mm)
                areas = np.bincount(labels, AREAS[wet.i])
                means = np.bincount(labels, AREAS[wet.i] * wet.sums.astype(float)) / areas
                large = np.flatnonzero(areas >= size)
                for label in large[np.argsort(-means[large])].tolist():
                    patch = wet[labels == label]
                    self._offer(patch, float(means[label]), window, end)
                    if mm < most_mm:
                        between(patch, mm + 1, most_mm)
                # A patch cut lower is some of these with shallower rain added, so it can be
                # deeper than the best only if one of these is.
                if means.max() <= self.deepest[which].mean:
                    return
                most_mm = mm - 1

        between(window.wet_blocks(self.per_mm), 1, np.inf)

    def _offer(self, patch: Patch, mean: float, window: Window, end: int) -> None:
        _, i, j = patch.peak
        found = Deepest(mean, end, i, j, patch.area)
        for which, size in enumerate(self.sizes):
            if found.size >= size and found.order > self.deepest[which].order:
                self.deepest[which] = found._replace(is_open=window.is_open(patch))


def _bounds(blocks: Patch, sizes: Sequence[int]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The mean and the least of the wettest blocks that make up each size, or 0 if all cannot.

    No patch of that size among them is deeper than the first, or can be cut above the second.
    """
    enough = max(sizes) // int(AREAS.min()) + 1
    if enough < blocks.i.size:
        blocks = blocks[np.argpartition(-blocks.sums, enough)[:enough]]
    blocks = blocks[np.argsort(-blocks.sums)]
    # Blocks differ in area, so the last is counted in part.
    area = np.cumsum(np.append(0, AREAS[blocks.i]))
    volume = np.cumsum(np.append(0.0, AREAS[blocks.i] * blocks.sums.astype(float)))
    means = np.interp(sizes, area, volume, right=0) / np.asarray(sizes)
    return means, np.append(blocks.sums, 0)[np.searchsorted(area, sizes) - 1]
