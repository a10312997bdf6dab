"""The features of a GIS file or a GeoDataFrame, and their coordinates in degrees."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import numpy as np
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from jmarain_core.errors import UsageError
from jmarain_core.grid import EPSG
from jmarain_core.language import Message, joined, note, say
from jmarain_core.places.datums import from_tokyo, japanese_system
from jmarain_core.places.formats import Census, prepare_text, recode_fields
from jmarain_core.places.layers import GEOMETRY_TITLES, GIS_LIMITS
from jmarain_core.tables.notes import about, listed
from jmarain_core.tables.rows import Row, cell_text, with_index
from jmarain_core.tables.zips import choose, unpack
from jmarain_core.text import describe_size, plain

Kind = Literal["Point", "Polygon"]

_REMEDY = say(
    "Give a GeoJSON, GeoPackage, KML, KMZ, TopoJSON or Shapefile (with its .shx and .dbf), "
    "zipped or not."
)
_ZONES = say(
    "Japan's plane system has 19 zones, and a wrong one often lands elsewhere in Japan, so ask "
    "which was used. Give it as --crs 3系, or as an EPSG code."
)
_KML_STYLE = ("timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility")
_KINDS = ("Point", "LineString", "Polygon")
_STRAIGHT_METRES = 100  # an edge this long bends by under a millimetre in degrees


@dataclass
class Features:
    name: str  # of the file, for messages
    geometries: Any
    fields: dict[str, Any] = field(default_factory=dict)
    crs: Any = None
    unread: int = 0  # features that the file has, and GDAL did not give

    @property
    def unread_fault(self) -> Message:
        return say(
            "{count} of its {total} features could not be read. Check their spelling, such as "
            '"type": "Feature", or export the file again.',
            count=self.unread,
            total=len(self.geometries) + self.unread,
        )


def _refusal(name: str, *sentences: str) -> UsageError:
    return UsageError(about(name, joined(sentences)))


def read_features(source: Any, layer: str | None, kind: Kind, name: str) -> Features:
    if not isinstance(source, str | PathLike):
        return _from_frame(source, name)
    path = Path(source)
    if not path.is_file():
        raise _refusal(name, say("there is no such file."), _REMEDY)
    with TemporaryDirectory() as scratch:
        if path.suffix.lower() in (".zip", ".kmz"):
            path, layer = unpack(path, GIS_LIMITS, layer, Path(scratch))
        ending = path.suffix.lower()
        if ending not in GIS_LIMITS:
            raise _refusal(name, say("the name does not end in a known format."), _REMEDY)
        if path.stat().st_size > GIS_LIMITS[ending]:
            raise _refusal(
                name,
                say(
                    "it is over {size}, the limit for {ending}. "
                    "Save the features that you need as a GeoPackage.",
                    size=describe_size(GIS_LIMITS[ending]),
                    ending=ending,
                ),
            )
        try:
            census = Census()
            if ending not in (".shp", ".gpkg"):
                path, census = prepare_text(name, path, Path(scratch), layer)
            with warnings.catch_warnings(action="ignore"):  # GDAL's, of things not used here
                features = _read(name, path, layer, kind)
        except MemoryError:
            raise _refusal(name, say("it does not fit in memory. Save a part of it.")) from None
        except (
            DataSourceError,
            DataLayerError,
            UnicodeError,
            shapely.errors.ShapelyError,
        ) as error:
            cause = str(error).replace(str(path), "the file").split(";")[0].split(". ")[0]
            problem = say("it cannot be read ({cause}).", cause=cause.rstrip("."))
            raise _refusal(name, problem, _REMEDY) from None
    if not (layer and ending == ".kml"):
        features.unread = max(census.features - len(features.geometries), 0)
    if len(census.sound) == len(features.geometries):
        features.geometries[~np.array(census.sound, bool)] = None
    return features


def _from_frame(frame: Any, name: str) -> Features:
    try:
        frame = with_index(frame if hasattr(frame, "columns") else frame.to_frame("geometry"))
        geometries = shapely.force_2d(frame.geometry.to_numpy())
    except AttributeError:
        raise _refusal(name, say("it has no geometry column. Call set_geometry.")) from None
    fields = {
        str(title): values.to_numpy()
        for title, values in frame.items()
        if values.dtype.name != "geometry"
    }
    return Features(name, geometries, fields, frame.crs)


def _read(name: str, file: Path, layer: str | None, kind: Kind) -> Features:
    ending, layers = file.suffix.lower(), pyogrio.list_layers(file)
    titles = [str(title) for title, _ in layers]
    if not titles:
        raise _refusal(name, say("there are no features in it."), _REMEDY)
    if ending == ".kml":  # its layers are only folders
        title = layer and choose(name, titles, layer)
        wanted = [at for at, each in enumerate(titles) if title in (None, each)]
        return _folders(name, [_layer(name, file, at) for at in wanted])
    unwanted = [other for other in _KINDS if other != kind]
    fitting = [title for title, has in layers if has and not any(map(has.count, unwanted))]
    title = choose(name, titles if layer in titles else fitting or titles, layer)
    if layer is None and (others := [other for other, has in layers if has and other != title]):
        if kind == "Point":
            lacking = say("There is no point in {layers}.", layers=listed(others))
        else:
            lacking = say("There is no polygon in {layers}.", layers=listed(others))
        note(about(name, joined([say("read the layer {title}.", title=title), lacking])))
    return _layer(name, file, titles.index(title))


def _layer(name: str, file: Path, index: int) -> Features:
    is_shapefile = file.suffix.lower() == ".shp"
    meta, _, geometries, values = pyogrio.raw.read(
        file, layer=index, force_2d=True, encoding="ISO-8859-1" if is_shapefile else None
    )
    if geometries is None:
        raise _refusal(name, say("it is a table with no shapes."), _REMEDY)
    fields = dict(zip(meta["fields"], values, strict=True))
    if is_shapefile:
        fields = recode_fields(file, fields)
        if not meta["crs"] and any(file.with_suffix(end).exists() for end in (".prj", ".PRJ")):
            doubt = say("its .prj cannot be read. Without --crs, degrees of JGD2011 are assumed.")
            note(about(name, doubt))
    elif "id" in fields and all(value is None for value in fields["id"]):
        del fields["id"]  # GDAL's own, in KML and TopoJSON
    return Features(name, shapely.from_wkb(geometries, on_invalid="fix"), fields, meta["crs"])


def _folders(name: str, folders: list[Features]) -> Features:
    titles = {title: None for each in folders for title in each.fields if title not in _KML_STYLE}
    fields = {
        title: np.concatenate(
            [each.fields.get(title, np.full(len(each.geometries), None)) for each in folders]
        )
        for title in titles
    }
    used = {title: values for title, values in fields.items() if any(map(cell_text, values))}
    return Features(name, np.concatenate([each.geometries for each in folders]), used)


def in_degrees(features: Features, geometries: Any, crs: Any) -> tuple[Any, str | None]:
    """The geometries in JGD2011, and the system that they were taken to be in, if worth saying."""
    name = features.name
    system = _system(name, crs or features.crs or EPSG)
    coordinates = shapely.get_coordinates(geometries)
    if system.is_geographic and np.abs(coordinates).max(initial=0) > 360:
        problem = say(
            "the coordinates are not degrees, and no projection is declared (a "
            "Shapefile's is in its .prj)."
        )
        raise _refusal(name, problem, _ZONES)
    if system.is_projected:
        longest = np.maximum(shapely.length(geometries) / 1000, _STRAIGHT_METRES)
        geometries = shapely.segmentize(geometries, longest)
    # PROJ would leave unshifted whatever lies outside the areas that it has a shift for.
    is_tokyo = "Bessel" in system.ellipsoid.name
    system = system.source_crs if is_tokyo and system.is_bound else system
    target = system.geodetic_crs if is_tokyo else EPSG
    transformer = pyproj.Transformer.from_crs(system, target, always_xy=True)

    def move(x: Any, y: Any) -> tuple[Any, Any]:
        lon, lat = transformer.transform(x, y)
        if not (np.isfinite(lon).all() and np.isfinite(lat).all()):
            raise _refusal(
                name,
                say("the coordinates do not fit {system}. Check it, or --crs.", system=system.name),
            )
        return from_tokyo(lon, lat) if is_tokyo else (lon, lat)

    said = system.name
    if is_tokyo and "Tokyo" not in said:
        said = say("{system}, the Tokyo datum", system=said)
    if crs and features.crs and not system.equals(features.crs, ignore_axis_order=True):
        said = say("{system}, and not as the file declares", system=said)
    moved = shapely.transform(geometries, move, interleaved=False)
    return moved, said if crs or is_tokyo else None


def _system(name: str, crs: Any) -> Any:
    try:
        system = pyproj.CRS(japanese_system(crs) or plain(crs) if isinstance(crs, str) else crs)
        if system.is_geographic or system.is_projected:
            pyproj.Transformer.from_crs(system, EPSG)
            return system
    except pyproj.exceptions.ProjError:
        pass
    raise _refusal(
        name, say("{crs!r} is not a known coordinate system.", crs=str(crs)[:80]), _ZONES
    )


def point_rows(features: Features, crs: Any) -> Iterator[Row]:
    """A header, and then each feature's attributes followed by its latitude and longitude."""
    geometries = features.geometries
    is_point = (shapely.get_num_coordinates(geometries) == 1) & np.isfinite(
        shapely.bounds(geometries)
    ).all(axis=1)
    points, system = in_degrees(features, np.where(is_point, geometries, None), crs)
    lon, lat = shapely.bounds(points)[:, :2].T
    if system and is_point.any():
        first = is_point.argmax()
        reading = say(
            "coordinates were read as {system}. The first point lies at {lat:.5f} N, {lon:.5f} E.",
            system=system,
            lat=lat[first],
            lon=lon[first],
        )
        note(about(features.name, reading))
    yield Row(0, [*features.fields, *GEOMETRY_TITLES])
    columns = zip(*features.fields.values(), lat, lon, strict=True)
    for line, (geometry, values) in enumerate(zip(geometries, columns, strict=True), 1):
        fault = None
        if geometry is None:
            fault = say("It is empty or malformed, and not one point.")
        elif not is_point[line - 1]:
            fault = say("It is a {kind}, and not one point.", kind=geometry.geom_type)
        yield Row(line, list(map(cell_text, values)), fault)
    if features.unread:
        yield Row(0, [""] * len(features.fields) + ["?", "?"], features.unread_fault)
