"""Basins as they are downloaded or drawn. All are synthetic."""

import json
import zipfile

import geopandas
import pyproj
import pytest
import shapely

from jmarain_core.errors import UsageError
from jmarain_core.places.choice import given, outlines
from jmarain_core.places.overlap import basin_places

UPPER = shapely.Polygon([(132.46, 34.5), (132.5, 34.49), (132.52, 34.52), (132.49, 34.55)])
LOWER = shapely.Polygon([(132.46, 34.5), (132.47, 34.46), (132.51, 34.47), (132.5, 34.49)])
RING = list(UPPER.exterior.coords)
BASINS = {"上流域": UPPER, "下流域": LOWER}


def km2(polygon):
    outline = shapely.orient_polygons(shapely.segmentize(polygon, 0.001))
    area = pyproj.Geod(ellps="GRS80").geometry_area_perimeter(outline)[0]
    return pytest.approx(area / 1e6, rel=1e-4)


RIGHT = {name: km2(polygon) for name, polygon in BASINS.items()}


def areas(shapes, **options):
    return {place.name: place.area for place in basin_places(shapes, **options)}


def layer(shapes=(UPPER, LOWER), **fields):
    return geopandas.GeoDataFrame(fields or {"name": list(BASINS)}, geometry=list(shapes), crs=6668)


def zipped(folder, name="all.zip"):
    files = [file for file in folder.rglob("*") if file.is_file()]
    with zipfile.ZipFile(folder / name, "w") as archive:
        for file in files:
            archive.write(file, file.relative_to(folder))
    return folder / name


@pytest.mark.parametrize(
    ("cpg", "encoding", "name"),
    [
        *((cpg, "UTF-8", "上流域") for cpg in ("65001", "utf8\r\n", "\ufeffUTF-8", "", "hex")),
        *((cpg, "CP932", "髙瀬川①") for cpg in ("SJIS", "Shift_JIS", "ANSI 932", "932", "")),
        *((cpg, "CP932", "上流域") for cpg in ("System", "UTF-8")),
        ("EUC-JP", "EUC-JP", "上流域"),
        ("", "EUC-JP", "上流域"),
        ("1252", "CP1252", "Rhône"),
    ],
)
def test_a_shapefiles_encoding(tmp_path, cpg, encoding, name):
    layer([UPPER], name=[name]).to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").write_text(cpg, encoding="utf-8")
    assert areas(tmp_path / "a.shp") == {name: km2(UPPER)}


def test_files_of_one_name_in_a_zip_are_listed_by_folder(tmp_path):
    for folder, name in zip(("upper", "lower"), BASINS, strict=True):
        (tmp_path / folder).mkdir()
        layer([BASINS[name]], name=[name]).to_file(tmp_path / folder / "basin.shp")
    path = zipped(tmp_path)
    with pytest.raises(UsageError, match=r"--layer: (?=.*upper/basin)(?=.*lower/basin)"):
        areas(path)
    for choice in ("lower/basin", "lower\\basin.shp", "lower"):
        assert areas(path, layer=choice) == {"下流域": km2(LOWER)}
    with pytest.raises(UsageError, match="no layer 'basin'"):
        areas(path, layer="basin")


def test_what_else_a_zip_or_a_geopackage_holds_is_named(tmp_path, notes):
    layer().to_file(tmp_path / "N03.shp")
    layer([UPPER], name=["other"]).to_file(tmp_path / "N03.geojson")
    path = zipped(tmp_path)
    assert areas(path) == RIGHT
    assert "read N03.shp, and not N03.geojson" in notes()
    assert list(areas(path, layer="N03.geojson")) == ["other"]
    layer().to_file(tmp_path / "a.gpkg", layer="basins")
    layer([UPPER.centroid], name=["流末"]).to_file(tmp_path / "a.gpkg", layer="outlets")
    assert areas(tmp_path / "a.gpkg") == RIGHT
    assert "no polygon in outlets" in notes()


@pytest.mark.parametrize(
    "fault",
    [
        {"type": "feature"},
        {"type": None},
        {"geometry": {"type": "x"}},
        {"geometry": {"type": "MultiPolygon", "coordinates": [[RING], RING]}},
        {"geometry": {"type": "Polygon", "coordinates": [RING, [[132.49, None], *RING]]}},
    ],
)
def test_a_feature_that_gdal_passes_over_is_missed(tmp_path, notes, fault):
    collection = json.loads(layer().to_json(drop_id=True))
    collection["features"][0] |= fault
    (tmp_path / "a.geojson").write_text(json.dumps(collection))
    with pytest.raises(UsageError, match="--skip-unusable"):
        areas(tmp_path / "a.geojson")
    assert areas(tmp_path / "a.geojson", skip_unusable=True) == {"下流域": km2(LOWER)}
    assert "Left out 1 of 2" in notes()


@pytest.mark.parametrize(
    "other", [shapely.Point(132.5, 34.49), shapely.box(153, 24, 154, 25), None]
)
def test_what_is_no_basin_can_be_skipped(notes, other):
    shapes = layer([UPPER, other], name=["上流域", "流末"])
    with pytest.raises(UsageError, match=r"(?s)流末.*--skip-unusable"):
        areas(shapes)
    assert areas(shapes, skip_unusable=True) == {"上流域": km2(UPPER)}
    assert "流末" in notes()


def placemark(name):
    ring = " ".join(f"{x},{y},0" for x, y in BASINS[name].exterior.coords)
    return (
        f"<Folder><name>同名</name><Placemark><name>{name}</name><Polygon><outerBoundaryIs>"
        f"<LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon>"
        "</Placemark></Folder>"
    )


