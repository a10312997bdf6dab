"""Where a result lies on the grid, for formats that keep a corner and no coordinates."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from jmarain_core.errors import UsageError
from jmarain_core.folding.stored import indices_of
from jmarain_core.grid import COLS_PER_DEGREE, NORTH, ROWS_PER_DEGREE, WEST, latitudes, longitudes
from jmarain_core.language import say


@dataclass(frozen=True)
class Raster:
    """A block of cells. Its edges are the outer ones, not those through the cells' centres."""

    rows: range
    cols: range

    @classmethod
    def of(cls, result: xr.Dataset, format_name: str) -> "Raster":
        if not all({"lat", "lon"} <= set(values.dims) for values in result.data_vars.values()):
            raise UsageError(
                say(
                    "{format} holds maps, and this is not one. "
                    "Write CSV (.csv), netCDF (.nc) or Zarr (.zarr).",
                    format=format_name,
                )
            )
        spans = []
        for dim, axis in (("lat", latitudes()), ("lon", longitudes())):
            indices = indices_of(result[dim], axis)
            if indices is None or (np.diff(indices) != 1).any():
                raise UsageError(
                    say(
                        "{format} needs neighbouring cells of JMA's grid, from the north-west, "
                        "and `{dim}` is not so. Select a plain box, or write netCDF (.nc).",
                        format=format_name,
                        dim=dim,
                    )
                )
            spans.append(range(indices[0], indices[-1] + 1))
        return cls(*spans)

    @property
    def west(self) -> float:
        return WEST + self.cols.start / COLS_PER_DEGREE

    @property
    def north(self) -> float:
        return NORTH - self.rows.start / ROWS_PER_DEGREE

    @property
    def south(self) -> float:
        return NORTH - self.rows.stop / ROWS_PER_DEGREE
