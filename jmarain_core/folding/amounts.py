"""Amounts that cannot be rain, and hours so heavy that the user should look at them."""

from threading import Lock
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.errors import UsageError
from jmarain_core.folding import clock
from jmarain_core.language import joined, note, say, say_count
from jmarain_core.periods.calendar import say_step

HEAVIEST_HOUR = 400  # mm: about the world's record, and over twice Japan's
_ROUNDING = 5e-7  # mm: what arithmetic may leave below zero
_MISSING_MARKS = (999, 999.9, 6553.5, 9999, 9999.9, 32767, 65535, 99999)
_MOST = 1e9  # mm: beyond this lie more such marks, and sums that would overflow
_LISTED = 20  # hours in a note
_NOTING = Lock()


def check_values(values: xr.DataArray, hours: float | None = None) -> None:
    """`check_amounts`, for as long a rain as the coordinates show, or else for `hours`."""
    check_amounts(values.values, _longest(values, hours))


def check_amounts(millimetres: NDArray[Any], hours: float = 1) -> None:
    """Refuse negative rain, and any mark for a missing value that `hours` could not add up to."""
    if millimetres.dtype.kind not in "fiu" or not millimetres.size:
        return
    least, greatest = (ufunc.reduce(millimetres, axis=None) for ufunc in (np.fmin, np.fmax))
    if least < -_ROUNDING or greatest > _MOST:
        raise _not_rain(least if least < -_ROUNDING else greatest)
    if greatest > HEAVIEST_HOUR * hours:
        heavy = millimetres[millimetres > HEAVIEST_HOUR * hours]
        for mark in reversed(_MISSING_MARKS):
            if np.isclose(heavy, mark, 1e-7).any():
                raise _not_rain(mark)


class HeavyHours:
    """Notes the hours over HEAVIEST_HOUR, each once, as the blocks of some rain go by."""

    def __init__(self) -> None:
        self._seen: set[int] = set()

    def look(self, steps: Any, millimetres: NDArray[Any]) -> None:
        """`millimetres` have a row for each of `steps`."""
        if not millimetres.size or not np.fmax.reduce(millimetres, axis=None) > HEAVIEST_HOUR:
            return
        check_amounts(millimetres)
        peaks = np.fmax.reduce(millimetres.reshape(len(steps), -1), axis=1)
        heavy = {int(steps[row]): peaks[row] for row in np.flatnonzero(peaks > HEAVIEST_HOUR)}
        with _NOTING:
            new = [] if len(self._seen) >= _LISTED else sorted(heavy.keys() - self._seen)
            self._seen.update(new)
        if new:
            hours = (
                say("{amount:g} mm up to {time}", amount=heavy[step], time=say_step(step))
                for step in new[:_LISTED]
            )
            note(
                say_count(
                    "{count:,} hour has over {limit} mm, which is counted as rain: {hours}. "
                    "If it is a fault or marks a missing value, make it missing.",
                    "{count:,} hours have over {limit} mm, which is counted as rain: {hours}. "
                    "If they are faults or mark missing values, make them missing.",
                    len(new),
                    limit=HEAVIEST_HOUR,
                    hours=joined([*hours, *["..."] * (len(new) > _LISTED)], ", "),
                )
            )


def _longest(values: xr.DataArray, given: float | None) -> float:
    lengths: Any = [given or 24]  # with no times, it is most likely a sum over them
    if (periods := clock.period_hours(values)) is not None:
        lengths = periods.values
    elif "hours" in values.coords:
        lengths = values["hours"].values
    elif not given and "time" in values.coords and values["time"].dtype.kind == "M":
        apart = np.diff(np.sort(values["time"].values, axis=None)) / clock.ONE_HOUR
        lengths = np.fmin.reduce(apart) if apart.size else 1
    return float(np.fmax.reduce(np.ravel(lengths), initial=given or 1))


def _not_rain(amount: float) -> UsageError:
    return UsageError(
        say(
            "The data hold {amount:g} mm, which cannot be rain. If it marks a missing value, make "
            "it NaN with .where(...). To save differences, give them another name than "
            "`precipitation`.",
            amount=amount,
        )
    )
