"""What a field is, as its map's title, notes and scale of colours say it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import count
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.design.cautions import distribution_title, is_beyond_record
from jmarain_core.errors import UsageError
from jmarain_core.language import joined, say
from jmarain_core.pictures.colours import Scale, scale_for, scale_of_years, scale_spanning
from jmarain_core.pictures.wording import Caption, Origin, origin_at, period_text, total_of
from jmarain_core.questions.durations import FIXED_DAYS

_USUAL_YEARS = 20  # of a record that does not say


@dataclass(frozen=True)
class Subject:
    """One field, and the dataset that it came in or else itself."""

    field: xr.DataArray
    whole: xr.Dataset | xr.DataArray
    hours: float | None
    zone: tzinfo
    language: str

    def describe(
        self, shown: NDArray[Any], breaks: Sequence[float] | None
    ) -> tuple[Scale, Caption]:
        """`shown` are the values in view."""
        origin: Origin = "jma"
        if "time" in self.field.coords and self.field["time"].dtype.kind == "M":
            origin = origin_at(_aware(self.field["time"].to_numpy()))
        if self.field.name == "return_period" or "return_period" in self.field.coords:
            return self._of_a_fit(origin, shown, breaks)
        hours, period = self.hours, self._period()
        when = period_text(*period, self.zone) if period else ""
        if self.field.name == "maximum" and "hours" in self.field.coords:
            hours = float(self.field["hours"])
            caption = Caption(say("{duration} maximum", duration=self._duration()), when, origin)
        elif hours is not None:
            caption = Caption(say("{hours:g}-hour total", hours=hours), "", origin)
        elif period:
            hours = (period[1] - period[0]) / timedelta(hours=1)
            caption = Caption(total_of(hours), when, origin)
        else:
            raise UsageError(
                say(
                    "The field does not say how long a period it covers, which decides the legend. "
                    "Give hours=..., or pass the whole dataset that jmarain_core.total returned."
                )
            )
        if (least := self._attrs.get("min_coverage", 1)) < 1:
            caption = caption.noting(
                say(
                    "Hours with no data are left out, up to {share:g}% of them.",
                    share=100 - 100 * least,
                )
            )
        return scale_for(hours, breaks), caption

    def _of_a_fit(
        self, origin: Origin, shown: NDArray[Any], breaks: Sequence[float] | None
    ) -> tuple[Scale, Caption]:
        field, method = self.field, ""
        if {"distribution", "first_year", "last_year"} <= set(self._attrs):
            origin = origin_at(datetime(int(self._attrs["first_year"]), 1, 1, tzinfo=UTC))
            method = self._method()
        if field.name == "return_period":
            what = say("return period of the {duration} depth", duration=self._duration())
            note = say("Periods over {years} years are far beyond the record.", years=self._reach())
            return scale_of_years(breaks), Caption(what, method, origin, (note,))
        what = say(
            "{years:g}-year {duration} depth",
            years=float(field["return_period"]),
            duration=self._duration(),
        )
        caption = Caption(what, method, origin)
        if field.coords.get("beyond_record", False):
            caption = caption.noting(say("This return period is far beyond the record."))
        return scale_spanning(shown, breaks), caption

    def _method(self) -> str:
        attrs = self._attrs
        parts = [
            distribution_title(attrs["distribution"], self.language),
            say(
                "annual maxima of {first}–{last}",
                first=attrs["first_year"],
                last=attrs["last_year"],
            ),
            say("pooled over {km:g} km", km=attrs["pool_km"]) if "pool_km" in attrs else "",
        ]
        return joined(filter(None, parts), ", ")

    def _reach(self) -> int:
        """The longest return period that the record supports anywhere on the map."""
        held = self._attrs.get("last_year", _USUAL_YEARS) - self._attrs.get("first_year", 1) + 1
        if isinstance(self.whole, xr.Dataset) and "years" in self.whole:
            held = int(self.whole["years"].max())
        return next(years for years in count() if is_beyond_record(years + 1, held))

    def _duration(self) -> str:
        hours = float(self.field.coords.get("hours", self.hours or np.nan))
        if np.isnan(hours):
            raise UsageError("The field does not say how long its rain lasts. Give hours=...")
        if self._attrs.get("windows") != FIXED_DAYS:
            return say("{hours:g}-hour", hours=hours)
        start = self._attrs.get("day_start")
        if start is None:
            return say("{days:g}-day", days=hours / 24)
        return say("{days:g}-day (from {hour:02}:00)", days=hours / 24, hour=start)

    def _period(self) -> tuple[datetime, datetime] | None:
        field, whole = self.field, self.whole
        # xarray keeps a variable's encoding through selection, and drops it in any computation.
        if field.name == "precipitation" and field.encoding and "time" in field.coords:
            end = _aware(field["time"].to_numpy())
            return end - timedelta(hours=1), end
        if field.name in ("total", "maximum") and "time_bnds" in getattr(whole, "variables", ()):
            first, last = whole["time_bnds"].to_numpy().ravel()
            return _aware(first), _aware(last)
        return None

    @property
    def _attrs(self) -> dict[Any, Any]:
        return self.whole.attrs | self.field.attrs


def _aware(time: NDArray[Any] | np.datetime64) -> datetime:
    return datetime.fromtimestamp(int(time.astype("datetime64[s]").astype(np.int64)), UTC)
