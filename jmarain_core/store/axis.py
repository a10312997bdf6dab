"""The time axis, and the slabs (weeks) that it is cut into."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jmarain_core.times import STEP_MINUTES

SLAB_STEPS = 336
# Slab 0 begins with the stamp 00:30 JST on Monday 5 January 1970. Counting from one fixed point
# gives every store the same chunks whatever order its discs came in, and no JST day is split.
_SLAB_ZERO = 175


def slab_of(step: int) -> int:
    return (step - _SLAB_ZERO) // SLAB_STEPS


def steps_of(slab: int) -> range:
    first = _SLAB_ZERO + slab * SLAB_STEPS
    return range(first, first + SLAB_STEPS)


@dataclass(frozen=True)
class Axis:
    """Every half hour from the start of `first_slab` to the last step known."""

    first_slab: int
    length: int

    @property
    def steps(self) -> range:
        first = steps_of(self.first_slab).start
        return range(first, first + self.length)

    @property
    def slabs(self) -> range:
        return range(self.first_slab, slab_of(self.steps.stop - 1) + 1)

    def times(self) -> NDArray[np.datetime64]:
        """The stamps, in UTC."""
        minutes = np.arange(self.steps.start, self.steps.stop, dtype=np.int64) * STEP_MINUTES
        return minutes.astype("datetime64[m]").astype("datetime64[ns]")

    def including(self, step: int) -> "Axis":
        first_slab = min(self.first_slab, slab_of(step))
        return Axis(first_slab, max(self.steps.stop, step + 1) - steps_of(first_slab).start)
