"""The options that say where: points, or basins. Each is the Python argument of its name."""

from collections.abc import Callable
from typing import Any

import click

from jmarain_cli.options import together


def _or_none(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> Any:
    return list(values) or None


def _repeatable(flag: str, metavar: str, help: str) -> Callable[[Any], Any]:
    return click.option(
        flag, multiple=True, callback=_or_none, metavar=metavar, help=f"{help} May be repeated."
    )


_POINTS = (
    _repeatable("--lat", "ANGLE", "Latitude, such as 34.479 or 34度28分45秒, with --lon."),
    _repeatable("--lon", "ANGLE", "Longitude, with --lat."),
    _repeatable("--mesh", "CODE", "A 1 km mesh code, such as 53394547."),
    click.option(
        "--points",
        metavar="FILE",
        help="Named points: a CSV file or workbook with a header such as name,lat,lon or "
        "地点名,メッシュコード, a GIS file, or JMA's list of stations.",
    ),
)
_SHAPES = click.option(
    "--shapes",
    metavar="FILE",
    help="Basins: GeoJSON, GeoPackage, Shapefile, KML or TopoJSON, zipped or not.",
)
_READING = (
    click.option("--name-field", metavar="FIELD", help="The field or column that gives the names."),
    click.option("--layer", metavar="NAME", help="Which layer, sheet, or file of a zip."),
    click.option(
        "--crs", metavar="CRS", help="The coordinate system, such as EPSG:6671, 3系 or 日本測地系."
    ),
    click.option(
        "--skip-unusable", is_flag=True, help="Leave out, and name, places that cannot be used."
    ),
)
_DISSOLVE = click.option("--dissolve", is_flag=True, help="Unite the polygons that share a name.")


point_options = together(*_POINTS, *_READING)
basin_options = together(*_READING, _DISSOLVE)  # for a command with the shapes as an argument
shapes_options = together(_SHAPES, *_READING, _DISSOLVE)
place_options = together(*_POINTS, _SHAPES, *_READING, _DISSOLVE)
