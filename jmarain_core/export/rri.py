"""rain.dat for the Rainfall-Runoff-Inundation model, and its lines of RRI_Input.txt."""

import re
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.errors import JmarainError, UsageError
from jmarain_core.export.pieces import Pieces
from jmarain_core.export.raster import Raster
from jmarain_core.export.steps import amounts, follows_on, rain_by_step
from jmarain_core.export.table import millimetres, spelled
from jmarain_core.grid import COLS_PER_DEGREE, ROWS_PER_DEGREE
from jmarain_core.language import say
from jmarain_core.periods.typed import read_moment
from jmarain_core.places.mesh import mesh_code
from jmarain_core.times import format_time

OUR_LINES = re.compile(rb"([\d. ]+# (lasth\(hour\)|[xy]llcorner_rain|cellsize_rain)\r?\n){4}")
_SECOND = np.timedelta64(1, "s")


def as_rri_rain(result: xr.Dataset) -> xr.Dataset:
    """The rain's fields, once they are known to follow on without overlap."""
    if not {"lat", "lon"} <= set(result.dims) and {"point", "basin"} & set(result.coords):
        raise UsageError(
            say(
                "RRI's rain.dat holds maps, and this is not one. Write CSV (.csv), netCDF (.nc) "
                "or Zarr (.zarr), or a rain file for SWMM with --format swmm."
            )
        )
    Raster.of(result, say("RRI's rain.dat"))
    if (rain := rain_by_step(result, "lat", "lon")) is None:
        raise UsageError(say("RRI's rain.dat holds hourly fields or totals, and this is neither."))
    if not follows_on(rain):
        raise UsageError(
            say(
                "RRI needs each field to start where the last one ended, and these overlap or have "
                "breaks. Export whole hours: --step 1h, or jmarain_core.hourly."
            )
        )
    return rain


def lines_beside(location: str) -> str:
    return f"{location.removesuffix('.dat')}.RRI_Input.txt"


def input_lines(rain: xr.Dataset) -> str:
    """What RRI_Input.txt must say, in its own order and words."""
    raster, bounds = Raster.of(rain, "RRI"), rain["time_bnds"].values
    return (
        f"{int((bounds[-1, 1] - bounds[0, 0]) / _SECOND) // 3600}    # lasth(hour)\n"
        f"{raster.west:.10f}    # xllcorner_rain\n"
        f"{raster.south:.10f}    # yllcorner_rain\n"
        f"{1 / COLS_PER_DEGREE:.12f} {1 / ROWS_PER_DEGREE:.12f}    # cellsize_rain\n"
    )


def write_rri(rain: xr.Dataset, pieces: Pieces, path: Path, fill: float | None) -> int:
    """Write the blocks in mm/h, and return how many missing values were filled."""
    raster, origin, filled = Raster.of(rain, "RRI"), rain["time_bnds"].values[0, 0], 0
    with path.open("w", encoding="ascii", newline="\n") as file:
        # A block covers the time up to its stamp, so RRI reads this one and does not use it.
        _write_block(file, 0, np.zeros((len(raster.rows), len(raster.cols))))
        for _, piece in pieces:
            for (start, end), field in zip(piece["time_bnds"].values, amounts(piece), strict=True):
                rate = field / ((end - start) / _SECOND / 3600)
                if (missing := np.isnan(rate)).any():
                    if fill is None:
                        raise JmarainError(_refusal(raster, missing, end))
                    rate[missing], filled = fill, filled + int(missing.sum())
                _write_block(file, int((end - origin) / _SECOND), rate)
    return filled


def _write_block(file: TextIO, seconds: int, rate: NDArray[Any]) -> None:
    rows, cols = rate.shape
    file.write(f"{seconds} {cols} {rows}\n")
    words = spelled(rate.ravel(), millimetres)
    file.writelines(" ".join(words[at : at + cols]) + "\n" for at in range(0, len(words), cols))


def _refusal(raster: Raster, missing: NDArray[np.bool_], end: np.datetime64) -> str:
    row, col = np.unravel_index(missing.argmax(), missing.shape)
    return say(
        "{missing:,} of {cells:,} cells are missing in the field that ends at {time} (the first is "
        "mesh {mesh}), and RRI knows no missing value. Choose another box or period, or give the "
        "rain to put there in mm/h, such as --fill 0.",
        missing=missing.sum(),
        cells=missing.size,
        time=format_time(read_moment(end)),
        mesh=mesh_code(raster.rows[row], raster.cols[col]),
    )
