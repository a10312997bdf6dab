import json
import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from jmarain_core import basin_series, total
from jmarain_core.errors import UsageError
from tests.support import weather
from tests.support.weather import FIRST, LAST, NORTH, SIZE, WEST

GEOD = pyproj.Geod(ellps="GRS80")
HOURS = weather.tenths(weather.stamps(FIRST, LAST)) / 10
DAY = {"start": "2015-01-04", "end": "2015-01-05"}


def place(geometry):
    """From cells right of and below the patch's corner, to degrees."""
    return shapely.transform(geometry, lambda xy: (WEST, NORTH) + xy / (80, -120))


def cells(left, top, right, bottom):
    return place(shapely.box(left, top, right, bottom))


BASINS = {
    "利根川": place(shapely.Polygon([(1.2, 1.1), (5.7, 0.4), (4.5, 5.8), (0.3, 4.1)])),
    "with a hole": cells(0.5, 1.5, 5.5, 5.5) - cells(1.7, 2.2, 4.1, 4.4),
    "two parts": cells(0.2, 0.2, 1.6, 1.4) | cells(4.5, 4.5, 5.5, 5.9),
    "㈱髙表": cells(2.4, 2.4, 2.41, 2.41),
    "partly unseen": cells(4, 1, 8, 2.5),
}


def true_area(polygon):
    outline = shapely.orient_polygons(shapely.segmentize(polygon, 0.001))
    return GEOD.geometry_area_perimeter(outline)[0] / 1e6 if polygon.area else 0


def plain_mean(polygon):
    """By hour: the mean where there are data, and the share of the area that has them."""
    areas = [
        [true_area(polygon & cells(col, row, col + 1, row + 1)) for col in range(SIZE)]
        for row in range(SIZE)
    ]
    valid = (~np.isnan(HOURS) * areas).sum(axis=(1, 2))
    mean = np.nansum(HOURS * areas, axis=(1, 2)) / np.where(valid, valid, np.nan)
    return mean, valid / true_area(polygon)


def write(path, basins=BASINS, crs="EPSG:6668", field="流域名", **options):
    move = pyproj.Transformer.from_crs(6668, crs, always_xy=True).transform
    shapes = shapely.segmentize(list(basins.values()), 0.001)
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapely.transform(shapes, move, interleaved=False)),
        [np.arange(len(basins)) + 0.5, np.array(list(basins), object)],
        ["size", field],
        crs=crs,
        geometry_type="MultiPolygon" if shapes[0].area else "LineString",
        promote_to_multi=bool(shapes[0].area),
        **options,
    )
    return path


def test_means_by_true_area_with_each_chunk_read_once(rain, chunk_reads):
    series = basin_series(rain, BASINS, min_coverage=0).compute()
    for name, polygon in BASINS.items():
        mean, fraction = plain_mean(polygon)
        assert_allclose(series["precipitation"].sel(basin=name), mean, rtol=1e-4, atol=1e-6)
        assert_allclose(series["valid_fraction"].sel(basin=name), fraction, atol=1e-5)
        assert series["area"].sel(basin=name) == pytest.approx(true_area(polygon), rel=1e-4)
    assert len(chunk_reads) == len(set(chunk_reads))


def test_a_cell_is_smaller_in_the_north(store):
    shapes = {"north": shapely.box(141, 45, 142, 46), "both": shapely.box(141, 25, 141.1, 46)}
    areas = basin_series(store, shapes)["area"]
    assert_allclose(areas, [true_area(shape) for shape in shapes.values()], rtol=1e-6)


@pytest.mark.parametrize("least", [1, 0.9])
def test_days_need_their_share_of_area_and_hours(rain, least):
    days = basin_series(rain, {"a": BASINS["利根川"]}, step="day", min_coverage=least).compute()
    mean, fraction = (hours.reshape(-1, 24) for hours in plain_mean(BASINS["利根川"]))
    enough = fraction.mean(axis=1) >= least - 1e-5
    assert 0 < enough.sum() < len(enough)
    expected = np.where(enough, np.nansum(mean, axis=1), np.nan)
    assert_allclose(days["precipitation"][:, 0], expected, rtol=1e-4)
    assert_allclose(days["valid_fraction"][:, 0], fraction.mean(axis=1), atol=1e-5)
    assert_array_equal(days["missing_hours"][:, 0], np.isnan(mean).sum(axis=1))


def test_a_total_of_a_basin_keeps_its_valid_fraction(rain):
    summed = total(basin_series(rain, BASINS, min_coverage=0), by="month", min_coverage=0).compute()
    months = basin_series(rain, BASINS, step="month", min_coverage=0).compute()
    assert_array_equal(summed["total"], months["precipitation"])
    assert_array_equal(summed["valid_fraction"], months["valid_fraction"])


def test_a_basin_along_mesh_lines_takes_nothing_of_its_neighbours(rain):
    series = basin_series(rain, {"beside the unseen cell": cells(0, 1, 1, 2)})
    assert_array_equal(series["precipitation"][:, 0], HOURS[:, 1, 0])