@pytest.mark.parametrize("encoding", ["UTF-8", "Shift_JIS", "UTF-16"])
def test_kml_and_kmz_with_every_folder(tmp_path, notes, encoding):
    kml = (
        f'<?xml version="1.0" encoding="{encoding}"?><kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Document>{''.join(map(placemark, BASINS))}</Document></kml>"
    )
    (tmp_path / "流域.kml").write_bytes(kml.encode(encoding))
    assert areas(tmp_path / "流域.kml") == areas(zipped(tmp_path, "a.kmz")) == RIGHT
    assert not notes()


def test_topojson(tmp_path):
    geometries = [
        {"type": "Polygon", "arcs": [[arc]], "properties": {"流域": name}}
        for arc, name in enumerate(BASINS)
    ]
    topology = {
        "type": "Topology",
        "objects": {"basins": {"type": "GeometryCollection", "geometries": geometries}},
        "arcs": [list(polygon.exterior.coords) for polygon in BASINS.values()],
    }
    (tmp_path / "a.topojson").write_text(json.dumps(topology))
    assert areas(tmp_path / "a.topojson") == RIGHT


@pytest.mark.parametrize(
    "other",
    [
        LOWER,  # shares an edge
        shapely.box(132.48, 34.5, 132.6, 34.6),  # overlaps
        shapely.box(132.49, 34.51, 132.495, 34.515),  # lies within
        UPPER,
        shapely.box(132.6, 34.6, 132.7, 34.7),  # an island
    ],
)
def test_dissolving_counts_each_part_of_the_ground_once(notes, other):
    shapes = layer([UPPER, LOWER, other, LOWER], name=["上流域", None, "上流域", None])
    unnamed = {"basin 2": km2(LOWER), "basin 4": km2(LOWER)}
    assert areas(shapes, dissolve=True) == {"上流域": km2(UPPER | other), **unnamed}
    assert not notes()
    assert areas(shapes) == {"上流域": km2(UPPER), "上流域 (2)": km2(other), **unnamed}
    assert "--dissolve" in notes()


def test_a_mesh_of_cells_as_in_w07(tmp_path, notes):
    def cells(west, south, east, north):
        return shapely.box(132 + west / 800, 34 + south / 1200, 132 + east / 800, 34 + north / 1200)

    places = [(x, y) for x in range(10) for y in range(10)]
    layer(
        [cells(x, y, x + 1, y + 1) for x, y in places],
        W07_001=[f"51320000{y}{x}" for x, y in places],
        W07_005=["太田川" if x < 6 else "根谷川" for x, _ in places],
    ).to_file(tmp_path / "W07.shp", encoding="CP932")
    (tmp_path / "W07.cpg").unlink()
    path = zipped(tmp_path)
    assert len(areas(path)) == 100
    assert "named by the field W07_001" in notes()
    assert "--name-field chooses among W07_001, W07_005" in notes()
    found = areas(path, name_field="W07_005", dissolve=True)
    assert found == {"太田川": km2(cells(0, 0, 6, 10)), "根谷川": km2(cells(6, 0, 10, 10))}


def test_towns_that_share_a_name_as_in_n03(notes):
    far = shapely.box(139.4, 35.6, 139.5, 35.7)
    towns = layer([UPPER, LOWER, far], N03_004=["府中市"] * 3, N03_007=["34208", "34208", "13206"])
    found = areas(towns, name_field="N03_007", dissolve=True)
    assert (found, notes()) == ({"34208": km2(UPPER | LOWER), "13206": km2(far)}, "")
    assert list(areas(towns, dissolve=True)) == ["府中市"]
    assert "apart were united as 府中市" in notes()


def test_a_drawing_with_no_names(notes):
    assert list(areas(layer(_color=["#000000"] * 2))) == ["#000000", "#000000 (2)"]
    assert "named by the field _color" in notes()


@pytest.mark.parametrize(("code", "crs"), [(6671, "第Ⅲ系"), (30163, "日本測地系3系")])
def test_a_zone_must_be_given_and_is_shown(tmp_path, notes, code, crs):
    layer().to_crs(code).to_file(tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    with pytest.raises(UsageError, match="19 zones"):
        areas(tmp_path / "a.shp")
    found = outlines(tmp_path / "a.shp", crs=crs)
    assert shapely.geometry.shape(found["上流域"]).hausdorff_distance(UPPER) < 1e-5
    assert "CS III. 上流域 lies at 34.52 N, 132.49 E" in notes()
    assert areas(found) == RIGHT


def test_a_geodataframe_brings_its_names_and_its_system():
    assert areas(layer().to_crs(6671)) == RIGHT
    assert areas(layer().dissolve("name")) == RIGHT
    assert areas(layer().set_index("name").geometry) == RIGHT


@pytest.mark.parametrize("shapes", [UPPER, [UPPER], layer().drop(columns="geometry"), 5])
def test_other_objects_are_refused_by_name(shapes):
    with pytest.raises(UsageError, match="a GeoDataFrame, or a mapping"):
        areas(shapes)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"mesh": 1, "shapes": "a"}, "both given"),
        ({"mesh": 1, "dissolve": True}, "--dissolve has no file"),
        ({"name_field": "a"}, "--name-field has no file"),
        ({"shape": "a"}, "no argument 'shape'"),
    ],
)
def test_options_that_would_do_nothing_are_refused(where, message):
    with pytest.raises(UsageError, match=message):
        given(where)
