"""The numbers with which a checker can redo a depth by hand."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from jmarain_core.design import fitting
from jmarain_core.design.distributions import Iwai, LogPearson3, SqrtEt, l_moments
from jmarain_core.design.method import Method

_GREATEST_LOGARITHM = 700  # of a float


def of_fit(place: xr.Dataset) -> dict[str, Any]:
    """The chosen fit's parameters along the durations, and the variates of the design period."""
    name, period = place["design_distribution"].item(), place.attrs["design_return_period"]
    kind, p = Method.of(place).kind(name), 1 - 1 / period
    fitted = kind(*fitting.slsc_and_parameters(kind, place["maximum"].values)[1:])
    depth = place["depth"].sel(distribution=name, return_period=period).values
    columns = dict(vars(fitted))
    if isinstance(fitted, SqrtEt):
        overflows = (fitted.ln_a > _GREATEST_LOGARITHM).any()
        columns = {"ln a": fitted.ln_a} if overflows else {"a": np.exp(fitted.ln_a)}
        columns |= {"b": fitted.b, "t": np.sqrt(fitted.b * depth)}
    elif isinstance(fitted, LogPearson3):
        columns["K"] = (np.log(depth) - fitted.m) / fitted.s
    variates = {"p": p}
    if isinstance(fitted, Iwai):
        variates["u"] = special.ndtri(p)
    elif not isinstance(fitted, LogPearson3):
        variates["y"] = -np.log(p)
    return {
        "columns": columns,
        "variates": variates,
        "depth": depth,
        "years": place["years"].values,
    }


def recommended(fits: xr.Dataset) -> dict[str, Any]:
    """At one duration and period: the depth and its limits, and each as l1 + so many l2."""
    l1, l2, _ = l_moments(np.sort(fits["maximum"].dropna("year").values.astype(float)))
    depths = np.array([fits[name].item() for name in ("recommended", "lower", "upper")])
    return {"depths": depths, "l1": l1, "l2": l2, "multiples": (depths - l1) / l2}
