"""Whether a period is a whole year."""

import numpy as np
import pandas as pd

from jmarain_core.errors import UsageError
from jmarain_core.folding.clock import JST_OFFSET
from jmarain_core.language import note, say

NEARLY_WHOLE = 0.8  # JMA uses a statistic that has this much of its data (準正常値)
MOST_MISSING = (1 - NEARLY_WHOLE) * 8760  # hours


def year_of(start: np.datetime64) -> int:
    return int((pd.Timestamp(start) + JST_OFFSET).year)


def hours_short_of_a_year(start: np.datetime64, end: np.datetime64) -> float:
    whole = pd.Timestamp(start) + JST_OFFSET + pd.DateOffset(years=1) - JST_OFFSET
    if (short := (whole - pd.Timestamp(end)) / pd.Timedelta(hours=1)) < 0:
        raise UsageError(say("These maxima are of more than a year. Take them with --by year."))
    return float(short)


def note_unknown_gaps(name: str) -> None:
    note(
        say(
            "{name}: the years' gaps are unknown, so a year that lacks its storm may be "
            "counted. Pass the whole result of maxima, with its `missing_hours`.",
            name=name,
        )
    )
