"""Fits to records that have missing years, how good the fits are, and which one to adopt."""

from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmarain_core.design.distributions import Distribution, Floats, Kind, fit_to_part
from jmarain_core.errors import UsageError
from jmarain_core.language import say

FEWEST_YEARS = 10
SLSC_LIMIT = 0.04
WILD = 0.25  # the share of a depth by which its jackknife estimate may differ, and be believed
RAREST = 10_000  # years: the cap on a return period, which is infinite past a distribution's bound
_LEAST_MARK = 9999  # mm: no rain, but a common mark for a missing value
_AT_ONCE = 4096  # samples, which then stay in the processor's cache


def over_samples(annual: Floats, rows: int, measure: Callable[[Floats], Any]) -> Floats:
    """Apply `measure`, which gives `rows` values, to each sorted sample that can be fitted.

    The years run along the first axis of `annual`, with NaN for a missing one. A sample of too
    few years, or of equal values, gets NaN.
    """
    flat = np.ascontiguousarray(annual).reshape(len(annual), -1)
    answer = np.full((rows, flat.shape[1]), np.nan)
    years = count_years(flat)
    with np.errstate(all="ignore"):
        for n in np.flatnonzero(np.bincount(years)[FEWEST_YEARS:]) + FEWEST_YEARS:
            alike = np.flatnonzero(years == n)
            for some in np.split(alike, range(_AT_ONCE, len(alike), _AT_ONCE)):
                samples = np.array(flat.take(some, axis=1).T, np.float64, order="C")
                samples.sort()  # NaN goes last
                x = samples[:, :n].T
                _check_depths(x[0].min(), x[-1].max())
                answer[:, some] = np.where(x[0] < x[-1], measure(x), np.nan)
    return answer.reshape(rows, *annual.shape[1:])


def _check_depths(least: float, greatest: float) -> None:
    if least < 0 or greatest >= _LEAST_MARK:
        raise UsageError(
            say(
                "An annual maximum of {depth:g} mm cannot be rain. If it marks a missing year, "
                "make it NaN or leave it blank.",
                depth=least if least < 0 else greatest,
            )
        )


def count_years(annual: Floats) -> NDArray[np.int16]:
    return len(annual) - np.isnan(annual).sum(axis=0, dtype=np.int16)  # type: ignore[no-any-return]


def count_parameters(kind: Kind) -> int:
    return len(signature(kind).parameters)


def depths(kind: Kind, annual: Floats, periods: Floats) -> Floats:
    """The depth of each return period, along a new first axis in place of the years."""
    p = (1 - 1 / periods)[:, np.newaxis]
    return over_samples(annual, len(p), lambda x: kind.fit(x).quantile(p))


def return_periods(fitted: Distribution, depth: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return 1 / np.maximum(fitted.exceedance(depth), 1 / RAREST)


def plotting_positions(years: int) -> Floats:
    """Cunnane's probabilities of a sorted sample."""
    return (np.arange(1, years + 1) - 0.4) / (years + 0.2)


def slsc(fitted: Distribution, x: Floats) -> Floats:
    """The standard least-squares criterion: the misfit as a share of the 1% to 99% range."""
    p = np.append(plotting_positions(len(x)), (0.01, 0.99))
    expected = fitted.standard(fitted.quantile(p[:, np.newaxis]))
    misfit = expected[:-2] - fitted.standard(x)
    squares = np.einsum("ij,ij->j", misfit, misfit)
    return np.sqrt(squares / len(x)) / np.abs(expected[-1] - expected[-2])  # type: ignore[no-any-return]


def slsc_and_parameters(kind: Kind, annual: Floats) -> Floats:
    """Along the first axis, in place of the years."""

    def measure(x: Floats) -> list[Floats]:
        fitted = kind.fit(x)
        return [slsc(fitted, x), *vars(fitted).values()]

    return over_samples(annual, 1 + count_parameters(kind), measure)


def jackknife(statistic: Callable[[Floats], Floats], x: Floats) -> tuple[Floats, Floats]:
    """A statistic with its bias removed, and its standard error."""
    n = len(x)
    without = np.array([statistic(np.delete(x, year, axis=0)) for year in range(n)])
    return n * statistic(x) - (n - 1) * without.mean(axis=0), np.sqrt((n - 1) * without.var(axis=0))


def jackknife_depths(kind: Kind, annual: Floats, periods: Floats) -> tuple[Floats, Floats]:
    p = (1 - 1 / periods)[:, np.newaxis]

    def measure(whole: Floats) -> Floats:
        fit = fit_to_part(kind, len(whole))
        return np.concatenate(
            jackknife(lambda x: np.where(x[0] < x[-1], fit(x).quantile(p), np.nan), whole)
        )

    both = over_samples(annual, 2 * len(p), measure)
    return both[: len(p)], both[len(p) :]


def adopt(criterion: Floats, error: Floats) -> NDArray[np.bool_]:
    """Along the first axis, the least jackknife error among the fits that pass SLSC, if any do."""
    passing = (criterion <= SLSC_LIMIT) & np.isfinite(error)
    best = np.where(passing, error, np.inf).argmin(axis=0)
    return passing & np.equal.outer(np.arange(len(error)), best)  # type: ignore[no-any-return]