def test_area_beyond_the_grid_is_missing(tmp_path):
    wet = {weather.jst("2015-01-01T01:00"): np.full((2, 2), 30, np.uint16)}
    weather.write_store(tmp_path / "edge.zarr", wet, corner=(100, 0))
    shapes = {"a": shapely.box(118 - 1 / 80, 48 - 102 / 120, 118 + 1 / 80, 48 - 100 / 120)}
    assert basin_series(tmp_path / "edge.zarr", shapes)["precipitation"].isnull().all()
    series = basin_series(tmp_path / "edge.zarr", shapes, min_coverage=0.4).compute()
    assert series["precipitation"].item() == 3
    assert series["valid_fraction"].item() == pytest.approx(0.5, abs=1e-4)


def shapefile(folder, encoding="CP932", without=(), crs="EPSG:6677"):
    write(folder / "流域.shp", crs=crs, encoding=encoding)
    for suffix in without:
        (folder / f"流域{suffix}").unlink()
    return folder / "流域.shp"


def zipped(folder):
    """As Japanese Windows zips a folder: CP932 names, and no mark that says so."""
    shapefile(folder, without=[".cpg"])
    path, name = folder / "basins.zip", "データ/流域".encode("cp932")
    with zipfile.ZipFile(path, "w") as archive:
        for part in folder.glob("流域.*"):
            archive.write(part, "#" * len(name) + part.suffix.upper())
        archive.writestr("__MACOSX/._basin.shp", b"")
    path.write_bytes(path.read_bytes().replace(b"#" * len(name), name))
    return path


def recoded(folder, encoding):
    path = write(folder / "a.geojson")
    path.write_bytes(path.read_text(encoding="utf-8").encode(encoding))
    return path


FILES = {
    "GeoJSON": lambda folder: write(folder / "a.geojson", crs="EPSG:4326"),
    "GeoJSON with a BOM": lambda folder: recoded(folder, "utf-8-sig"),
    "GeoJSON in CP932": lambda folder: recoded(folder, "cp932"),
    "GeoPackage in UTM": lambda folder: write(folder / "a.gpkg", crs="EPSG:32654"),
    "Tokyo Datum": lambda folder: shapefile(folder, crs="EPSG:4301"),
    "CP932": shapefile,
    "CP932, undeclared": lambda folder: shapefile(folder, without=[".cpg"]),
    "UTF-8, undeclared": lambda folder: shapefile(folder, "UTF-8", [".cpg"]),
    "degrees, undeclared": lambda folder: shapefile(folder, without=[".prj"], crs="EPSG:6668"),
    "zipped": zipped,
}


@pytest.mark.parametrize("kind", FILES)
def test_files(store, tmp_path, kind):
    series = basin_series(store, FILES[kind](tmp_path), min_coverage=0, **DAY)
    assert list(series["basin"].values) == list(BASINS)
    expected = basin_series(store, BASINS, min_coverage=0, **DAY)["precipitation"]
    assert_allclose(series["precipitation"], expected, atol=2e-3)


def test_a_projection_that_is_not_declared_must_be_given(store, tmp_path):
    path = shapefile(tmp_path, without=[".prj"])
    with pytest.raises(UsageError, match="--crs"):
        basin_series(store, path)
    areas = basin_series(store, path, crs="EPSG:6677")["area"]
    assert_allclose(areas, [true_area(shape) for shape in BASINS.values()], rtol=1e-4)


def test_layers_and_name_fields(store, tmp_path):
    path = write(tmp_path / "a.gpkg", layer="upper")
    write(path, {"river": place(shapely.LineString([(0, 0), (1, 1)]))}, layer="rivers")
    assert basin_series(store, path, name_field="size")["basin"][0] == "0.5"
    write(path, {"only": BASINS["利根川"]}, layer="lower")
    assert basin_series(store, path, layer="lower")["basin"].item() == "only"
    with pytest.raises(UsageError, match="--layer: upper, lower"):
        basin_series(store, path)
    with pytest.raises(UsageError, match="The fields are: size, 流域名"):
        basin_series(store, path, layer="upper", name_field="name")


def test_crossed_outlines_and_repeated_or_absent_names(store, tmp_path):
    bow_tie = place(shapely.Polygon([(1, 1), (3, 3), (3, 1), (1, 3)])).__geo_interface__
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": bow_tie}
        for name in ("a", "a", None)
    ]
    (tmp_path / "a.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    series = basin_series(store, tmp_path / "a.json")
    assert list(series["basin"].values) == ["a", "a (2)", "basin 3"]
    assert_allclose(series["area"], true_area(cells(1, 1, 3, 3)) / 2, rtol=1e-4)


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ({"a": shapely.box(35, 139, 36, 140)}, "swapped"),
        ({"a": shapely.box(0, 50, 1, 51)}, "no part of the grid"),
        ({"a": shapely.Point(139, 35)}, "Point with no area"),
        ({"a": shapely.Polygon()}, "needs a polygon"),
        ({"a": 5}, "not a geometry"),
        ({}, "no polygon"),
        ("absent.shp", "no such file"),
    ],
)
def test_shapes_that_cannot_be_used(store, shapes, message):
    with pytest.raises(UsageError, match=message):
        basin_series(store, shapes)


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.zip", "a.txt"])
def test_a_file_that_is_not_shapes_is_named(store, tmp_path, name):
    (tmp_path / name).write_text("{ not shapes")
    with pytest.raises(UsageError, match=name):
        basin_series(store, tmp_path / name)
