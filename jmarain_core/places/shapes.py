"""Basins' polygons from GeoJSON, GeoPackage and Shapefile, named, in longitude and latitude."""

import shutil
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from jmarain_core.errors import UsageError
from jmarain_core.grid import EPSG
from jmarain_core.places.points import distinct

_FORMATS = (".geojson", ".json", ".gpkg", ".shp")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_NAME_FIELDS = ("name", "basin", "basin_name", "名称", "名前", "流域名", "河川名", "水系名")
_NOT_AREAS = ("Point", "MultiPoint", "LineString", "MultiLineString")
_LARGEST_UNZIPPED = 4 * 2**30
_REMEDY = "Give a GeoJSON, GeoPackage or Shapefile (with its .shx and .dbf, zipped or not)."


def read_basins(
    shapes: str | PathLike[str] | Mapping[str, Any],
    name_field: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    *,
    dissolve: bool = False,
    skip_unusable: bool = False,
) -> dict[str, Any]:
    if isinstance(shapes, Mapping):
        where, names = "The shapes", [str(name) for name in shapes]
        geometries = [_from_python(name, shape) for name, shape in shapes.items()]
    else:
        where = str(shapes)
        with TemporaryDirectory() as scratch:
            meta, geometries, fields = _read(Path(shapes), layer, Path(scratch))
        columns = dict(zip(meta["fields"], fields, strict=True))
        names, crs = _names(where, columns, name_field, len(geometries)), crs or meta["crs"]
    if not names:
        raise UsageError(f"{where}: there is no polygon. Give at least one.")
    polygons = [_polygon(where, *feature) for feature in zip(names, geometries, strict=True)]
    return dict(zip(distinct(names), _in_degrees(where, polygons, crs), strict=True))


def _from_python(name: str, shape: Any) -> Any:
    try:
        return shapely.geometry.shape(shape)
    except (AttributeError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError):
        raise UsageError(
            f"{name!r} is not a geometry. Map each name to a shapely or GeoJSON polygon."
        ) from None


def _read(path: Path, layer: str | None, scratch: Path) -> tuple[Any, Any, Any]:
    if not path.is_file():
        raise UsageError(f"{path}: there is no such file. {_REMEDY}")
    file = path
    if path.suffix.lower() == ".zip":
        file, layer = _unzip(path, layer, scratch)
    elif path.suffix.lower() not in _FORMATS:
        raise UsageError(f"{path}: the name does not end in a known format. {_REMEDY}")
    try:
        if file.suffix.lower() in (".geojson", ".json"):
            file = _in_utf8(file, scratch)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on things that are not used here
            layers = pyogrio.list_layers(file)
            areal = [name for name, kind in layers if kind and kind.split()[0] not in _NOT_AREAS]
            layer = _choose(path, areal or [name for name, _ in layers], layer)
            meta, _, geometries, fields = _read_layer(file, layer)
        if geometries is None:
            raise UsageError(f"{path}: it is a table with no shapes. {_REMEDY}")
        return meta, shapely.from_wkb(geometries, on_invalid="fix"), fields
    except (DataSourceError, DataLayerError, UnicodeError, shapely.errors.ShapelyError) as error:
        cause = str(error).replace(str(file), file.name).split(";")[0].split(". ")[0].rstrip(".")
        raise UsageError(f"{path}: it cannot be read ({cause}). {_REMEDY}") from None


def _in_utf8(file: Path, scratch: Path) -> Path:
    data = file.read_bytes()
    try:
        data.decode()
    except UnicodeDecodeError:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "cp932")
        (file := scratch / "recoded.geojson").write_bytes(text.encode())
    return file


def _read_layer(file: Path, layer: str) -> Any:
    declared = any(file.with_suffix(ending).exists() for ending in (".cpg", ".CPG"))
    # With no .cpg GDAL takes Latin-1, but a Japanese Shapefile is CP932, or UTF-8 if it can be.
    if file.suffix.lower() == ".shp" and not declared:
        meta, ids, geometries, fields = pyogrio.raw.read(file, force_2d=True, encoding="ISO-8859-1")
        texts = [meta["fields"], *(field for field in fields if field.dtype == object)]
        joined = "\n".join(str(text) for field in texts for text in field).encode("latin-1")
        encoding = "utf-8" if joined.decode(errors="ignore").encode() == joined else "cp932"
        for field in texts:
            # A field's width may have cut its last character in two.
            field[:] = [
                text and text.encode("latin-1").decode(encoding, "ignore") for text in field
            ]
        return meta, ids, geometries, fields
    return pyogrio.raw.read(file, layer=layer, force_2d=True)


