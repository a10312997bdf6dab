"""How much data a result needs, and how much of a result that rule left blank."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import floor
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.errors import UsageError
from jmarain_core.language import say


def check_min_coverage(min_coverage: float) -> None:
    if not 0 <= min_coverage <= 1:
        raise UsageError(
            say(
                "The least coverage is a fraction, and cannot be {given}. "
                "Give one from 0 to 1, such as 0.9 for 90%.",
                given=min_coverage,
            )
        )


def is_covered(coverage: Any, min_coverage: float) -> Any:
    """Whether a result may stand. One with no data at all never may."""
    return (coverage >= min_coverage) & (coverage > 0)


@dataclass
class _Count:
    values: int = 0
    blank: int = 0  # of which `short` had some data, but too little
    short: int = 0
    best: float = 0  # the greatest coverage among the short ones


@dataclass
class Blanks:
    """Counts the blanks of a result as its pieces go by."""

    counts: dict[str, _Count] = field(default_factory=lambda: defaultdict(_Count))
    gridded: bool = False

    def add(self, piece: xr.Dataset) -> None:
        self.gridded = "lat" in piece.dims
        for name, values in piece.data_vars.items():
            if values.attrs.get("units") != "mm":
                continue
            blank, count = values.isnull().variable, self.counts[str(name)]
            count.values += blank.size
            count.blank += int(blank.sum())
            if ancillary := values.attrs.get("ancillary_variables"):
                coverage = _coverage(piece, ancillary).set_dims(blank.sizes).values
                short: NDArray[np.float64] = coverage[blank.values & (coverage > 0)]
                count.short += short.size
                count.best = float(short.max(initial=count.best))

    def notes(self, option: str = "--min-coverage ") -> list[str]:
        """What to tell the user, who sets the least coverage with `option`."""
        notes: list[str] = []
        for name, count in self.counts.items():
            # Most of the grid is sea that no radar sees, so judge by the values that have data.
            with_data = count.values - count.blank + count.short
            if 2 * count.short > with_data:
                notes.append(
                    say(
                        "{name}: {short:,} of the {values:,} values that have data are left "
                        "missing, because their data are incomplete (at best {best:g}% covered). "
                        "To accept such values, give the least coverage that will do, such as "
                        "{option}{least:g}.",
                        name=name,
                        short=count.short,
                        values=with_data,
                        best=_down(100 * count.best),
                        option=option,
                        least=_down(count.best),
                    )
                )
            elif not with_data or (not self.gridded and 2 * count.blank > count.values):
                notes.append(
                    say(
                        "{name}: {blank:,} of {values:,} values are missing, because there are no "
                        "data for that place and time. `jmarain status` lists the gaps.",
                        name=name,
                        blank=count.blank,
                        values=count.values,
                    )
                )
        return notes


def _coverage(piece: xr.Dataset, ancillary: str) -> xr.Variable:
    measure = piece[ancillary].variable
    if measure.attrs["units"] == "1":
        return measure
    bounds = piece["time_bnds"].variable
    hours = (bounds[..., 1] - bounds[..., 0]) / np.timedelta64(1, "h")
    return 1 - measure / measure.attrs.get("counted_hours", hours)  # type: ignore[no-any-return]


def _down(number: float) -> float:
    return floor(number * 100 + 1e-9) / 100
