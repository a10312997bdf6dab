"""The index-flood method (Hosking and Wallis 1997): a cell's own mean, its neighbours' shape."""

from itertools import pairwise

import numpy as np

from jmarain_core.design.distributions import Floats, l_moments
from jmarain_core.design.fitting import over_samples

_EARTH_KM = 6371.0088


def moments_of(annual: Floats) -> Floats:
    """l1, l2/l1 and t3 along the first axis. NaN where a cell has no fit of its own."""

    def measure(x: Floats) -> tuple[Floats, ...]:
        l1, l2, t3 = l_moments(x)
        return l1, l2 / l1, t3

    return over_samples(annual, 3, measure)


def reach(lats: Floats, lon_step: float, km: float) -> tuple[int, int]:
    """The most rows and columns that can lie between cells within `km` of each other."""
    degrees = np.degrees(km / _EARTH_KM)
    rows = degrees / np.abs(np.diff(lats)).min(initial=np.inf)
    return int(rows) + 1, int(degrees / np.cos(np.radians(np.abs(lats).max())) / lon_step) + 1


def pool(years: Floats, moments: Floats, lats: Floats, lon_step: float, km: float) -> Floats:
    """l1, l2 and t3, with the ratios averaged by years over the cells whose centres are in `km`.

    The last two axes are latitude and longitude.
    """
    l1, spread, t3 = moments
    if np.isnan(l1).all():
        return moments
    years = np.where(np.isnan(l1), 0, years)
    (height, width), (rows, cols) = l1.shape[-2:], reach(lats, lon_step, km)
    rows, cols = min(rows, height - 1), min(cols, width)
    # Sums from the west, so that a row of the circle costs one subtraction however long it is.
    sums = np.zeros((3, *l1.shape[:-1], width + 2 * cols + 1))
    sums[..., cols + 1 : cols + 1 + width] = np.nan_to_num([years, years * spread, years * t3])
    np.cumsum(sums, axis=-1, out=sums)
    pooled = np.zeros((3, *l1.shape))
    for down in range(-rows, rows + 1):
        own = np.arange(max(-down, 0), min(height - down, height))
        across = np.minimum(_degrees_across(lats[own], lats[own + down], km) // lon_step, cols)
        for first, stop in pairwise([0, *np.flatnonzero(np.diff(across)) + 1, len(own)]):
            if (half := int(across[first])) >= 0:
                top, bottom = own[first], own[stop - 1] + 1
                other = sums[..., top + down : bottom + down, :]
                pooled[..., top:bottom, :] += other[..., cols + half + 1 :][..., :width]
                pooled[..., top:bottom, :] -= other[..., cols - half :][..., :width]
    weight = np.where(np.isnan(l1), np.nan, pooled[0])
    return np.array([l1, l1 * pooled[1] / weight, pooled[2] / weight])


def _degrees_across(lat: Floats, other: Floats, km: float) -> Floats:
    """How far east a circle about `lat` reaches at the `other` latitude. -1 if it falls short."""
    lat, other = np.radians(lat), np.radians(other)
    left = np.sin(km / _EARTH_KM / 2) ** 2 - np.sin((other - lat) / 2) ** 2  # in haversines
    across = 2 * np.arcsin(np.sqrt(np.maximum(left, 0) / (np.cos(lat) * np.cos(other))))
    return np.where(left < 0, -1, np.degrees(across))