def _unzip(path: Path, layer: str | None, scratch: Path) -> tuple[Path, str | None]:
    """Copy one set of shapes out under plain names, and return what is left to choose."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {_member_name(member): member for member in archive.infolist()}
            sets = {
                name.stem: name
                for name in members
                if name.suffix.lower() in _FORMATS and not name.name.startswith("._")
            }
            if not sets:
                raise UsageError(f"{path}: there are no shapes in the archive. {_REMEDY}")
            alone = len(sets) == 1 and layer not in sets
            chosen = sets[_choose(path, list(sets), None if alone else layer)]
            parts = {
                scratch / f"shapes{name.suffix.lower()}": member
                for name, member in members.items()
                if name.with_suffix("") == chosen.with_suffix("")
                and name.suffix.lower() in (*_SHAPEFILE_PARTS, chosen.suffix.lower())
            }
            if sum(member.file_size for member in parts.values()) > _LARGEST_UNZIPPED:
                raise UsageError(f"{path}: it expands to over 4 GB. Unzip it, and give the file.")
            for target, member in parts.items():
                with archive.open(member) as packed, target.open("wb") as copy:
                    shutil.copyfileobj(packed, copy)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise UsageError(f"{path}: {error}. Unzip it, and give the file inside.") from None
    return scratch / f"shapes{chosen.suffix.lower()}", layer if alone else None


def _member_name(member: zipfile.ZipInfo) -> PurePosixPath:
    name = member.orig_filename
    if not member.flag_bits & 0x800:  # not marked as UTF-8
        try:
            name = name.encode("cp437").decode()
        except UnicodeDecodeError:
            name = name.encode("cp437").decode("cp932", "replace")
    return PurePosixPath(name.replace("\\", "/"))


def _choose(path: Path, layers: list[str], layer: str | None) -> str:
    if layer in layers or (layer is None and len(layers) == 1):
        return layer or layers[0]
    fault = "there are several layers" if layer is None else f"there is no layer {layer!r}"
    raise UsageError(f"{path}: {fault}. Choose one with --layer: {', '.join(layers)}.")


def _names(where: str, columns: dict[str, Any], field: str | None, count: int) -> list[str]:
    if field is None:
        usual = (key for name in _NAME_FIELDS for key in columns if key.lower() == name)
        texts = (key for key, values in columns.items() if values.dtype == object)
        field = next(usual, None) or next(texts, None) or next(iter(columns), None)
        if field is not None and columns[field].dtype.kind == "f":
            field = None  # a measurement, not a name
    elif field not in columns:
        raise UsageError(
            f"{where}: there is no field {field!r}. The fields are: {', '.join(columns) or 'none'}."
        )
    values = [None] * count if field is None else columns[field].tolist()
    return [
        ("" if value is None or value != value else str(value).strip()) or f"basin {number}"
        for number, value in enumerate(values, 1)
    ]


def _polygon(where: str, name: str, geometry: Any) -> Any:
    if geometry is not None and np.isfinite(shapely.get_coordinates(geometry)).all():
        # Outlines traced from a terrain model often touch or cross themselves.
        parts = shapely.get_parts(shapely.make_valid(geometry, method="structure"))
        polygon = shapely.union_all(parts[shapely.area(parts) > 0])
        if polygon.area:
            return polygon
    kind = "empty" if geometry is None else f"a {geometry.geom_type} with no area"
    raise UsageError(f"{where}: {name!r} is {kind}. A basin needs a polygon; remove or redraw it.")


def _in_degrees(where: str, polygons: list[Any], crs: str | None) -> list[Any]:
    try:
        system = pyproj.CRS(crs or EPSG)
        transformer = pyproj.Transformer.from_crs(system, EPSG, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise UsageError(
            f"{where}: {crs!r} is not a known coordinate system. Give --crs, such as EPSG:6677."
        ) from None
    if system.is_geographic and np.abs(shapely.total_bounds(polygons)).max() > 360:
        raise UsageError(
            f"{where}: the coordinates are not degrees, and no projection is declared (a "
            "Shapefile's is in its .prj). Give it with --crs, such as EPSG:6677."
        )
    if not system.is_geographic:  # an edge that is straight on the map bends in degrees
        polygons = [shapely.segmentize(each, each.length / 1000) for each in polygons]
    moved = shapely.transform(polygons, transformer.transform, interleaved=False)
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise UsageError(f"{where}: the coordinates do not fit {system.name}. Check it, or --crs.")
    return list(moved)
