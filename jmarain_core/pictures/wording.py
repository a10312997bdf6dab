"""The words that maps and charts share."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo

from jmarain_core.answers.description import Description
from jmarain_core.folding.meaning import Origin, of_a_store
from jmarain_core.language import joined, say, translate
from jmarain_core.pictures.colours import LAND, NO_DATA, SEA, Scale
from jmarain_core.times import time_of

INDICES = ("soil_water_index", "effective_rainfall")


@dataclass(frozen=True)
class Caption:
    """What a map says of itself, as messages."""

    subject: str  # such as "24-hour total"
    detail: str  # a second line: the period, or the method
    origin: Origin | None
    notes: tuple[str, ...] = ()

    def noting(self, *notes: str) -> "Caption":
        return replace(self, notes=(*self.notes, *notes))

    def title(self, language: str) -> str:
        if self.origin == "jma":
            heading = say("Analysed rainfall, {subject}", subject=self.subject)
        elif self.origin == "synthetic":
            heading = say("Synthetic rainfall, {subject}", subject=self.subject)
        else:
            heading = say("Rainfall, {subject}", subject=self.subject)
        return translate(joined(filter(None, (heading, self.detail)), "\n"), language)

    def footer(self, language: str) -> str:
        credits = joined(filter(None, (credit(self.origin), say("Coasts: Natural Earth."))))
        return translate(joined([credits, *self.notes], "\n"), language)


def credit(origin: Origin | None) -> str:
    if origin == "jma":
        return say("Data: Japan Meteorological Agency (JMA).")
    return say("Synthetic data, not JMA's.") if origin == "synthetic" else ""


def legend_entries(scale: Scale, language: str) -> list[tuple[str, str]]:
    """Every colour on a map, with its meaning."""
    dry = [(LAND, say("0 (land)")), (SEA, say("0 (sea)"))] * scale.can_be_dry
    entries = [*scale.legend(), *dry, (NO_DATA, say("No data"))]
    return [(colour, translate(text, language)) for colour, text in entries]


def index_name(about: Description) -> str:
    if about.quantity == "soil_water_index":
        return say("Soil water index")
    half_life = about.facts.get("half_life_hours")
    if half_life is None:
        return say("Effective rainfall")
    return say("Effective rainfall ({half_life})", half_life=f"{half_life:g}h")


def total_of(hours: float) -> str:
    if hours > 72 and hours % 24 == 0:
        return say("{days:g}-day total", days=hours / 24)
    return say("{hours:g}-hour total", hours=hours)


def hour_caption(step: int, zone: tzinfo) -> Caption:
    """Of one field of a store or a GRIB2 file."""
    end = time_of(step)
    return Caption(total_of(1), period_text(end - timedelta(hours=1), end, zone), of_a_store(end))


def period_text(start: datetime, end: datetime, zone: tzinfo) -> str:
    """Such as `2014-08-20 23:00 – 24:00 JST`: midnight ends the day that the rain fell in."""
    start, end = start.astimezone(zone), end.astimezone(zone)
    last_day, clock = end.date(), f"{end:%H:%M}"
    if clock == "00:00":
        last_day, clock = last_day - timedelta(days=1), "24:00"
    until = clock if last_day == start.date() else f"{last_day} {clock}"
    return f"{start:%Y-%m-%d %H:%M} – {until} {end.tzname()}"
