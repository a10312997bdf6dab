"""JMA's colours, and the amounts at which they change for rain of each duration."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmarain_core.errors import UsageError
from jmarain_core.grid import MISSING
from jmarain_core.language import say, say_as

RAIN = ("#f2f2ff", "#a0d2ff", "#218cff", "#0041ff", "#faf500", "#ff9900", "#ff2800", "#b40068")
# For return periods, which must not be taken for amounts: paler to darker, also in grey print.
RARITY = ("#eef5e9", "#d3e8b4", "#f7e463", "#f9a93c", "#e9622f", "#c92a52", "#962a96", "#55279c")
SEA, LAND, NO_DATA, COAST = "#ffffff", "#f1ead8", "#c6c6c6", "#333333"

# A cell's class. Where several cells share a pixel the highest class shows, so neither a small
# storm nor a small hole in the data is drawn as dry.
DRY, UNKNOWN, FIRST_RAIN = 0, 1, 2
Classes = NDArray[np.uint8]

_RETURN_PERIODS = (2, 5, 10, 20, 50, 100, 200)
_YEAR = 366 * 24
# Up to this many hours -> breaks in mm. Those for 1 and 24 hours are JMA's.
_BREAKS = {
    1: (1, 5, 10, 20, 30, 50, 80),
    3: (5, 10, 20, 40, 60, 100, 150),
    12: (10, 20, 50, 80, 100, 150, 200),
    24: (50, 80, 100, 150, 200, 250, 300),
    10 * 24: (50, 100, 150, 200, 300, 400, 600),
    45 * 24: (100, 150, 200, 300, 400, 600, 800),
    184 * 24: (200, 400, 600, 800, 1000, 1500, 2000),
    _YEAR: (1000, 1250, 1500, 2000, 2500, 3000, 4000),
}


@dataclass(frozen=True)
class Scale:
    """The values at which the second to the eighth colour begin."""

    breaks: tuple[float, ...]
    colours: tuple[str, ...] = RAIN
    can_be_dry: bool = True
    unit: str = "mm"
    of_counts: bool = False  # whose classes end just short of the next break

    def classify(self, mm: NDArray[np.floating]) -> Classes:
        classes = np.where(mm > 0, np.uint8(FIRST_RAIN), np.uint8(DRY))
        for amount in self.breaks:
            classes += mm >= amount - 1e-4  # tenths added as floats can fall just short
        classes[np.isnan(mm)] = UNKNOWN
        return classes

    def classify_tenths(self, tenths: NDArray[np.uint16]) -> Classes:
        return self._class_of_tenths[tenths]

    @cached_property
    def _class_of_tenths(self) -> Classes:
        return self.classify(np.append(np.arange(MISSING) / 10, np.nan))

    def legend(self) -> list[tuple[str, str]]:
        """(colour, amounts) for each class of rain, heaviest first."""
        texts = [f"{amount:.7g}" for amount in self.breaks]
        classes = [f"< {texts[0]}", *(f"{low}–{high}" for low, high in pairwise(texts))]
        if self.of_counts:
            spans = ((int(low), int(high) - 1) for low, high in pairwise([1, *self.breaks]))
            classes = [f"{a}–{b}" if a < b else str(a) if a == b else "–" for a, b in spans]
        return list(zip(self.colours, [*classes, f"{texts[-1]}+"], strict=True))[::-1]


def scale_for(hours: float, breaks: Sequence[float] | None = None) -> Scale:
    """The scale that suits a total over `hours`, unless the user has chosen `breaks`."""
    if breaks is None:
        years = max(1, round(hours / _YEAR))
        usual = next((b for limit, b in _BREAKS.items() if hours <= limit), _BREAKS[_YEAR])
        return Scale(tuple(amount * years for amount in usual))
    rising = all(low < high for low, high in pairwise([1e-3, *breaks, np.inf]))
    if len(breaks) != len(RAIN) - 1 or not rising:
        raise UsageError(
            say(
                "The breaks {breaks} do not fit the eight colours. Give seven rising amounts above "
                "0, such as 1,5,10,20,30,50,80.",
                breaks=",".join(f"{amount:g}" for amount in breaks),
            )
        )
    return Scale(tuple(breaks))


def scale_of_years(breaks: Sequence[float] | None = None) -> Scale:
    return Scale(
        scale_for(1, breaks or _RETURN_PERIODS).breaks, RARITY, False, say_as("legend", "years")
    )


def scale_spanning(
    values: NDArray[Any], breaks: Sequence[float] | None = None, finest: float = 1
) -> Scale:
    """Round, even steps over nearly all the values, which no table could suit to every period.

    The steps are multiples of `finest`, a power of ten.
    """
    if breaks is not None:
        return Scale(scale_for(1, breaks).breaks, can_be_dry=False)
    known = values[np.isfinite(values) & (values > 0)] / finest
    low, high = np.percentile(known, [2, 98]) if known.size else (0, 0)
    steps = (
        size * 10**power for power in count() for size in (1, 2, 2.5, 5) if power or size % 1 == 0
    )
    step = next(step for step in steps if high < (low // step + len(RAIN)) * step)
    first = int(low // step) + 1
    edges = (round(finest * step * (first + n), 6) for n in range(len(RAIN) - 1))
    return Scale(tuple(edges), can_be_dry=False)
