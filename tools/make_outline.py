"""Make jmarain_core/pictures/outline.json from Natural Earth's 1:10m land. Needs shapely.

npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
python tools/make_outline.py package/land-10m.json jmarain_core/pictures/outline.json
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from jmarain_core.grid import EAST, NORTH, SOUTH, WEST

CREDIT = "Made with Natural Earth 4.1.0 (public domain), from the npm package world-atlas 2.0.2"
UNITS_PER_DEGREE = 1000
GRID = shapely.box(WEST, SOUTH, EAST, NORTH)
SURROUNDINGS = shapely.box(80, -5, 179, 64)  # what a wide screen shows beside all Japan
COARSE = 0.15  # degrees between the points kept outside the grid

Points = NDArray[np.float64]


def shores(topology: dict[str, Any]) -> Iterator[Points]:
    """The outer ring of each land polygon in a TopoJSON file, as (lon, lat)."""
    scale, origin = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + origin for arc in topology["arcs"]]
    for geometry in topology["objects"]["land"]["geometries"]:
        for outer, *_ in geometry["arcs"]:
            ring = np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in outer])
            ring[:, 0] = np.unwrap(ring[:, 0], period=360)  # Eurasia crosses the date line
            if ring[:, 0].min() < -180:
                ring[:, 0] += 360
            yield ring


def thinned(ring: Points) -> Points:
    """Every point on the grid, and a few of those outside it."""
    kept = [ring[0]]
    for point, on_grid in zip(ring[1:], shapely.contains_xy(GRID, ring[1:]), strict=True):
        if np.hypot(*(point - kept[-1])) > (0 if on_grid else COARSE):
            kept.append(point)
    return np.array(kept)


def outline(topology: dict[str, Any]) -> Iterator[list[int]]:
    """Each shore as its first point, then the moves to the next: lon, lat, lon, lat, ..."""
    for shore in shores(topology):
        land = shapely.make_valid(shapely.Polygon(shore), method="structure", keep_collapsed=False)
        for part in shapely.get_parts(land & SURROUNDINGS):
            if part.area and len(ring := thinned(np.array(part.exterior.coords)[:-1])) >= 3:
                units = np.rint(ring * UNITS_PER_DEGREE).astype(int)
                yield np.diff(units, axis=0, prepend=0).ravel().tolist()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("land", type=Path)
    parser.add_argument("out", type=Path)
    args = parser.parse_args()
    rings = list(outline(json.loads(args.land.read_bytes())))
    content = {"credit": CREDIT, "units_per_degree": UNITS_PER_DEGREE, "rings": rings}
    args.out.write_text(json.dumps(content, separators=(",", ":")) + "\n", encoding="utf-8")
