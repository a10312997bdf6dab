"""A place as cells of the grid, each with its weight."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Place:
    """The cells of a point or basin, and the area that it has in each."""

    name: str
    rows: NDArray[np.int64]
    cols: NDArray[np.int64]
    areas: NDArray[np.float64]
    beyond_grid: float = 0  # area that can have no data

    @property
    def area(self) -> float:
        return float(self.areas.sum()) + self.beyond_grid
