"""Intensity formulas r = a / (t^n + b), with r in mm/h and t in minutes, and their hyetographs."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jmarain_core.design.distributions import Floats

FORMULAS = ("talbot", "sherman", "kuno-ishiguro", "kimijima")
FEWEST_DURATIONS = 3  # any of the forms passes through two, and 君島's through three
# 君島's n. Over 1, a formula's depth would fall at long durations.
_TRIAL_POWERS = np.append(np.arange(100, 1001) / 1000, 2 / 3)


@dataclass(frozen=True)
class Formula:
    name: str
    a: float
    b: float
    n: float
    rms_error: float  # in mm/h, at the durations that it was fitted to

    def intensity(self, minutes: Floats) -> Floats:
        return self.a / (minutes**self.n + self.b)

    def depth(self, minutes: Floats) -> Floats:
        return self.intensity(minutes) * minutes / 60

    def blocks(self, minutes: float, step: float = 60) -> Floats:
        """The depth that each further step adds. A negative one means the formula is unfit."""
        return np.diff(self.depth(np.arange(1, round(minutes / step) + 1) * step), prepend=0)


def fit_formulas(minutes: Floats, intensity: Floats) -> list[Formula]:
    """The forms that the durations can test, the simpler ones first.

    Each is fitted by least squares on its straight line.
    """

    def formula(name: str, a: float, b: float, n: float) -> Formula:
        with np.errstate(divide="ignore", invalid="ignore"):
            error = np.sqrt(np.mean((a / (minutes**n + b) - intensity) ** 2))
        return Formula(name, a, b, float(n), float(error) if np.isfinite(error) else np.inf)

    def with_power(name: str, n: float) -> Formula:
        intercept, slope = _line(intensity, intensity * minutes**n)
        return formula(name, intercept, -slope, n)

    def grows(trial: Formula) -> bool:
        """A small n can fit well with a pole nearby, and a depth that falls after it."""
        with np.errstate(all="ignore"):
            return bool((np.diff(trial.depth(along), prepend=0) >= 0).all())

    intercept, slope = _line(np.log(minutes), np.log(intensity))
    formulas = [
        with_power("talbot", 1),
        formula("sherman", float(np.exp(intercept)), 0.0, -slope),
        with_power("kuno-ishiguro", 0.5),
    ]
    if len(minutes) <= FEWEST_DURATIONS:
        return formulas
    along = np.geomspace(min(60, minutes.min()), minutes.max(), 200)
    trials = [with_power("kimijima", n) for n in _TRIAL_POWERS]
    return [*formulas, best_of(list(filter(grows, trials)) or trials)]


def best_of(formulas: list[Formula]) -> Formula:
    """The least squared error in r. The first wins a tie."""
    return min(formulas, key=lambda formula: round(formula.rms_error, 9))


def rear_loaded(blocks: Floats) -> Floats:
    """後方集中: in rising order."""
    return np.sort(blocks)


def centred(blocks: Floats) -> Floats:
    """中央集中: the greatest in the middle, the second after it, the third before, and so on."""
    falling = np.sort(blocks)[::-1]
    return np.concatenate([falling[::2][::-1], falling[1::2]])


def wettest(hyetographs: Floats, lengths: Floats) -> Floats:
    """For each row of hours, the greatest sum of so many of them running."""
    peaks = [
        sliding_window_view(hyetographs, int(length), axis=1).sum(axis=2).max(axis=1)
        for length in lengths
    ]
    return np.reshape(peaks, (len(lengths), len(hyetographs))).T


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    """The intercept and slope of y on x."""
    apart = x - x.mean()
    slope = float(apart @ y / (apart @ apart)) if apart.any() else np.nan
    return float(y.mean() - slope * x.mean()), slope
