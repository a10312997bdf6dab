"""Indices that remember past rain: the soil water index and effective rainfall."""

from dataclasses import dataclass
from functools import partial
from math import ceil, prod
from typing import Any, Protocol

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.answers.building import MISSING_HOURS, described, over_steps
from jmarain_core.errors import UsageError
from jmarain_core.folding.passes import Counts, Part, fold, missing_mark
from jmarain_core.folding.rain import Rain, RainLike, Values, as_rain
from jmarain_core.grid import TILE
from jmarain_core.language import note, say
from jmarain_core.periods.calendar import (
    STEPS_PER_HOUR,
    check_reach,
    choose_period,
    common,
    say_step,
)
from jmarain_core.periods.typed import Moment
from jmarain_core.places.mesh import Box
from jmarain_core.questions.coverage import check_min_coverage, is_covered

_ANSWER = np.dtype([("index", "f4"), ("missing_hours", "i2")])
_VALUES_IN_A_TASK = 6 * 168 * TILE**2  # six weeks of a tile: 155 MB
_LONGEST_HALF_LIFE = 24 * 30


class Model(Protocol):
    """Tanks of water, in mm, whose sum is the index."""

    @property
    def tanks(self) -> int: ...

    @property
    def memory(self) -> int:
        """The hours after which under 1% of a rain is left."""

    @property
    def attrs(self) -> dict[str, Any]: ...

    def advance(self, water: NDArray[np.float64], rain: NDArray[np.float64]) -> None:
        """Let an hour pass."""


class SoilWater:
    """JMA's three tanks, stepped every ten minutes from the old state."""

    tanks, memory = 3, 21 * 24
    _STEPS = 6
    # Shares of the water that leave in a step: downwards, and by the outlets at 15 and 60 mm.
    _SEEPAGE = np.array([[0.12], [0.05], [0.01]]) / _STEPS
    _OUTLET = np.array([[0.10], [0.05], [0.01]]) / _STEPS
    _TOP_OUTLET = 0.15 / _STEPS

    @property
    def attrs(self) -> dict[str, Any]:
        return {
            "long_name": "soil water index",
            "comment": "Approximates JMA's index: each hour's rain is spread evenly over it.",
        }

    def advance(self, water: NDArray[np.float64], rain: NDArray[np.float64]) -> None:
        share = rain / self._STEPS
        for _ in range(self._STEPS):
            seepage = self._SEEPAGE * water
            runoff = self._OUTLET * np.maximum(water - 15, 0)
            runoff[0] += self._TOP_OUTLET * np.maximum(water[0] - 60, 0)
            water -= seepage + runoff
            water[0] += share
            water[1:] += seepage[:-1]


@dataclass(frozen=True)
class EffectiveRain:
    half_life: float
    tanks: int = 1

    def __post_init__(self) -> None:
        if not 0 < self.half_life <= _LONGEST_HALF_LIFE:
            raise UsageError(
                say(
                    "A half-life cannot be {hours} hours. Give one above 0 and up to {longest}; "
                    "1.5 and 72 are usual.",
                    hours=self.half_life,
                    longest=_LONGEST_HALF_LIFE,
                )
            )

    @property
    def memory(self) -> int:
        return ceil(7 * self.half_life)

    @property
    def attrs(self) -> dict[str, Any]:
        return {"long_name": "effective rainfall", "half_life_hours": float(self.half_life)}

    def advance(self, water: NDArray[np.float64], rain: NDArray[np.float64]) -> None:
        water *= 0.5 ** (1 / self.half_life)
        water += rain


def soil_water_index(
    rain: RainLike,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    bbox: Box | None = None,
    min_coverage: float = 1.0,
) -> xr.Dataset:
    """An approximation of JMA's 土壌雨量指数 for each hour: `soil_water_index`, `missing_hours`.

    The tanks are spun up on the rain before `start`: the store's, or else what `rain` holds.
    A value is NaN unless the fraction `min_coverage` of the last three weeks' hours have data.
    """
    return _ask(SoilWater(), "soil_water_index", rain, start, end, bbox, min_coverage)


def effective_rainfall(
    rain: RainLike,
    *,
    half_life: float,
    start: Moment | None = None,
    end: Moment | None = None,
    bbox: Box | None = None,
    min_coverage: float = 1.0,
) -> xr.Dataset:
    """実効雨量 for each hour, halving in `half_life` hours: `effective_rainfall`, `missing_hours`.

    It is spun up on the rain before `start`: the store's, or else what `rain` holds. A value is
    NaN unless the fraction `min_coverage` of the last seven half-lives' hours have data.
    """
    return _ask(
        EffectiveRain(half_life), "effective_rainfall", rain, start, end, bbox, min_coverage
    )


