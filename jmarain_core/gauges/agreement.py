"""How well the radar's rain agrees with a gauge's, where both have data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmarain_core.gauges.series import greatest_sum

Amounts = NDArray[np.float64]

MEASURES: dict[str, dict[str, Any]] = {
    "pairs": {"long_name": "hours or days that both the gauge and the radar have", "units": "1"},
    "gauge_total": {"long_name": "the gauge's total over the pairs", "units": "mm"},
    "radar_total": {"long_name": "the radar's total over the pairs", "units": "mm"},
    "total_ratio": {"long_name": "the radar's total over the gauge's", "units": "1"},
    "correlation": {"long_name": "Pearson's correlation of the pairs", "units": "1"},
    "gauge_maximum": {"long_name": "the gauge's greatest rain within the pairs", "units": "mm"},
    "radar_maximum": {"long_name": "the radar's greatest rain within the pairs", "units": "mm"},
    "maximum_ratio": {"long_name": "the radar's maximum over the gauge's", "units": "1"},
}


def agreement(gauge: Amounts, radar: Amounts, lengths: Sequence[int]) -> list[list[float]]:
    """The `MEASURES`, for maxima of each of these numbers of steps. NaN is missing."""
    paired = ~np.isnan(gauge) & ~np.isnan(radar)
    both = [np.where(paired, each, np.nan) for each in (gauge, radar)]
    totals = [round(each[paired].sum(), 4) if paired.any() else np.nan for each in both]
    of_pairs = [paired.sum(), *totals, _ratio(*totals), _correlation(gauge[paired], radar[paired])]
    maxima = ([greatest_sum(each, length) for each in both] for length in lengths)
    return [[*of_pairs, *pair, _ratio(*pair)] for pair in maxima]


def _ratio(gauge: float, radar: float) -> float:
    return radar / gauge if gauge > 0 else np.nan


def _correlation(gauge: Amounts, radar: Amounts) -> float:
    varies = gauge.size > 1 and np.ptp(gauge) > 0 and np.ptp(radar) > 0
    return float(np.corrcoef(gauge, radar)[0, 1]) if varies else np.nan
