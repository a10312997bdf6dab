"""What the user chose of the fitting: a distribution, GEV's shape, and the period to adopt at."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import xarray as xr

from jmarain_core.design.distributions import DISTRIBUTIONS, FixedShape, Kind
from jmarain_core.design.fitting import RAREST
from jmarain_core.errors import UsageError
from jmarain_core.language import say

USUAL_DISTRIBUTION = "gumbel"  # where only one is fitted: twenty years can bear two parameters
_WIDEST_SHAPE = 0.5


@dataclass(frozen=True)
class Method:
    distribution: str | None = None
    gev_shape: float | None = None
    design_period: float | None = None

    def __post_init__(self) -> None:
        if self.distribution is not None and self.distribution not in DISTRIBUTIONS:
            raise UsageError(
                say(
                    "There is no distribution {name!r}. Give {names}.",
                    name=self.distribution,
                    names=", ".join(DISTRIBUTIONS),
                )
            )
        if self.gev_shape is not None:
            self._check_shape(self.gev_shape)
        if self.design_period is not None:
            if np.ndim(self.design_period):
                raise UsageError(say("There is one design period. Give a number, such as 100."))
            period_coordinate(self.design_period)

    def _check_shape(self, shape: Any) -> None:
        if not (isinstance(shape, Real) and abs(float(shape)) <= _WIDEST_SHAPE):
            raise UsageError(
                say(
                    "GEV's shape cannot be {shape}. Give one from -0.5 to 0.5, such as -0.1. "
                    "A heavy tail is negative.",
                    shape=shape,
                )
            )
        if self.distribution not in (None, "gev"):
            raise UsageError(
                say(
                    "--gev-shape is the shape of gev, and the distribution is {name}. "
                    "Leave one of them out.",
                    name=self.distribution,
                )
            )

    @classmethod
    def of(cls, fits: xr.Dataset) -> Self:
        return cls(fits.attrs.get("distribution"), fits.attrs.get("gev_shape"))

    @property
    def named(self) -> str | None:
        """The distribution that takes the place of the rule's."""
        return self.distribution if self.gev_shape is None else "gev"

    @property
    def attrs(self) -> dict[str, Any]:
        numbers = {"gev_shape": self.gev_shape, "design_period": self.design_period}
        named = {"distribution": self.named} if self.named else {}
        return named | {key: float(value) for key, value in numbers.items() if value is not None}

    def kind(self, name: str) -> Kind:
        if name == "gev" and self.gev_shape is not None:
            return FixedShape(float(self.gev_shape))
        return DISTRIBUTIONS[name]


def period_coordinate(periods: float | Sequence[float]) -> xr.Variable:
    given = np.atleast_1d(periods)
    if given.dtype.kind not in "iuf" or not (given.size and all((given > 1) & (given <= RAREST))):
        raise UsageError(
            say(
                "Return periods are years, over 1 and up to {rarest:,}, such as 10, 50 and 100. "
                "{periods} will not do.",
                rarest=RAREST,
                periods=periods,
            )
        )
    given = np.unique(given if (given % 1).any() else given.astype(np.int32))
    return xr.Variable("return_period", given, {"long_name": "return period", "units": "year"})
