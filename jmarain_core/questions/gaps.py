"""What to tell the user about the hours that places' maxima or storms could not search."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

_NAMED = 3


@dataclass
class Gaps:
    """Notes each period with gaps, as the pieces of an answer go by."""

    said: list[str] = field(default_factory=list)

    def add(self, piece: xr.Dataset) -> None:
        dim = "point" if "point" in piece.dims else "basin"
        if "rank" in piece.dims:
            self.said += _of_storms(piece, dim)
            return
        periods = piece if "time" in piece.dims else piece.expand_dims("time")
        for number in range(periods.sizes["time"]):
            self.said += _of_maxima(periods.isel(time=number), dim)

    def notes(self) -> list[str]:
        return self.said


def _of_maxima(period: xr.Dataset, dim: str) -> Iterator[str]:
    label = period["period"].item() if "period" in period.coords else "The period"
    if "period" in period.coords:
        calendar, (start, end) = np.datetime64(label), period["time_bnds"].to_numpy()
        whole = (calendar + 1).astype("M8[h]") - calendar.astype("M8[h]")
        if end - start < whole:
            yield f"{label} is cut short by --start or --end, so its maxima are of a part of it."
    missing, found = period["missing_hours"], period["maximum"].notnull().any("hours")
    for these, outcome in (
        (~found, "There is no maximum; --min-coverage accepts fewer hours"),
        (found, "The maxima are lower bounds"),
    ):
        if (lacking := missing[these & (missing > 0)]).size:
            yield f"{label} lacks {_lack(lacking, dim)}. {outcome}."


def _of_storms(storms: xr.Dataset, dim: str) -> Iterator[str]:
    missing = storms["missing_hours"]
    if (lacking := missing[missing > 0]).size:
        yield (
            f"{storms.attrs['searched']} lacks {_lack(lacking, dim)}. "
            "A storm that touches a gap is cut short or not listed."
        )
    if (dry := missing[storms["precipitation"].isnull().all(["hours", "rank"])]).size:
        yield f"There is no storm at {_names(dry, dim)}: every window is dry or lacks an hour."


def _lack(missing: xr.DataArray, dim: str) -> str:
    most = int(missing.max())
    hours = f"{'up to ' * (most > int(missing.min()))}{most:,} hour{'s' * (most > 1)}"
    return f"{hours} at {_names(missing, dim)}"


def _names(places: xr.DataArray, dim: str) -> str:
    named, others = np.split(places[dim].values, [_NAMED])
    return ", ".join(map(str, named)) + f" and {others.size:,} more" * (others.size > 0)
