"""Basins: named polygons in longitude and latitude."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from os import PathLike
from typing import Any

import numpy as np
import shapely

from jmarain_core.errors import UsageError
from jmarain_core.grid import EAST, NORTH, SOUTH, WEST
from jmarain_core.language import Message, joined, note, say
from jmarain_core.places.features import Features, in_degrees, read_features
from jmarain_core.places.mesh import EXTENT
from jmarain_core.tables.notes import Unusable, about, distinct, listed
from jmarain_core.tables.rows import cell_text
from jmarain_core.text import plain

_NAME_FIELDS = ("name", "basin", "basin_name", "名称", "名前", "流域名", "河川名", "水系名")
_GRID = shapely.box(WEST, SOUTH, EAST, NORTH)
_FAR_APART = 0.5  # degrees between pieces, past which they may only share a name


def read_basins(
    shapes: Any,
    name_field: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    *,
    dissolve: bool = False,
    skip_unusable: bool = False,
) -> dict[str, Any]:
    features = _features(shapes, layer)
    where, unusable = features.name, Unusable(skip_unusable)
    field = _name_field(features, name_field)
    given = _names(features, field)
    names = [name or f"basin {number}" for number, name in enumerate(given, 1)]
    if not names and not features.unread:
        raise UsageError(about(where, say("there is no polygon. Give at least one.")))
    if features.unread:
        unusable.add(about(where, features.unread_fault))
    polygons = _areas(features.geometries)
    # The features of each basin. One with no name shares it with none.
    groups: dict[str | int, list[int]] = {}
    for at, has_area in enumerate(shapely.area(polygons) > 0):
        if has_area:
            groups.setdefault(given[at] if dissolve and given[at] else at, []).append(at)
        else:
            unusable.add(about(where, _no_area(names[at], features.geometries[at])))
    united = np.array([_unite(polygons[group]) for group in groups.values()], object)
    outlines, system = in_degrees(features, united, crs)
    basins = []
    for group, outline, inside in zip(groups.values(), outlines, _on_grid(outlines), strict=True):
        if inside:
            basins.append((names[group[0]], outline))
        else:
            unusable.add(about(where, why_outside(names[group[0]], outline)))
    unusable.settle(len(basins))
    if system:
        reading = say("coordinates were read as {system}.", system=system)
        note(about(where, joined([reading, _whereabouts(*basins[0])])))
    if name_field is None and _is_a_guess(field, features):
        naming = (
            say("basins are named by the field {field}.", field=field)
            if field
            else say("basins are numbered, as no field holds text.")
        )
        remedy = say("--name-field chooses among {fields}.", fields=listed(features.fields))
        note(about(where, joined([naming, _whereabouts(*basins[0]), remedy])))
    _note_shared_names(where, basins, [names[each[0]] for each in groups.values() if each[1:]])
    unique = distinct(name for name, _ in basins)
    return {name: outline for name, (_, outline) in zip(unique, basins, strict=True)}


def _features(shapes: Any, layer: str | None) -> Features:
    if isinstance(shapes, str | PathLike):
        return read_features(shapes, layer, "Polygon", str(shapes))
    if layer is not None:
        raise UsageError(say("Only a file has layers. Leave out `layer`."))
    if hasattr(type(shapes), "geom_type") and hasattr(shapes, "iloc"):
        return read_features(shapes, None, "Polygon", say("The {kind}", kind=type(shapes).__name__))
    if not isinstance(shapes, Mapping):
        raise UsageError(
            say(
                "A {kind} cannot give the basins. Give a GIS file's path, a "
                "GeoDataFrame, or a mapping of names to shapely or GeoJSON polygons.",
                kind=type(shapes).__name__,
            )
        )
    geometries = np.array([_from_python(*each) for each in shapes.items()], object)
    return Features(
        say("The shapes"), geometries, {"name": np.array(list(map(str, shapes)), object)}
    )


def _from_python(name: str, shape: Any) -> Any:
    try:
        return shapely.force_2d(shapely.geometry.shape(shape))
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        raise UsageError(
            say(
                "{name!r} is not a geometry. Map each name to a shapely or GeoJSON polygon.",
                name=name,
            )
        ) from None


def _name_field(features: Features, asked: str | None) -> str | None:
    fields = features.fields
    if asked is None:
        texts = (title for title, values in fields.items() if values.dtype == object)
        found = next(iter(_usual(fields)), None) or next(texts, None) or next(iter(fields), None)
        return None if found is None or fields[found].dtype.kind == "f" else found  # a measurement
    alike = [title for title in fields if plain(title).lower() == plain(asked).lower()]
    if asked not in fields and len(alike) != 1:
        problem = say(
            "there is no field {field!r}. The fields are: {fields}.",
            field=asked,
            fields=listed(fields, 100),
        )
        raise UsageError(about(features.name, problem))
    return asked if asked in fields else alike[0]


def _usual(fields: Mapping[str, Any]) -> list[str]:
    return [title for name in _NAME_FIELDS for title in fields if title.lower() == name]


def _is_a_guess(field: str | None, features: Features) -> bool:
    usual = _usual(features.fields)
    is_plain = usual == [field] and any(map(cell_text, features.fields[usual[0]]))
    return bool(features.fields) and not is_plain


def _names(features: Features, field: str | None) -> list[str]:
    if field is None:
        return [""] * len(features.geometries)
    return [cell_text(value) and str(value).strip() for value in features.fields[field].tolist()]


def _areas(geometries: Any) -> Any:
    """Each geometry as a valid polygon, or None."""
    polygons = geometries.copy()
    sound = np.isin(shapely.get_type_id(geometries), (3, 6)) & shapely.is_valid(geometries)
    for at in np.flatnonzero(~sound):
        polygons[at] = None
        if (
            geometries[at] is not None
            and np.isfinite(shapely.get_coordinates(geometries[at])).all()
        ):
            # Outlines traced from a terrain model often touch or cross themselves.
            parts = shapely.get_parts(shapely.make_valid(geometries[at], method="structure"))
            polygons[at] = shapely.union_all(parts[shapely.area(parts) > 0])
    return polygons


def _no_area(name: str, geometry: Any) -> Message:
    if geometry is None:
        problem = say("{name!r} is empty or malformed.", name=name)
    else:
        problem = say("{name!r} is a {kind} with no area.", name=name, kind=geometry.geom_type)
    return joined([problem, say("A basin needs a polygon; remove or redraw it.")])


def _unite(pieces: Any) -> Any:
    if len(pieces) == 1:
        return pieces[0]
    # Pieces that meet edge to edge, as a mesh's do, are joined ten times as fast this way.
    with suppress(shapely.errors.GEOSException):
        whole = shapely.coverage_union_all(pieces)
        if whole.is_valid and np.isclose(whole.area, shapely.area(pieces).sum(), 1e-9, 0):
            return whole
    return shapely.union_all(pieces)


def _on_grid(outlines: Any) -> Any:
    return shapely.intersects(_GRID, outlines) & ~shapely.touches(_GRID, outlines)


def why_outside(name: str, polygon: Any) -> Message:
    lon, lat = polygon.centroid.coords[0]
    if _GRID.intersects(shapely.Point(lat, lon)):
        return about(
            name, say("its latitudes and longitudes look swapped. Put longitude (x) first.")
        )
    return say(
        "{name}, around latitude {lat:.3f} and longitude {lon:.3f}, covers no part of the grid "
        "({extent}). Check the file's coordinate system, or give it with --crs.",
        name=name,
        lat=lat,
        lon=lon,
        extent=EXTENT,
    )


def _whereabouts(name: str, outline: Any) -> Message:
    lon, lat = outline.centroid.coords[0]
    return say("{name} lies at {lat:.2f} N, {lon:.2f} E.", name=name, lat=lat, lon=lon)


def _note_shared_names(where: str, basins: list[tuple[str, Any]], united: list[str]) -> None:
    if repeated := [name for name, count in Counter(n for n, _ in basins).items() if count > 1]:
        doubt = say(
            "several features are named {names}. Each is a basin of its own, as in '{first} (2)'. "
            "--dissolve unites the features of one name.",
            names=listed(repeated, 5),
            first=repeated[0],
        )
        note(about(where, doubt))
    of_pieces = set(united)
    if apart := [name for name, outline in basins if name in of_pieces and _is_scattered(outline)]:
        doubt = say(
            "pieces some 50 km or more apart were united as {names}. If they only share a name, "
            "give a field of codes to --name-field.",
            names=listed(apart, 10),
        )
        note(about(where, doubt))


def _is_scattered(outline: Any) -> bool:
    bounds = shapely.bounds(shapely.get_parts(outline))
    lows, highs = np.sort(bounds[:, :2], axis=0), np.sort(bounds[:, 2:], axis=0)
    return bool((lows[1:] - highs[:-1] > _FAR_APART).any())
