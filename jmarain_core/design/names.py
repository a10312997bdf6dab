"""What distributions, formulas and durations are called, in cautions, plots and the page."""

from math import isnan

from jmarain_core.answers.description import FIXED_DAYS
from jmarain_core.language import say, say_as

DISTRIBUTION_NAMES = {
    "gumbel": say("Gumbel"),
    "gev": say("GEV"),
    "sqrt-et": say("SQRT-ET"),
    "lp3": say("Log-Pearson III"),
    "iwai": say("Iwai"),
}
FORMULA_NAMES = {
    "talbot": say("Talbot"),
    "sherman": say("Sherman"),
    "kuno-ishiguro": say("Kuno-Ishiguro"),
    "kimijima": say("Kimijima"),
}


def distribution_name(name: str, gev_shape: float | None = None) -> str:
    if name == "gev" and gev_shape is not None:
        return say("GEV with k = {shape:g}", shape=gev_shape)
    return DISTRIBUTION_NAMES[name]


def is_sliding_hours(hours: float, windows: str) -> bool:
    return windows != FIXED_DAYS and hours % 1 == 0


def duration_name(hours: float, windows: str) -> str:
    """For a column or a tick: 10 min, 24 h, or 1-day, which is fixed and so not any 24 hours."""
    if isnan(hours):
        return ""
    if windows == FIXED_DAYS:
        return say("1-day") if hours == 24 else say("{days:g}-day", days=hours / 24)
    if hours % 1:
        return say("{minutes:g} min", minutes=_minutes(hours))
    return say_as("duration", "{hours:g} h", hours=hours)


def rainfall_name(hours: float, windows: str) -> str:
    """For a sentence or a title: 10-minute rainfall, 24-hour rainfall or 1-day rainfall."""
    if isnan(hours):
        return ""
    if windows == FIXED_DAYS:
        days = hours / 24
        return say("1-day rainfall") if days == 1 else say("{days:g}-day rainfall", days=days)
    if hours % 1:
        return say("{minutes:g}-minute rainfall", minutes=_minutes(hours))
    return say("{hours:g}-hour rainfall", hours=hours)


def _minutes(hours: float) -> float:
    return round(60 * hours, 1)  # a table may give 10 minutes as 0.1667 hours
