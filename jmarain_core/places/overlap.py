"""The cells under a polygon, and the true area that it has in each."""

from typing import Any

import numpy as np
import pyproj
import shapely
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from numpy.typing import NDArray

from jmarain_core.errors import UsageError
from jmarain_core.grid import COLS, COLS_PER_DEGREE, NORTH, ROWS, ROWS_PER_DEGREE, SOUTH, WEST
from jmarain_core.places.shapes import read_basins, why_outside
from jmarain_core.places.weights import Place

# An outline this near a cell's edge, in cells (a millimetre), is on it. Otherwise rounding would
# give a basin drawn along mesh lines slivers of its neighbours, and their gaps with them.
_ON_EDGE = 1e-6
_GRID = shapely.box(0, 0, COLS, ROWS)  # in cells east and north of the south-west corner
_ELLIPSOID = pyproj.Geod(ellps="GRS80")


def basin_places(shapes: Any, **options: Any) -> list[Place]:
    """The basins that `read_basins` finds with these options, as cells."""
    return [cells_under(*basin) for basin in read_basins(shapes, **options).items()]


def cells_under(name: str, polygon: Any) -> Place:
    outline = shapely.make_valid(
        shapely.transform(polygon, _in_cells), method="structure", keep_collapsed=False
    )
    parts = shapely.get_parts(outline if _GRID.covers(outline) else outline & _GRID)
    inside = shapely.multipolygons(parts[shapely.area(parts) > 0])
    if inside.is_empty:
        raise UsageError(why_outside(name, polygon))
    west, south = np.floor(inside.bounds[:2]).astype(int)
    east, north = np.ceil(inside.bounds[2:]).astype(int)
    raster = NumPyRasterSource(
        np.zeros((north - south, east - west), np.int8), west, south, east, north
    )
    feature = {"type": "Feature", "properties": {}, "geometry": inside.__geo_interface__}
    found = exact_extract(raster, feature, ["cell_id", "coverage"])[0]["properties"]
    down, across = np.divmod(np.asarray(found["cell_id"], np.int64), east - west)
    rows = ROWS - north + down
    beyond = outline - _GRID
    return Place(
        name,
        rows,
        west + across,
        found["coverage"] * _cell_areas(rows),
        beyond.area * float(_cell_areas(ROWS - 0.5 - beyond.centroid.y)) if beyond.area else 0,
    )


def _cell_areas(rows: Any) -> Any:
    """In km², on the ellipsoid: the two radii of curvature times the cell's angles."""
    lat = np.radians(NORTH - (rows + 0.5) / ROWS_PER_DEGREE)
    radii = _ELLIPSOID.b**2 / (1 - _ELLIPSOID.es * np.sin(lat) ** 2) ** 2 / 1e6
    return radii * np.cos(lat) * np.radians(1 / ROWS_PER_DEGREE) * np.radians(1 / COLS_PER_DEGREE)


def _in_cells(degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    cells = (degrees - (WEST, SOUTH)) * (COLS_PER_DEGREE, ROWS_PER_DEGREE)
    return np.where(np.abs(cells - np.rint(cells)) < _ON_EDGE, np.rint(cells), cells)
