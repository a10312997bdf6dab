"""A GIS file's points as the rows of a table. The `gis` extra is imported only to read one."""

from collections.abc import Iterator
from typing import Any

from jmarain_core.extras import require
from jmarain_core.language import say
from jmarain_core.tables.reading import Layers
from jmarain_core.tables.rows import Row

# The largest file of each kind, the preferred kind first. Text is held in memory whole.
GIS_LIMITS = {
    **dict.fromkeys((".gpkg", ".shp"), 4 * 2**30),
    **dict.fromkeys((".geojson", ".json"), 2**30),
    **dict.fromkeys((".topojson", ".kml"), 128 * 2**20),
}
GEOMETRY_TITLES = ("latitude (geometry)", "longitude (geometry)")  # the last of each row


def point_layers(crs: str | None = None) -> Layers:
    """`crs` overrides the file's own."""

    def rows(name: str, source: Any, layer: str | None) -> Iterator[Row]:
        require("gis", say("A GIS file"), "pyogrio", "pyproj", "shapely")
        from jmarain_core.places.features import point_rows, read_features

        return point_rows(read_features(source, layer, "Point", name), crs)

    return Layers(GIS_LIMITS, rows)