def spun_up(model: Model, steps: range) -> range:
    """The steps to read: so many more that the empty start is under a millionth of the index."""
    return range(steps.start - 3 * model.memory * STEPS_PER_HOUR, steps.stop, STEPS_PER_HOUR)


def with_spin_up(rain: Rain, read: range, steps: range) -> Rain:
    """The rain with the store's earlier hours. Data with no store behind them may lack those."""
    if isinstance(rain.source, Values):
        wanted = range(read.start, steps.start, read.step)
        if (held := len(common(wanted, rain.known))) < len(wanted):
            note(
                say(
                    "The index's spin-up is short: the data hold {held:,} of the {wanted:,} hours "
                    "before {start}, so its first values may be too low. Pass the store, or data "
                    "that begin earlier, and give a start.",
                    held=held,
                    wanted=len(wanted),
                    start=say_step(steps.start - STEPS_PER_HOUR),
                )
            )
    return rain.with_history()


def index_variables(
    model: Model, rain: Rain, steps: range, min_coverage: float, names: tuple[str, str]
) -> dict[str, Any]:
    """The index and its count of missing hours, under the two `names`."""
    source = rain.source
    cells = int(prod(source.array.chunksize[1:])) if isinstance(source, Values) else TILE**2
    hours = min(max(_VALUES_IN_A_TASK // cells, 168), 366 * 24)
    # Each part spins up for itself, so any part of a long period is quick to compute.
    pieces = [steps[first : first + hours] for first in range(0, len(steps), hours)]
    parts = [
        Part(spun_up(model, piece), len(piece), partial(_Index, model, piece, min_coverage))
        for piece in pieces
    ]
    answer, dims = fold(rain, parts, _ANSWER, "index"), ("time", *rain.dims)
    counted = {"long_name": f"hours without data among the last {model.memory}"}
    return {
        names[0]: (
            dims,
            answer["index"],
            model.attrs | {"units": "mm", "ancillary_variables": names[1]},
        ),
        names[1]: (
            dims,
            answer["missing_hours"],
            MISSING_HOURS | counted | {"counted_hours": model.memory},
        ),
    }


def _ask(
    model: Model,
    name: str,
    rain: RainLike,
    start: Moment | None,
    end: Moment | None,
    bbox: Box | None,
    min_coverage: float,
) -> xr.Dataset:
    check_min_coverage(min_coverage)
    source = as_rain(rain).within(bbox)
    period = choose_period(source.known, start, end)
    check_reach(source.known, period)
    steps = period.steps()
    source = with_spin_up(source, spun_up(model, steps), steps)
    names = (name, "missing_hours")
    variables = index_variables(model, source, steps, min_coverage, names)
    answer = over_steps(variables, source.frame, steps, min_coverage=float(min_coverage))
    return described(answer, source.origin, {name: name}, min_coverage=float(min_coverage))


class _Index:
    def __init__(
        self, model: Model, steps: range, min_coverage: float, cells: int, per_mm: int
    ) -> None:
        self.model, self.steps = model, steps
        self.min_coverage, self.per_mm = min_coverage, per_mm
        self.water = np.zeros((model.tanks, cells))
        self.had_data = np.zeros((model.memory, cells), bool)  # a ring of the last hours
        self.valid = np.zeros(cells, np.int16)
        self.next: int | None = None  # until there is data, nothing needs stepping
        self.answer = np.empty((len(steps), cells), _ANSWER)
        self.answer["index"], self.answer["missing_hours"] = np.nan, model.memory

    def add(self, steps: range, counts: Counts) -> None:
        self._pass_gap(steps.start)
        mark = missing_mark(counts)
        for step, values in zip(steps, counts, strict=True):
            valid = values != mark
            self._hour(step, values * valid / self.per_mm, valid)
        self.next = steps[-1] + STEPS_PER_HOUR

    def result(self) -> NDArray[Any]:
        self._pass_gap(self.steps.stop)
        return self.answer

    def _pass_gap(self, stop: int) -> None:
        nothing = np.zeros(len(self.valid))
        for step in range(stop if self.next is None else self.next, stop, STEPS_PER_HOUR):
            self._hour(step, nothing, nothing > 0)

    def _hour(self, step: int, rain: NDArray[np.float64], valid: NDArray[np.bool_]) -> None:
        memory = self.model.memory
        self.model.advance(self.water, rain)
        forgotten = self.had_data[step // STEPS_PER_HOUR % memory]
        self.valid += valid.view(np.int8) - forgotten.view(np.int8)
        forgotten[:] = valid
        if step in self.steps:
            answer = self.answer[self.steps.index(step)]
            covered = is_covered(self.valid / memory, self.min_coverage)
            answer["index"] = np.where(covered, self.water.sum(axis=0), np.nan)
            answer["missing_hours"] = memory - self.valid
