"""The arguments that say where, for the questions that take either points or basins."""

from collections.abc import Mapping, MutableMapping
from typing import Any, TypedDict, cast

from jmarain_core.errors import UsageError
from jmarain_core.extras import require
from jmarain_core.language import joined, say
from jmarain_core.places.points import Angles, Codes, Points

Shapes = Any  # a file's path, a GeoDataFrame, or a mapping of names to geometries


class Where(TypedDict, total=False):
    lat: Angles | None
    lon: Angles | None
    mesh: Codes | None
    points: Points | None
    shapes: Shapes | None
    name_field: str | None
    layer: str | None
    crs: str | None
    dissolve: bool
    skip_unusable: bool


def take_where(options: MutableMapping[str, Any]) -> Where:
    """Remove the arguments that say where from `options`, and return those that were given."""
    return given({key: options.pop(key) for key in Where.__annotations__ if key in options})


def given(where: Mapping[str, Any]) -> Where:
    """The arguments that were given, checked against each other. Empty if none was."""
    found = {key: value for key, value in where.items() if value is not None and value is not False}
    if unknown := [key for key in found if key not in Where.__annotations__]:
        raise UsageError(
            say(
                "There is no argument {name!r}. Those for places are {names}.",
                name=unknown[0],
                names=joined(Where.__annotations__, ", "),
            )
        )
    points = [key for key in ("lat", "lon", "mesh", "points") if key in found]
    if points and "shapes" in found:
        raise UsageError(
            say("--{flag} and --shapes were both given. Ask about one at a time.", flag=points[0])
        )
    if "shapes" not in found and found and ("dissolve" in found or not points):
        flag = "dissolve" if "dissolve" in found else next(iter(found)).replace("_", "-")
        raise UsageError(
            say("--{flag} has no file to apply to. Give --shapes, or leave it out.", flag=flag)
        )
    return cast(Where, found)


def outlines(shapes: Shapes, **options: Any) -> dict[str, dict[str, Any]]:
    """Basins by name, as GeoJSON geometries in degrees. They can be given again as `shapes`."""
    require("gis", say("A basin"), "pyogrio", "pyproj", "shapely")
    from jmarain_core.places.shapes import read_basins

    return {name: each.__geo_interface__ for name, each in read_basins(shapes, **options).items()}
