"""The depth to trust from a short record, and its 90% interval.

Twenty years cannot tell a distribution's shape, so this GEV takes it from long records instead.
The interval allows for the sample's luck, and for a true shape that differs.
"""

from functools import lru_cache

import numpy as np

from jmarain_core.design.distributions import FixedShape, Floats, l_moments
from jmarain_core.design.fitting import over_samples

# The mean and spread of k in the daily maxima of 33 JMA stations, each of over 110 years.
USUAL_SHAPE, _SHAPE_SPREAD = -0.1, 0.07
SHORTEST_HOURS = 1  # shorter rain has a lighter tail, and the usual shape makes its depth worse
_DRAWS, _DRAWS_AT_ONCE = 20_000, 1000
_LEAST_SHAPE = 1e-4  # nearer to 0, a power in float32 no longer tells its base


def recommended_depths(annual: Floats, periods: Floats, shape: float) -> Floats:
    """The depth, the lower limit and the upper, each along the periods in place of the years."""
    p = (1 - 1 / periods)[:, np.newaxis]

    def measure(x: Floats) -> Floats:
        l1, l2, t3 = l_moments(x)
        depth = FixedShape(shape).with_moments(l1, l2, t3).quantile(p)
        limits = l1 + l2 * _multiples(len(x), shape, tuple(periods))[:, np.newaxis]
        return np.concatenate([depth, np.maximum(limits, 0)])

    found = over_samples(annual, 3 * len(p), measure)
    return found.reshape(3, len(p), *annual.shape[1:])


@lru_cache(maxsize=256)
def _multiples(years: int, shape: float, periods: tuple[float, ...]) -> Floats:
    """How many l2 the true depth lies above a sample's l1: each period's 5%, then its 95%.

    The draws are seeded, so a place has the same interval in any table.
    """
    normal, logarithms = _draws(2 ** (years - 1).bit_length())
    k = shape + _SHAPE_SPREAD * normal
    k = np.where(np.abs(k) < _LEAST_SHAPE, _LEAST_SHAPE, k)
    samples = logarithms[: _DRAWS * years].reshape(-1, _DRAWS_AT_ONCE, years)
    # A sample is (1 - E^k)/k, whose L-moments follow from those of the powers, in reverse order.
    powers = [
        l_moments(np.exp(np.sort(block) * own).T)[:2]
        for block, own in zip(samples, k.reshape(-1, _DRAWS_AT_ONCE, 1).astype("f4"), strict=True)
    ]
    l1, l2 = np.concatenate(powers, axis=1)
    true = np.exp(k * np.log(-np.log1p(-1 / np.array(periods)))[:, np.newaxis])
    return np.quantile((l1 - true) / l2, (0.05, 0.95), axis=1).ravel()


@lru_cache(maxsize=1)
def _draws(most_years: int) -> tuple[Floats, Floats]:
    """Normal variates for the shapes, then ln E. A shorter record takes the first of the same."""
    random = np.random.default_rng(0)
    normal, logarithms = random.standard_normal(_DRAWS), np.empty((most_years, _DRAWS), "f4")
    for row in logarithms:
        row[:] = np.log(random.standard_exponential(_DRAWS))
    return normal, logarithms.ravel()
