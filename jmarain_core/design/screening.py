"""What an engineer must be told about a record, whatever is fitted to it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jmarain_core.design.distributions import Floats, Gev, l_moments
from jmarain_core.design.fitting import FEWEST_YEARS
from jmarain_core.design.recommended import USUAL_SHAPE
from jmarain_core.design.years import spans
from jmarain_core.gauges.years import MOST_MISSING
from jmarain_core.language import Message, say

_TREND_Z = 1.96  # 5% of records with no trend pass it
_OUTLIER_YEARS = 1000
# That period's depth is l1 and so many l2.
_OUTLYING = Gev.with_shape(np.zeros(()), np.ones(()), USUAL_SHAPE).quantile(
    np.array(1 - 1 / _OUTLIER_YEARS)
)
# Real maxima vary more than counts of days do, and a day's stay under a year's total.
_LEAST_SPREAD, _GREATEST_MEDIAN = 0.08, 600


class Record(NamedTuple):
    """One place and duration, along the years of the place's own record."""

    year: Any
    maximum: Floats
    recorded: Floats
    incomplete: Any
    missing_hours: Floats


def too_few(count: int) -> Message:
    return say(
        "A fit needs {fewest} years, and there are {count}.", fewest=FEWEST_YEARS, count=count
    )


def absent(years: list[int]) -> Message:
    return say("Left out for want of a value: {years}.", years=spans(years))


def why_unfit(record: Record) -> Message | None:
    sample = record.maximum[~np.isnan(record.maximum)]
    if len(sample) < FEWEST_YEARS:
        return too_few(len(sample))
    if sample.min() == sample.max():
        return say(
            "The maxima of all {count} years are equal, so nothing can be fitted.",
            count=len(sample),
        )
    return None


def about_gaps(record: Record) -> Iterator[Message]:
    maximum, incomplete = record.maximum, record.incomplete
    used = ~np.isnan(maximum)
    if (maximum > 0).all() and not incomplete.any():  # as most records are
        return

    def years_of(which: Any) -> str:
        return spans(record.year[which].tolist()) if which.any() else ""

    if years := years_of(~used & incomplete):
        yield say("Left out for their gaps: {years}.", years=years)
    if (blank := ~used & ~incomplete).any():
        yield absent(record.year[blank].tolist())
    if years := years_of(used & incomplete):
        yield say("Counted in spite of gaps, so perhaps too low: {years}.", years=years)
    if years := years_of(used & (record.missing_hours > MOST_MISSING)):
        yield say(
            "Counted with under 80% of their data, which JMA would not use: {years}.", years=years
        )
    if years := years_of(record.recorded > (maximum[used].max() if used.any() else np.inf)):
        yield say(
            "A maximum greater than any that was counted is left out, so the depths may be too "
            "low: {years}.",
            years=years,
        )
    if years := years_of(maximum == 0):
        yield say(
            "A maximum of 0 mm is counted, though it may stand for a gap: {years}.", years=years
        )


def about_values(record: Record, hours: float) -> Iterator[Message]:
    """Doubts about a sample that can be fitted. `hours` is NaN for a duration that is not known."""
    used = ~np.isnan(record.maximum)
    sample = record.maximum[used].astype(float)
    rising = np.sort(sample)
    with np.errstate(all="ignore"):  # the L-skewness of equal values
        (l1, l2, _), others = l_moments(rising), l_moments(rising[:-1])
    if l2 < _LEAST_SPREAD * l1:
        yield say(
            "These may not be annual maxima: they vary as little as counts of rain days do. "
            "Check what the column holds."
        )
    elif rising[-1] > _GREATEST_MEDIAN and not hours > 24 and np.median(rising) > _GREATEST_MEDIAN:
        yield say(
            "These may not be annual maxima: half of them are over {depth} mm, as annual totals "
            "are. Check what the column holds.",
            depth=_GREATEST_MEDIAN,
        )
    if (z := mann_kendall(sample)) > _TREND_Z:
        yield say(
            "The maxima have a rising trend (Mann-Kendall, 5% level), and the fits assume none."
        )
    elif z < -_TREND_Z:
        yield say(
            "The maxima have a falling trend (Mann-Kendall, 5% level), and the fits assume none."
        )
    if rising[-1] > others[0] + _OUTLYING * others[1]:
        yield say(
            "The {depth:g} mm of {year} is an outlier, over the {period:,}-year depth of the other "
            "years. It is counted, so check it.",
            depth=round(rising[-1], 1),
            year=record.year[used][sample.argmax()],
            period=_OUTLIER_YEARS,
        )


def mann_kendall(sample: Floats) -> float:
    """The z of a trend in values that are in order of time, corrected for ties and continuity."""
    n = len(sample)
    order, later = np.arange(n), sample[:, np.newaxis]
    ties = (later == sample).sum(axis=1)  # for each value, how many there are of it
    rises = np.count_nonzero((later > sample) & (order[:, np.newaxis] > order))
    score = 2 * rises - (n * n - ties.sum()) // 2  # the pairs that rise, less those that fall
    variance = (n * (n - 1) * (2 * n + 5) - (ties - 1) @ (2 * ties + 5)) / 18
    return float((score - np.sign(score)) / np.sqrt(variance))
