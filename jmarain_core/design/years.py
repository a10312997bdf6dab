"""The hours of a year, and lists of years in words."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

from jmarain_core.language import joined

FEWEST_HOURS = 24  # a record does not begin or end with a year that has less


def hours_in(years: Any) -> Any:
    return 8760 + 24 * ((years % 4 == 0) & (years % 100 != 0) | (years % 400 == 0))


def spans(years: Iterable[int]) -> str:
    """Such as 2006-2008, 2014."""
    runs = groupby(enumerate(years), lambda pair: pair[1] - pair[0])
    each = ([year for _, year in run] for _, run in runs)
    return joined((f"{r[0]}-{r[-1]}" if len(r) > 1 else f"{r[0]}" for r in each), ", ")
