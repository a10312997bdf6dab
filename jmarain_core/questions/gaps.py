"""What to tell the user about the hours that places' maxima or storms could not search."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from jmarain_core.language import joined, say, say_as, say_count
from jmarain_core.periods.calendar import Period
from jmarain_core.periods.typed import read_moment
from jmarain_core.times import step_at_or_before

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
    label = period["period"].item() if "period" in period.coords else say("The period")
    if "period" in period.coords:
        calendar, (start, end) = np.datetime64(label), period["time_bnds"].to_numpy()
        following = calendar + np.array(1, calendar.dtype.str.replace("M8", "m8"))
        whole = following.astype("M8[h]") - calendar.astype("M8[h]")
        if end - start < whole:
            yield say(
                "{period} is cut short by --start or --end, so its maxima are of a part of it.",
                period=label,
            )
    missing, found = period["missing_hours"], period["maximum"].notnull().any("hours")
    for these, outcome in (
        (~found, say("There is no maximum; --min-coverage accepts fewer hours.")),
        (found, say("The maxima are lower bounds.")),
    ):
        if (lacking := missing[these & (missing > 0)]).size:
            yield joined([_lack(label, lacking, dim), outcome])


def _of_storms(storms: xr.Dataset, dim: str) -> Iterator[str]:
    missing = storms["missing_hours"]
    if (lacking := missing[missing > 0]).size:
        start, end = (
            step_at_or_before(read_moment(each)) for each in storms.attrs["searched"].split(" to ")
        )
        outcome = say("A storm that touches a gap is cut short or not listed.")
        yield joined([_lack(Period(start, end), lacking, dim), outcome])
    if (dry := missing[storms["precipitation"].isnull().all(["hours", "rank"])]).size:
        yield say(
            "There is no storm at {places}: every window is dry or lacks an hour.",
            places=_names(dry, dim),
        )


def _lack(period: Period | str, missing: xr.DataArray, dim: str) -> str:
    most, places = int(missing.max()), _names(missing, dim)
    if most > int(missing.min()):
        return say(
            "{period} lacks up to {most:,} hours at {places}.",
            period=period,
            most=most,
            places=places,
        )
    return say_count(
        "{period} lacks {count:,} hour at {places}.",
        "{period} lacks {count:,} hours at {places}.",
        most,
        period=period,
        places=places,
    )


def _names(places: xr.DataArray, dim: str) -> str:
    named, others = np.split(places[dim].values, [_NAMED])
    names = joined(map(str, named), ", ")
    return (
        say_as("places", "{names} and {count:,} more", names=names, count=others.size)
        if others.size
        else names
    )
