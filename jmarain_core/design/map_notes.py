"""What the command says of return-period maps, counted as their pieces go by."""

from collections import Counter
from dataclasses import dataclass, field

import xarray as xr

from jmarain_core.design.fitting import FEWEST_YEARS, SLSC_LIMIT
from jmarain_core.design.screening import too_few
from jmarain_core.errors import UsageError
from jmarain_core.language import joined, say


def check_some_cell_has_a_fit(annual: xr.Dataset) -> None:
    """Refuse a map that would be blank. As a rule this reads the maxima of one duration."""
    most = 0
    for at in range(annual.sizes["hours"]):
        most = max(most, int(annual["maximum"].isel(hours=at).count("year").max()))
        if most >= FEWEST_YEARS:
            return
    remedy = say(
        "No cell has more. A year with gaps has a maximum only if it was taken with --min-coverage."
    )
    raise UsageError(joined([too_few(most), remedy]))


@dataclass
class MapNotes:
    years: int
    cells: Counter[str] = field(default_factory=Counter)

    def add(self, piece: xr.Dataset) -> None:
        seen, fitted = piece["years"] > 0, piece["depth"].isel(return_period=0).notnull()
        found = {
            "seen": seen,
            "blank": seen & ~fitted,
            "fewer": fitted & (piece["years"] < self.years),
            "gaps": fitted & (piece["years_with_gaps"] > 0),
        }
        if "slsc" in piece:
            found["slsc"] = piece["slsc"] > SLSC_LIMIT
        if "falls_with_duration" in piece:
            found["falls"] = piece["falls_with_duration"]
        for kind, flags in found.items():
            self.cells[kind] += int(flags.any(set(flags.dims) - {"lat", "lon"}).sum())

    def notes(self) -> list[str]:
        cells, seen = self.cells, self.cells["seen"]
        notes = {
            "blank": say(
                "{count:,} of the {seen:,} cells with data have no fit, for under {fewest} years "
                "or equal maxima. See `years`.",
                count=cells["blank"],
                seen=seen,
                fewest=FEWEST_YEARS,
            ),
            "fewer": say(
                "{count:,} of the {seen:,} cells with data were fitted without the years that have "
                "no maximum there. See `years`.",
                count=cells["fewer"],
                seen=seen,
            ),
            "gaps": say(
                "{count:,} of the {seen:,} cells with data count years that have gaps, so may be "
                "too low. See `years_with_gaps`.",
                count=cells["gaps"],
                seen=seen,
            ),
            "slsc": say(
                "{count:,} of the {seen:,} cells with data have a fit that fails SLSC <= {limit}, "
                "as many do by chance. See `slsc`.",
                count=cells["slsc"],
                seen=seen,
                limit=SLSC_LIMIT,
            ),
            "falls": say(
                "{count:,} of the {seen:,} cells with data have a depth that falls as the duration "
                "grows. See `falls_with_duration`.",
                count=cells["falls"],
                seen=seen,
            ),
        }
        return [note for kind, note in notes.items() if cells[kind]]
