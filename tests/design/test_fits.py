"""Each fit against published values, an independent fit, and samples of known depth."""

import numpy as np
import pytest
from lmoments3 import distr
from scipy import optimize, stats

from jmarain_core.design import fitting, intensity
from jmarain_core.design.distributions import (
    DISTRIBUTIONS,
    Gev,
    Gumbel,
    Iwai,
    LogPearson3,
    SqrtEt,
    l_moments,
)
from tests.support.climate import gev

PERIODS = np.array([2.0, 10, 50, 100])
P = 1 - 1 / PERIODS
SAMPLES = [gev(k).rvs(n, random_state=n) for k, n in [(-0.3, 10), (-0.1, 20), (0, 39), (0.2, 70)]]


def test_published_l_moments(oracles):
    case = oracles["published"]["l_moments"]
    x = np.sort(case["sample"]).astype(float)
    assert l_moments(x) == pytest.approx([case[key] for key in ("l1", "l2", "t3")], abs=1e-7)
    assert vars(Gumbel.fit(x)) == pytest.approx(case["gumbel"], rel=1e-6)
    assert vars(Gev.fit(x)) == pytest.approx(case["gev"], rel=1e-6)


def test_published_log_pearson(oracles):
    case, ten = oracles["published"]["lp3"], np.log(10)
    fit = LogPearson3.fit(np.sort(case["sample"]))
    assert [fit.m / ten, fit.s / ten, fit.g] == pytest.approx([*case["log10"].values()], abs=1e-5)
    m, s, g = case["quantile"]["log10"].values()
    depth = LogPearson3(m * ten, s * ten, np.array(g)).quantile(0.99)
    assert depth == pytest.approx(case["quantile"]["x"], rel=1e-4)


def test_published_jackknife_and_sqrt_et_quantiles(oracles):
    case = oracles["published"]["jackknife"]
    assert fitting.jackknife(np.mean, np.array(case["sample"]))[1] == pytest.approx(case["error"])
    table = oracles["published"]["sqrt_et_quantiles"]
    for row in table["rows"]:
        depths = SqrtEt(np.log(row["a"]), 1).quantile(1 - 1 / np.array(table["return_period"]))
        assert depths / row["mean"] == pytest.approx(row["ratio"], rel=table["relative_tolerance"])


def test_published_formulas_and_rear_loaded_storm(oracles):
    case = oracles["published"]["intensity_least_squares"]
    formulas = intensity.fit_formulas(*(np.array(case[key]) for key in ("minutes", "mm_per_hour")))
    for formula in formulas[:3]:
        for key, value in case[formula.name.replace("-", "_")].items():
            assert getattr(formula, key) == pytest.approx(value, abs=0.005)
    case = oracles["published"]["rear_loaded_storm"]
    blocks = intensity.Formula("", **case["formula"], rms_error=0).blocks(1440, step=10)
    chosen = intensity.rear_loaded(blocks)[np.array(case["block_ending_minute"]) // 10 - 1]
    assert 6 * chosen == pytest.approx(case["mm_per_hour"], abs=0.005)


@pytest.mark.parametrize("x", SAMPLES, ids=len)
def test_l_moment_fits_agree_with_lmoments3(x):
    for kind, theirs, within in ((Gumbel, distr.gum, 1e-7), (Gev, distr.gev, 2e-3)):
        expected = theirs.ppf(P, **theirs.lmom_fit(x))
        assert fitting.depths(kind, x, PERIODS) == pytest.approx(expected, rel=within)


@pytest.mark.parametrize("x", [*SAMPLES, 500 + SAMPLES[1] / 10], ids=len)
def test_sqrt_et_agrees_with_a_general_optimiser(x):
    def cost(ln_b):  # minus the log likelihood, at the best a for this b
        t = np.sqrt(np.exp(ln_b) * x)
        ln_a = np.log(len(x)) - np.logaddexp.reduce(np.log1p(t) - t)
        return -np.sum(ln_a + ln_b - t - np.exp(ln_a + np.log1p(t) - t))

    best = optimize.minimize_scalar(cost, bounds=(-8, 8), options={"xatol": 1e-9})
    _, ln_a, b = fitting.slsc_and_parameters(SqrtEt, x)
    assert b == pytest.approx(np.exp(best.x), rel=1e-4)
    t = np.sqrt(b * fitting.depths(SqrtEt, x, PERIODS))
    assert np.exp(-np.exp(ln_a - t) * (1 + t)) == pytest.approx(P)


@pytest.mark.parametrize("x", [*SAMPLES, np.exp(np.linspace(4, 5, 15))], ids=len)
def test_log_pearson_agrees_with_scipy(x):
    z = np.log(x)
    expected = stats.pearson3(stats.skew(z, bias=False), z.mean(), z.std(ddof=1)).ppf(P)
    assert fitting.depths(LogPearson3, x, PERIODS) == pytest.approx(np.exp(expected), rel=1e-6)


@pytest.mark.parametrize("x", SAMPLES[1:], ids=len)
def test_iwai_agrees_with_a_plain_loop(x):
    middle, rising = stats.gmean(x), sorted(x)
    pairs = [(rising[at], rising[-1 - at]) for at in range(round(len(x) / 10))]
    b = np.mean([(low * high - middle**2) / (2 * middle - low - high) for low, high in pairs])
    z = np.log(x + b)
    expected = stats.lognorm(z.std(ddof=1), -b, np.exp(z.mean())).ppf(P)
    assert fitting.depths(Iwai, x, PERIODS) == pytest.approx(expected)


def sqrt_et_quantile(p, a=70, b=0.4):
    t = np.linspace(0, 40, 40_001)
    return np.interp(p, np.exp(-a * (1 + t) * np.exp(-t)), t**2 / b)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("gumbel", gev(0).ppf),
        ("gev", gev(-0.15).ppf),
        ("sqrt-et", sqrt_et_quantile),
        ("lp3", lambda p: np.exp(stats.pearson3(0.4, 4.8, 0.35).ppf(p))),
        ("iwai", stats.lognorm(0.45, 30, 90).ppf),
    ],
)
def test_simulated_records_recover_known_depths(name, truth):
    annual = truth(np.random.default_rng(3).uniform(size=(100, 500)))
    found = fitting.depths(DISTRIBUTIONS[name], annual, PERIODS)
    within = 0.04 if name == "iwai" else 0.02  # Iwai's b is a rough estimate, and biased
    assert np.nanmean(found, axis=1) == pytest.approx(truth(P), rel=within)


