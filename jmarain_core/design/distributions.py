"""The five distributions of Japanese practice, each fitted to many samples at once.

A sample runs along the first axis, in rising order and with no gaps. The parameters have the
shape of the other axes, and are NaN where a distribution cannot be fitted.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from math import log
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.floating[Any]]

_NEARLY_GUMBEL = 1e-7  # a GEV's k is kept this far from 0, which moves a depth by under 1e-6
_NEARLY_NORMAL = 1e-3  # a skew under which the gamma function's inverse loses digits


class Distribution(Protocol):
    def quantile(self, p: Floats) -> Floats:
        """The depth that a year's maximum stays under with probability `p`."""

    def exceedance(self, x: Floats) -> Floats:
        """The probability that a year's maximum is over `x`."""

    def standard(self, x: Floats) -> Floats:
        """The variate in which SLSC is measured, but for constants that cancel."""


def l_moments(x: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, L-scale and L-skewness (Hosking 1990)."""
    l1, l2, l3 = (_weights(len(x)) @ x.reshape(len(x), -1)).reshape(3, *x.shape[1:])
    return l1, l2, l3 / l2


@lru_cache(maxsize=16)
def _weights(n: int) -> Floats:
    first = np.arange(n) / (n - 1)
    second = first * (np.arange(n) - 1) / (n - 2)
    return np.array([np.ones(n), 2 * first - 1, 6 * second - 6 * first + 1]) / n


@dataclass(frozen=True)
class Gumbel:
    c: Floats
    a: Floats

    @classmethod
    def fit(cls, x: Floats) -> Self:
        return cls.with_moments(*l_moments(x))

    @classmethod
    def with_moments(cls, l1: Floats, l2: Floats, t3: Floats) -> Self:
        a = l2 / log(2)
        return cls(l1 - np.euler_gamma * a, a)

    def quantile(self, p: Floats) -> Floats:
        return self.c - self.a * np.log(-np.log(p))

    def exceedance(self, x: Floats) -> Floats:
        return -np.expm1(-np.exp((self.c - x) / self.a))

    def standard(self, x: Floats) -> Floats:
        return x


@dataclass(frozen=True)
class Gev:
    c: Floats
    a: Floats
    k: Floats  # under 0 for a heavy tail

    @classmethod
    def fit(cls, x: Floats) -> Self:
        return cls.with_moments(*l_moments(x))

    @classmethod
    def with_moments(cls, l1: Floats, l2: Floats, t3: Floats) -> Self:
        d = 2 / (3 + t3) - log(2) / log(3)
        return cls.with_shape(l1, l2, d * (7.8590 + 2.9554 * d))

    @classmethod
    def with_shape(cls, l1: Floats, l2: Floats, k: Floats | float) -> Self:
        k = np.where(np.abs(k) < _NEARLY_GUMBEL, _NEARLY_GUMBEL, k)
        gamma = special.gamma(1 + k)
        a_over_k = l2 / (-np.expm1(-log(2) * k) * gamma)
        return cls(l1 - a_over_k * (1 - gamma), a_over_k * k, k + 0 * l1)

    def quantile(self, p: Floats) -> Floats:
        return self.c - self.a / self.k * np.expm1(self.k * np.log(-np.log(p)))

    def exceedance(self, x: Floats) -> Floats:
        within = np.maximum(self.k * (self.c - x) / self.a, -1)  # -1 at the bound and past it
        return -np.expm1(-np.exp(np.log1p(within) / self.k))

    def standard(self, x: Floats) -> Floats:
        return x


@dataclass(frozen=True)
class FixedShape:
    """The kind of GEV whose k is given, and not taken from the sample."""

    shape: float

    def __call__(self, c: Floats, a: Floats, k: Floats) -> Gev:
        return Gev(c, a, k)

    def fit(self, x: Floats) -> Gev:
        return self.with_moments(*l_moments(x))

    def with_moments(self, l1: Floats, l2: Floats, t3: Floats) -> Gev:
        return Gev.with_shape(l1, l2, self.shape)


@dataclass(frozen=True)
class SqrtEt:
    """平方根指数型最大値分布 (Etoh et al. 1987), by maximum likelihood."""

    ln_a: Floats  # a itself overflows on tight samples
    b: Floats

    @classmethod
    def fit(cls, x: Floats) -> Self:
        roots = np.sqrt(x, order="C")
        mean, above = roots.mean(axis=0), roots - roots[0]
        # Newton's method on u = sqrt(b), kept within a bracket. u * roots is nearly a Gumbel
        # variate of scale 1, which gives the first guess.
        low, high = 2 / mean, np.full(mean.shape, np.inf)
        u = np.maximum(1.4 / roots.std(axis=0), 1.1 * low)
        for _ in range(100):
            t, weights = u * roots, np.exp(-u * above)
            sums = [weights.sum(axis=0)]
            for _ in range(3):
                weights *= t
                sums.append(weights.sum(axis=0))
            second, third = (each / (sums[0] + sums[1]) for each in sums[2:])
            excess = u * mean - 2 - second
            step = u * excess / (u * mean - 2 * second + third - second**2)
            if not (np.abs(step) > 1e-9 * u).any():
                break
            low, high = np.where(excess < 0, u, low), np.where(excess > 0, u, high)
            inside = (u - step >= low) & (u - step <= high)
            u = np.where(inside, u - step, np.minimum((low + high) / 2, 2 * u))
        return cls(np.log(len(x) / (sums[0] + sums[1])) + u * roots[0], u**2)

    def quantile(self, p: Floats) -> Floats:
        target = np.maximum(self.ln_a - np.log(-np.log(p)), 0)
        t = target + np.sqrt(2 * target)  # above the root of t - ln(1 + t), which is convex
        for _ in range(4):
            t = t - (t - np.log1p(t) - target) * (1 + t) / np.maximum(t, 1e-300)
        return t**2 / self.b  # type: ignore[no-any-return]

    def exceedance(self, x: Floats) -> Floats:
        t = np.sqrt(self.b * x)
        return -np.expm1(-np.exp(self.ln_a + np.log1p(t) - t))

    def standard(self, x: Floats) -> Floats:
        return x


@dataclass(frozen=True)
class LogPearson3:
    """By the mean, deviation and skew of ln x (Bobée and Ashkar 1991)."""

    m: Floats
    s: Floats
    g: Floats

    @classmethod
    def fit(cls, x: Floats) -> Self:
        n, z = len(x), np.log(np.where(x[0] > 0, x, np.nan))
        m, s = z.mean(axis=0), z.std(axis=0, ddof=1)
        z -= m
        return cls(m, s, n * (z * z * z).sum(axis=0) / ((n - 1) * (n - 2) * s**3))

    def quantile(self, p: Floats) -> Floats:
        g, u = self.g, special.ndtri(p)
        factor = g / 2 * special.gammaincinv(4 / g**2, np.where(g > 0, p, 1 - p)) - 2 / g
        factor = np.where(np.abs(g) < _NEARLY_NORMAL, u + (u**2 - 1) * g / 6, factor)
        return np.exp(self.m + factor * self.s)  # type: ignore[no-any-return]

    def exceedance(self, x: Floats) -> Floats:
        g, factor = self.g, (np.log(x) - self.m) / self.s
        gamma = (4 / g**2, np.maximum((factor + 2 / g) * 2 / g, 0))
        skewed = np.where(g > 0, special.gammaincc(*gamma), special.gammainc(*gamma))
        near = np.clip(factor, -40, 40)
        normal = special.ndtr((near**2 - 1) * g / 6 - near)
        return np.where(np.abs(g) < _NEARLY_NORMAL, normal, skewed)  # type: ignore[no-any-return]

    def standard(self, x: Floats) -> Floats:
        return np.log(x)


@dataclass(frozen=True)
class Iwai:
    """岩井法: ln(x + b) is normal, and b comes from the outermost pairs of the sample."""

    m: Floats
    s: Floats
    b: Floats

    @classmethod
    def fit(cls, x: Floats, years: int | None = None) -> Self:
        pairs = ((years or len(x)) + 5) // 10  # the whole number nearest to n/10
        low, high = x[:pairs], x[::-1][:pairs]
        middle = np.exp(np.log(x).mean(axis=0))
        b = ((low * high - middle**2) / (2 * middle - low - high)).mean(axis=0)
        b = np.where(np.isfinite(b) & (x[0] > 0) & (x[0] + b > 0), b, np.nan)
        z = np.log(x + b)
        return cls(z.mean(axis=0), z.std(axis=0, ddof=1), b)

    def quantile(self, p: Floats) -> Floats:
        return np.exp(self.m + special.ndtri(p) * self.s) - self.b  # type: ignore[no-any-return]

    def exceedance(self, x: Floats) -> Floats:
        z = np.log(np.maximum(x + self.b, 0))
        return special.ndtr((self.m - z) / self.s)  # type: ignore[no-any-return]

    def standard(self, x: Floats) -> Floats:
        return np.log(x + self.b)


# What makes a distribution: from samples by `fit`, and from its parameters by a call.
Kind = type[Gumbel | Gev | SqrtEt | LogPearson3 | Iwai] | FixedShape
DISTRIBUTIONS: dict[str, Kind] = {
    "gumbel": Gumbel,
    "gev": Gev,
    "sqrt-et": SqrtEt,
    "lp3": LogPearson3,
    "iwai": Iwai,
}


def fit_to_part(kind: Kind, years: int) -> Callable[[Floats], Distribution]:
    """How to fit a part of so many years. With one pair fewer, 岩井法 would be another method."""
    return partial(Iwai.fit, years=years) if kind is Iwai else kind.fit


def upper_bound(fitted: Distribution) -> Floats | float:
    """The depth that the distribution can never exceed. Most have none."""
    with np.errstate(all="ignore"):
        if isinstance(fitted, Gev):
            return np.where(fitted.k > 0, fitted.c + fitted.a / fitted.k, np.inf)
        if isinstance(fitted, LogPearson3):
            return np.where(fitted.g < 0, np.exp(fitted.m - 2 * fitted.s / fitted.g), np.inf)
    return np.inf
