"""The user's basins, in the form that the page draws coasts from."""

from collections.abc import Mapping
from typing import Any

import numpy as np

_UNITS_PER_DEGREE = 100_000
_TOLERANCE = 1e-4  # degrees: under a pixel at the closest zoom


def drawable(outlines: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """From names and GeoJSON geometries. The largest come first, to be named in a crowd."""
    return {
        "units_per_degree": _UNITS_PER_DEGREE,
        "basins": sorted(
            (_basin(*each) for each in outlines.items()), key=lambda basin: -basin["area"]
        ),
    }


def _basin(name: str, geometry: Mapping[str, Any]) -> dict[str, Any]:
    import shapely

    shape = shapely.simplify(shapely.geometry.shape(geometry), _TOLERANCE)
    parts = shapely.get_parts(shape)
    label = max(parts, key=lambda part: part.area).point_on_surface()
    rings = (
        np.rint(shapely.get_coordinates(ring) * _UNITS_PER_DEGREE)
        for ring in shapely.get_rings(parts)
    )
    return {
        "name": name,
        "area": shape.area,
        "box": shape.bounds,
        "label": {"lng": label.x, "lat": label.y},
        "rings": [np.diff(ring, axis=0, prepend=0).astype(int).ravel().tolist() for ring in rings],
    }
