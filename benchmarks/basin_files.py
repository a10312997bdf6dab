"""Dissolve a synthetic file of 国土数値情報's W07: a first-order mesh, in 640,000 cells of 100 m.

Run alone with `python -m benchmarks.basin_files`.
"""

import json
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import shapely
from scipy.spatial import KDTree

from benchmarks.measuring import Row, measure

SIDE, RIVERS = 800, 600
_DISSOLVE = """
import json, sys
from jmarain_core.places.overlap import basin_places
places = basin_places(sys.argv[1], name_field="W07_005", dissolve=True)
print(json.dumps({place.name: place.area for place in places}))
"""


def write_w07(folder: Path) -> tuple[Path, dict[str, float]]:
    """A zipped Shapefile in CP932, and each river's area in km² as the sum of its cells'."""
    random = np.random.default_rng(7)
    north, east = np.divmod(np.arange(SIDE**2), SIDE)
    lats, lons = 34 + np.arange(SIDE + 1) / 1200, 132 + np.arange(SIDE + 1) / 800
    lats, lons = lats.round(8), lons.round(8)
    cells = shapely.box(lons[east], lats[north], lons[east + 1], lats[north + 1])
    # The nearest of some sources, with noise that makes the divides ragged.
    ragged = np.c_[north, east] + random.normal(0, 0.7, (SIDE**2, 2))
    river = KDTree(random.uniform(0, SIDE, (RIVERS, 2))).query(ragged)[1]
    fields = [
        [f"5132{number:06d}" for number in range(SIDE**2)],
        *([form.format(each) for each in river] for form in ("87{:04d}", "870705{:04d}")),
        [f"水系{each // 50}" for each in river],
        [f"第{each}川" for each in river],
        ["001"] * SIDE**2,
    ]
    pyogrio.raw.write(
        folder / "W07.shp",
        shapely.to_wkb(cells),
        [np.array(field, object) for field in fields],
        [f"W07_00{number}" for number in range(1, 7)],
        crs="EPSG:4612",
        geometry_type="Polygon",
        encoding="CP932",
    )
    with zipfile.ZipFile(folder / "w07.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for ending in (".shp", ".shx", ".dbf", ".prj"):
            archive.write(folder / f"W07{ending}", f"W07{ending}")
            (folder / f"W07{ending}").unlink()
    geod = pyproj.Geod(ellps="GRS80")
    by_row = np.array([geod.geometry_area_perimeter(cell)[0] / 1e6 for cell in cells[::SIDE]])
    areas = np.bincount(river, by_row[north])
    return folder / "w07.zip", {f"第{each}川": areas[each] for each in np.unique(river)}


def run(scratch: Path) -> list[Row]:
    path, expected = write_w07(scratch)
    taken = measure([sys.executable, "-c", _DISSOLVE, str(path)])
    areas = json.loads(taken.stdout)
    if areas.keys() != expected.keys() or any(
        abs(areas[name] / area - 1) > 1e-5 for name, area in expected.items()
    ):
        raise SystemExit("The dissolved basins' areas are not the sums of their cells'.")
    return [
        Row(
            f"Read, dissolve and weigh {SIDE**2:,} cells of W07, as {len(areas)} basins",
            f"{taken.seconds:.0f} s, {taken.peak_total_gb:.1f} GB",
            "under 60 s and 3 GB",
        )
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="jmarain-benchmark-") as folder:
        for row in run(Path(folder)):
            print(f"| {row.measure} | {row.result} | {row.target} |")
