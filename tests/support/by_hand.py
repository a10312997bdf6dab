"""Design rainfall worked out in plain loops and scipy, with none of the product's code."""

from itertools import combinations
from math import exp, gamma, log, sqrt
from statistics import fmean, geometric_mean

import numpy as np
from scipy import optimize, stats

NAMES = ("gumbel", "gev", "sqrt-et", "lp3", "iwai")


def l_moments(sample):
    x, n = sorted(sample), len(sample)
    b1 = fmean(x[i] * i / (n - 1) for i in range(n))
    b2 = fmean(x[i] * i * (i - 1) / (n - 1) / (n - 2) for i in range(n))
    l2 = 2 * b1 - fmean(x)
    return fmean(x), l2, (6 * b2 - 6 * b1 + fmean(x)) / l2


def fixed_shape(sample, period, k=-0.1):
    l1, l2, _ = l_moments(sample)
    return l1 + l2 * (gamma(1 + k) - (-log(1 - 1 / period)) ** k) / (1 - 2**-k) / gamma(1 + k)


def fit(name, sample, pairs):
    """The quantile function, and the variate in which SLSC is measured."""
    x = np.sort(sample)
    l1, l2, t3 = l_moments(x)
    if name == "gumbel":
        return lambda p: l1 - l2 / log(2) * (0.5772156649 + log(-log(p))), float
    if name == "gev":
        d = 2 / (3 + t3) - log(2) / log(3)
        return lambda p: fixed_shape(x, 1 / (1 - p), 7.8590 * d + 2.9554 * d * d), float
    if name == "sqrt-et":
        return _sqrt_et(x), float
    if name == "lp3":
        z = np.log(x)
        g = stats.skew(z, bias=False)
        return lambda p: exp(fmean(z) + z.std(ddof=1) * stats.pearson3.ppf(p, g)), log
    middle = geometric_mean(x)
    b = fmean((x[i] * x[~i] - middle**2) / (2 * middle - x[i] - x[~i]) for i in range(pairs))
    z = np.log(np.where(x + b > 0, x + b, np.nan))
    return lambda p: exp(fmean(z) + z.std(ddof=1) * stats.norm.ppf(p)) - b, lambda x: log(x + b)


def _sqrt_et(x):
    def score(b):
        t = np.sqrt(b * x)
        return t.mean() - 2 - (t * t * np.exp(-t)).sum() / ((1 + t) * np.exp(-t)).sum()

    b = optimize.brentq(score, (2 / np.sqrt(x).mean()) ** 2, 2000 / x.mean())
    a = len(x) / ((1 + np.sqrt(b * x)) * np.exp(-np.sqrt(b * x))).sum()
    return lambda p: optimize.brentq(lambda t: -a * (1 + t) * exp(-t) - log(p), 0, 200) ** 2 / b


def row(name, sample, period):
    """A row of `frequency`."""
    n, p, sample = len(sample), 1 - 1 / period, list(sample)
    pairs = int(n / 10 + 0.5)
    quantile, variate = fit(name, sample, pairs)
    without = [fit(name, sample[:i] + sample[i + 1 :], pairs)[0](p) for i in range(n)]
    misfits = [
        variate(x) - variate(quantile((i - 0.4) / (n + 0.2)))
        for i, x in enumerate(sorted(sample), 1)
    ]
    return {
        "depth_mm": quantile(p),
        "jackknife_mm": n * quantile(p) - (n - 1) * fmean(without),
        "jackknife_error_mm": sqrt(
            (n - 1) * fmean((each - fmean(without)) ** 2 for each in without)
        ),
        "slsc": sqrt(fmean(np.square(misfits)))
        / (variate(quantile(0.99)) - variate(quantile(0.01))),
        "years": n,
    }


def interval(sample, period, shape=-0.1):
    """From scipy's own draws, so it agrees only to about 1%."""
    random, n = np.random.default_rng(7), len(sample)
    k = random.normal(shape, 0.07, 40_000)
    x = np.sort(stats.genextreme.rvs(k, size=(n, len(k)), random_state=random), axis=0)
    l2 = (2 * np.arange(n) - n + 1) @ x / n / (n - 1)
    z = (stats.genextreme.ppf(1 - 1 / period, k) - x.mean(axis=0)) / l2
    own = l_moments(sample)
    return own[0] + own[1] * np.percentile(z, [5, 95])


def trend_z(sample):
    score = sum(np.sign(later - earlier) for earlier, later in combinations(sample, 2))
    ties = [list(sample).count(value) for value in set(sample)]
    variance = sum(
        s * t * (t - 1) * (2 * t + 5) for s, t in [(1, len(sample)), *((-1, t) for t in ties)]
    )
    return (score - np.sign(score)) / sqrt(variance / 18)
