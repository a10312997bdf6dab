"""JMA's 1 km grid over Japan, and the tiles that the store cuts it into."""

import numpy as np
from numpy.typing import NDArray

ROWS, COLS = 3360, 2560
NORTH, WEST, SOUTH, EAST = 48, 118, 20, 150  # outer edges, in degrees
ROWS_PER_DEGREE, COLS_PER_DEGREE = 120, 80
EPSG = 6668  # JGD2011

TILE = 160
TILE_ROWS, TILE_COLS = ROWS // TILE, COLS // TILE
Tile = tuple[int, int]  # (row, column) among the tiles, from the north-west

MISSING = 65535  # in a field of tenths of a millimetre


def latitudes() -> NDArray[np.float64]:
    """Cell centres, north first."""
    return NORTH - (np.arange(ROWS, dtype=np.float64) + 0.5) / ROWS_PER_DEGREE


def longitudes() -> NDArray[np.float64]:
    """Cell centres, west first."""
    return WEST + (np.arange(COLS, dtype=np.float64) + 0.5) / COLS_PER_DEGREE
