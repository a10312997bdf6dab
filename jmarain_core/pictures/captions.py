"""A map's caption and scale of colours, from the description of its field."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import count
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.answers.description import FIXED_DAYS, Description
from jmarain_core.design.cautions import is_beyond_record
from jmarain_core.design.names import distribution_name
from jmarain_core.errors import UsageError
from jmarain_core.language import joined, note, say, say_as
from jmarain_core.pictures.colours import Scale, scale_for, scale_of_years, scale_spanning
from jmarain_core.pictures.fonts import drawable_name
from jmarain_core.pictures.wording import INDICES, Caption, index_name, period_text, total_of

_USUAL_YEARS = 20  # of a record that does not say
_INDEX_HOURS = 24  # the duration whose scale suits an index
_SUMS = ("rain", "total", "monthly_total")
_CLIMATE = ("valid_hours", "mean", "hours_at_least", "wet_percentile")
_MONTHS = (
    *(say("January"), say("February"), say("March"), say("April")),
    *(say("May"), say("June"), say("July"), say("August")),
    *(say("September"), say("October"), say("November"), say("December")),
)


@dataclass(frozen=True)
class Subject:
    field: xr.DataArray
    about: Description
    hours: float | None  # as the user gave them
    record_years: int | None  # the longest record on a map of fits
    zone: tzinfo

    def caption(self, shown: NDArray[Any], breaks: Sequence[float] | None) -> tuple[Scale, Caption]:
        """`shown` are the values in view."""
        about = self.about
        if about.quantity == "return_period":
            return scale_of_years(breaks), self._of_rarity()
        if about.quantity == "depth" or (
            not about.quantity and "return_period" in self.field.coords
        ):
            return scale_spanning(shown, breaks), self._of_depth()
        if about.quantity in _CLIMATE:
            return self._climate_scale(shown, breaks), self._of_climate()
        if about.quantity not in (*_SUMS, *INDICES, "maximum", None):
            what = drawable_name(about.facts.get("long_name", about.quantity), ems=32)
            return scale_spanning(shown, breaks), Caption(what, self._method(), about.origin)
        hours, caption = self._of_an_amount()
        if about.min_coverage is not None and about.min_coverage < 1:
            caption = caption.noting(
                say(
                    "Hours with no data are left out, up to {share:g}% of them.",
                    share=100 - 100 * about.min_coverage,
                )
            )
        return scale_for(hours, breaks), caption

    def _of_an_amount(self) -> tuple[float, Caption]:
        """And the duration that its scale should suit."""
        about = self.about
        if about.quantity in INDICES:
            time = (
                f"{about.period[1].astimezone(self.zone):%Y-%m-%d %H:%M %Z}" if about.period else ""
            )
            return self.hours or _INDEX_HOURS, Caption(index_name(about), time, about.origin)
        if about.quantity == "maximum":
            what = say("{duration} maximum", duration=self._duration())
            return self._hours(), Caption(what, self._period(), about.origin)
        if about.quantity in _SUMS and (known := about.duration) and not about.doubtful:
            if about.recomputed and self.hours is None:
                note(
                    say(
                        "The map is titled as {hours:g} hours' rain, by its time_bnds. "
                        "If you have added periods up, give hours=...",
                        hours=known,
                    )
                )
            if self.hours in (None, known):
                return known, Caption(total_of(known), self._period(), about.origin)
            # The user may be right: `rolling` and `cumsum` leave a dataset's bounds as they were.
            note(
                say(
                    "The map is titled as {given:g} hours' rain, as you asked, but by its own "
                    "times it is of {known:g} hours.",
                    given=self.hours,
                    known=known,
                )
            )
        if self.hours is None:
            raise UsageError(
                say(
                    "The field does not say how long a period it covers, which decides the legend. "
                    "Give hours=..., or pass the whole dataset that jmarain_core.total returned."
                )
            )
        return self.hours, Caption(say("{hours:g}-hour total", hours=self.hours), "", about.origin)

    def _climate_scale(self, shown: NDArray[Any], breaks: Sequence[float] | None) -> Scale:
        if self.about.units == "h":
            scale, hours = scale_spanning(shown, breaks), say_as("legend", "hours")
            # Arithmetic, such as a mean over the years, leaves fractions of an hour.
            is_whole = not (np.append(shown, scale.breaks) % 1 > 0).any()
            return replace(scale, can_be_dry=True, unit=hours, of_counts=is_whole)
        scale = scale_spanning(shown, breaks, finest=0.01)
        return replace(scale, can_be_dry=self.about.quantity == "mean")

    def _of_climate(self) -> Caption:
        quantity, at = self.about.quantity, self._coordinate
        if quantity == "valid_hours":
            what = say("hours with data")
        elif quantity == "mean":
            what = say("mean of one hour")
        elif quantity == "hours_at_least":
            what = say("hours of {mm:g} mm or more", mm=at("threshold"))
        else:
            what = say("percentile {share:g} of wet hours", share=at("percentile"))
        remark = say("Hours with no data are left out, and nothing is scaled up.")
        if quantity == "wet_percentile":
            remark = say("A wet hour has 1 mm or more. Cells with none are grey.")
        group = ""
        if "month" in self.field.coords:
            group = _MONTHS[int(at("month")) - 1]
        elif "hour" in self.field.coords:
            hour = int(at("hour"))
            group = say("{start:02}:00–{end:02}:00 JST daily", start=hour, end=hour + 1)
        detail = joined(filter(None, (group, self._period())), ", ")
        return Caption(
            what, detail, self.about.origin, () if quantity == "valid_hours" else (remark,)
        )

    def _of_rarity(self) -> Caption:
        facts = self.about.facts
        held = facts.get("last_year", _USUAL_YEARS) - facts.get("first_year", 1) + 1
        held = held if self.record_years is None else self.record_years
        reach = next(years for years in count() if is_beyond_record(years + 1, held))
        return Caption(
            say("return period of the {duration} depth", duration=self._duration()),
            self._method(),
            self.about.origin,
            (say("Periods over {years} years are far beyond the record.", years=reach),),
        )

    def _of_depth(self) -> Caption:
        years = self._coordinate("return_period")
        what = say("{years:g}-year {duration} depth", years=years, duration=self._duration())
        caption = Caption(what, self._method(), self.about.origin)
        if self.field.coords.get("beyond_record", False):
            return caption.noting(say("This return period is far beyond the record."))
        return caption

    def _method(self) -> str:
        facts = self.about.facts
        if not {"distribution", "first_year", "last_year"} <= set(facts):
            return ""
        years = {"first": facts["first_year"], "last": facts["last_year"]}
        parts = [
            distribution_name(facts["distribution"], facts.get("gev_shape")),
            say("annual maxima of {first}–{last}", **years),
            say("pooled over {km:g} km", km=facts["pool_km"]) if "pool_km" in facts else "",
        ]
        return joined(filter(None, parts), ", ")

    def _coordinate(self, name: str) -> float:
        if name not in self.field.coords:
            raise UsageError(
                say(
                    "The field has lost its `{name}`, which the caption needs. "
                    "Select with .sel({name}=...), and without drop=True.",
                    name=name,
                )
            )
        return float(self.field[name])

    def _hours(self) -> float:
        if not (hours := self.about.duration or self.hours):
            raise UsageError(say("The field does not say how long its rain lasts. Give hours=..."))
        return hours

    def _duration(self) -> str:
        hours, start = self._hours(), self.about.day_start
        if self.about.windows != FIXED_DAYS:
            return say("{hours:g}-hour", hours=hours)
        if start is None:
            return say("{days:g}-day", days=hours / 24)
        return say("{days:g}-day (from {hour:02}:00)", days=hours / 24, hour=start)

    def _period(self) -> str:
        return period_text(*self.about.period, self.zone) if self.about.period else ""
