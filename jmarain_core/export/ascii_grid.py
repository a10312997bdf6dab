"""ESRI ASCII grids of the rain, for HEC-HMS and iRIC."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.errors import UsageError
from jmarain_core.export.own_folders import own_names, refuse_strangers
from jmarain_core.export.pieces import Pieces
from jmarain_core.export.raster import Raster
from jmarain_core.export.steps import amounts, rain_by_step
from jmarain_core.export.table import as_datetime, millimetres, spelled
from jmarain_core.export.uploading import UPLOADING
from jmarain_core.grid import COLS_PER_DEGREE, ROWS_PER_DEGREE
from jmarain_core.language import say
from jmarain_core.store.storage import Storage

PROJECTION = (
    b'GEOGCS["GCS_JGD_2011",DATUM["D_JGD_2011",SPHEROID["GRS_1980",6378137.0,298.257222101]],'
    b'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]'
)
OUR_PROJECTION = re.compile(re.escape(PROJECTION))
# The format has only square cells, so each of JMA's becomes 3 by 2 of these.
_PER_DEGREE = 240
_WIDE, _HIGH = _PER_DEGREE // COLS_PER_DEGREE, _PER_DEGREE // ROWS_PER_DEGREE
_NO_DATA = "-9999"
_OUR_NAME = re.compile(r"precipitation(_\d{4}_\d\d_\d\dt\d{4}){2}\.(asc|prj)")


def as_grids(result: xr.Dataset) -> xr.Dataset:
    Raster.of(result, say("An ESRI ASCII grid"))
    if (rain := rain_by_step(result, "lat", "lon")) is None:
        raise UsageError(
            say(
                "ESRI ASCII grids hold hourly fields or totals, and this is neither. Write "
                "GeoTIFF (.tif) or netCDF (.nc)."
            )
        )
    return rain


def projection_beside(location: str) -> str:
    return f"{os.path.splitext(location)[0]}.prj"


def check_own_grids(location: str) -> None:
    """HEC's own tools name grids as we do, but give them no such .prj."""
    grids = [name for name in own_names(location, _OUR_NAME) if name.endswith(".asc")]
    if UPLOADING in Storage(location).children():  # cut short, perhaps before a .prj
        return
    beside = Storage(location).read_many([projection_beside(name) for name in grids])
    refuse_strangers(
        location, (name for name, text in zip(grids, beside, strict=True) if text != PROJECTION)
    )


def write_grid(rain: xr.Dataset, pieces: Pieces, path: Path) -> None:
    for _, piece in pieces:
        _write(path, Raster.of(rain, ""), amounts(piece)[0])


def write_grids(rain: xr.Dataset, pieces: Pieces, folder: Path) -> None:
    """A grid for each time, named by its start and end in UTC, as HEC's importer reads them."""
    raster = Raster.of(rain, "")
    folder.mkdir()
    for _, piece in pieces:
        for bounds, field in zip(piece["time_bnds"].values, amounts(piece), strict=True):
            name = "_".join(f"{as_datetime(time):%Y_%m_%dt%H%M}" for time in bounds)
            _write(folder / f"precipitation_{name}.asc", raster, field)
            (folder / f"precipitation_{name}.prj").write_bytes(PROJECTION)


def _write(path: Path, raster: Raster, field: NDArray[Any]) -> None:
    header = {
        "ncols": _WIDE * len(raster.cols),
        "nrows": _HIGH * len(raster.rows),
        "xllcorner": f"{raster.west:.15g}",
        "yllcorner": f"{raster.south:.15g}",
        "cellsize": f"{1 / _PER_DEGREE:.15g}",
        "NODATA_value": _NO_DATA,
    }
    width = field.shape[1]
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{key} {value}\n" for key, value in header.items())
        for rows in np.array_split(field, -(-field.size // 2**19)):
            cells = spelled(rows.ravel(), lambda mm: _across(millimetres(mm)), _across(_NO_DATA))
            for at in range(0, len(cells), width):
                file.write((" ".join(cells[at : at + width]) + "\n") * _HIGH)


def _across(word: str) -> str:
    return " ".join([word] * _WIDE)