def test_the_jackknife_error_is_the_spread_of_simulated_depths():
    annual = gev(0).rvs((30, 1000), random_state=4)
    _, error = fitting.jackknife_depths(Gumbel, annual, PERIODS)
    spread = fitting.depths(Gumbel, annual, PERIODS).std(axis=1)
    assert np.sqrt((error**2).mean(axis=1)) == pytest.approx(spread, rel=0.06)


@pytest.mark.parametrize("kind", DISTRIBUTIONS.values())
def test_samples_fitted_together_equal_those_fitted_alone_and_invert(kind):
    annual = gev().rvs((16, 30), random_state=5)
    annual[np.random.default_rng(5).uniform(size=annual.shape) < 0.3] = np.nan
    annual[:, 0] = 80
    together = fitting.depths(kind, annual, PERIODS)
    alone = [fitting.depths(kind, x[~np.isnan(x)], PERIODS) for x in annual.T]
    np.testing.assert_allclose(together.T, alone, rtol=1e-7)
    unfit = np.isfinite(annual).sum(axis=0) < 10
    assert unfit.any()
    assert np.isnan(together[:, unfit | (np.arange(30) == 0)]).all()
    back = fitting.return_periods(kind(*fitting.slsc_and_parameters(kind, annual)[1:]), together)
    np.testing.assert_allclose(back, PERIODS[:, np.newaxis] + 0 * together, rtol=1e-6)


def test_the_rule_takes_the_least_error_among_the_fits_that_pass():
    slsc = np.array([[0.05, 0.05], [0.04, 0.06], [0.02, np.nan]])
    error = np.array([[1, 1], [2, 2], [3, 3]])
    assert fitting.adopt(slsc, error).T.tolist() == [[False, True, False], [False] * 3]


def test_a_formula_is_recovered_and_its_blocks_are_placed():
    minutes = 60.0 * np.array([1, 2, 3, 6, 12, 24])
    best = intensity.best_of(intensity.fit_formulas(minutes, 2439 / (minutes**0.75 + 11.9)))
    assert (best.name, best.a, best.b, best.n) == pytest.approx(("kimijima", 2439, 11.9, 0.75))
    assert intensity.centred(np.arange(1, 7)).tolist() == [2, 4, 6, 5, 3, 1]
    assert intensity.centred(np.arange(1, 6)).tolist() == [1, 3, 5, 4, 2]
