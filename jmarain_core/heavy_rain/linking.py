"""What one week's task finds for the catalogue: areas of heavy rain, and the links between them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jmarain_core.grid import COLS
from jmarain_core.heavy_rain.blocks import HUNDREDTHS, Blocks, Sums, Week
from jmarain_core.heavy_rain.patches import Patch, Window

WINDOW_HOURS = 3
_AREA_MM, _AREA_PEAK_MM = 80, 100  # Hirockawa et al. 2020
_BAND_MM, _BAND_PEAK_MM = 100, 150  # JMA's criteria of a 線状降水帯
_LEAST_KM2, _LINEAR_ASPECT = 500, 2.5
_LINEAR_KM2 = (625, 12_500)

# A window's end, and the i and j of the peak. Any task that sees an area gives it the same key,
# and keys sort as ties are settled.
Key = tuple[int, int, int]


class Area(NamedTuple):
    key: Key
    peak: int
    size: int  # in hundredths of a km²
    aspect: float
    edges: tuple[int, int, int, int]  # in blocks: north, south, west and east
    holds_band: bool

    @property
    def is_linear(self) -> bool:
        least, most = (HUNDREDTHS * km2 for km2 in _LINEAR_KM2)
        return self.aspect >= _LINEAR_ASPECT and least <= self.size <= most


class Link(NamedTuple):
    earlier: Key
    later: Key
    is_steady: bool  # both are linear, and share half of the smaller


class Findings(NamedTuple):
    areas: list[Area]
    links: list[Link]
    truncated: list[Key]


def find_areas(sums: Iterable[Sums], week: Week, per_mm: int) -> Findings:
    """The week's own areas, and their links to the next window, which may be the next week's."""
    blocks, found, before = Blocks(sums), Findings([], [], []), None
    for first in week._replace(own=week.own + 1).windows(WINDOW_HOURS):
        now = _Scene(Window(blocks, first, WINDOW_HOURS), week.end_of(first, WINDOW_HOURS), per_mm)
        if first < week.own:
            found.areas.extend(now.areas)
            found.truncated.extend(now.doubted_by(now))
        if before:
            found.links.extend(before.links_to(now))
            found.truncated.extend([*before.doubted_by(now), *now.doubted_by(before)])
        before = now
    return found


class _Scene:
    """One window's areas, and the blocks whose part in an area is not known."""

    def __init__(self, window: Window, end: int, per_mm: int) -> None:
        self.window, least = window, _AREA_MM * per_mm
        patches = window.wet_blocks(least).patches(least)
        self.open = [_numbers(patch) for patch in patches if window.is_open(patch)]
        self.areas = {
            _measured(patch, end, per_mm): patch
            for patch in patches
            if _is_heavy(patch, _AREA_PEAK_MM * per_mm)
        }

    def doubted_by(self, other: "_Scene") -> list[Key]:
        """The areas with a block that in the other window is unknown, or in an open patch."""
        in_open = np.concatenate([[], *other.open])
        return [
            area.key
            for area, patch in self.areas.items()
            if other.window.lacks(patch) or np.isin(_numbers(patch), in_open).any()
        ]

    def links_to(self, later: "_Scene") -> Iterable[Link]:
        for area, patch in self.areas.items():
            for other, next_patch in later.areas.items():
                if shared := patch[np.isin(_numbers(patch), _numbers(next_patch))].area:
                    stays = 2 * shared >= min(area.size, other.size)
                    yield Link(area.key, other.key, stays and area.is_linear and other.is_linear)


def _measured(patch: Patch, end: int, per_mm: int) -> Area:
    peak, i, j = patch.peak
    edges = int(patch.i[0]), int(patch.i[-1]) + 1, int(patch.j.min()), int(patch.j.max()) + 1
    holds_band = any(
        _is_heavy(core, _BAND_PEAK_MM * per_mm) and core.aspect >= _LINEAR_ASPECT
        for core in patch.patches(_BAND_MM * per_mm)
    )
    return Area((end, i, j), peak, patch.area, patch.aspect, edges, holds_band)


def _is_heavy(patch: Patch, least_peak: int) -> bool:
    return patch.area >= HUNDREDTHS * _LEAST_KM2 and patch.peak[0] >= least_peak


def _numbers(patch: Patch) -> NDArray[np.intp]:
    return patch.i * COLS + patch.j
