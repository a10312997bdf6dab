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
from jmarain_core.pictures.colours import Scale, scale_for, scale_of_years, scale_spanning
from jmarain_core.pictures.wording import Words, period_text, period_title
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
        self, words: Words, shown: NDArray[Any], breaks: Sequence[float] | None
    ) -> tuple[Scale, Words, str]:
        """The scale, the words and the title. `shown` are the values in view."""
        if "time" in self.field.coords and self.field["time"].dtype.kind == "M":
            words = words.about(_aware(self.field["time"].to_numpy()))
        if self.field.name == "return_period" or "return_period" in self.field.coords:
            return self._of_a_fit(words, shown, breaks)
        if (least := self._attrs.get("min_coverage", 1)) < 1:
            words = words.noting(words.coverage.format(100 - 100 * least))
        hours, period = self.hours, self._period()
        if self.field.name == "maximum" and "hours" in self.field.coords:
            hours = float(self.field["hours"])
            title = words.title.format(words.maximum.format(self._duration(words)))
            title += f"\n{period_text(*period, self.zone)}" if period else ""
        elif hours is not None:
            title = words.title.format(words.hours.format(hours))
        elif period:
            hours, title = (
                (period[1] - period[0]) / timedelta(hours=1),
                period_title(*period, self.zone, words),
            )
        else:
            raise UsageError(
                "The field does not say how long a period it covers, which decides the legend. "
                "Give hours=..., or pass the whole dataset that jmarain_core.total returned."
            )
        return scale_for(hours, breaks), words, title

    def _of_a_fit(
        self, words: Words, shown: NDArray[Any], breaks: Sequence[float] | None
    ) -> tuple[Scale, Words, str]:
        field, method = self.field, ""
        if {"distribution", "first_year", "last_year"} <= set(self._attrs):
            words = words.about(datetime(int(self._attrs["first_year"]), 1, 1, tzinfo=UTC))
            method = f"\n{self._method(words)}"
        if field.name == "return_period":
            scale, what = scale_of_years(breaks), words.rarity.format(self._duration(words))
            words = words.noting(words.beyond_from.format(self._reach()))
        else:
            scale = scale_spanning(shown, breaks)
            what = words.depth.format(float(field["return_period"]), self._duration(words))
            if field.coords.get("beyond_record", False):
                words = words.noting(words.beyond)
        return scale, words, words.title.format(what) + method

    def _method(self, words: Words) -> str:
        attrs = self._attrs
        parts = [
            distribution_title(attrs["distribution"], self.language),
            words.record.format(attrs["first_year"], attrs["last_year"]),
            words.pooled.format(attrs["pool_km"]) if "pool_km" in attrs else "",
        ]
        return words.comma.join(filter(None, parts))

    def _reach(self) -> int:
        """The longest return period that the record supports anywhere on the map."""
        held = self._attrs.get("last_year", _USUAL_YEARS) - self._attrs.get("first_year", 1) + 1
        if isinstance(self.whole, xr.Dataset) and "years" in self.whole:
            held = int(self.whole["years"].max())
        return next(years for years in count() if is_beyond_record(years + 1, held))

    def _duration(self, words: Words) -> str:
        hours = float(self.field.coords.get("hours", self.hours or np.nan))
        if np.isnan(hours):
            raise UsageError("The field does not say how long its rain lasts. Give hours=...")
        if self._attrs.get("windows") != FIXED_DAYS:
            return words.n_hour.format(hours)
        start = self._attrs.get("day_start")
        return words.n_day.format(hours / 24) + ("" if start is None else words.from_.format(start))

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
