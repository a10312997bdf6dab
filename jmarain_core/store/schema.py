"""What the store is: its arrays, their attributes and their keys. docs/store.md describes it."""

import json
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from jmarain_core import grid
from jmarain_core.store.axis import SLAB_STEPS, Axis

FORMAT_VERSION = 1
METADATA = "zarr.json"

# Bookkeeping that Zarr readers need not know of. It is a group, so that they pass over it quietly.
PRIVATE = "_jmarain"
STATE_KEY = f"{PRIVATE}/{METADATA}"
CHANGE_KEY = f"{PRIVATE}/change.json"
JOURNAL_KEY = f"{PRIVATE}/journal.json"  # where releases without the fence keep a change
FENCE = "fence-"
LOCKS = f"{PRIVATE}/locks"
STAGING = f"{PRIVATE}/staging"
RECORDS = f"{PRIVATE}/slabs"

CHUNK_SHAPE = (SLAB_STEPS, grid.TILE, grid.TILE)
TIME_CHUNK = 64 * SLAB_STEPS  # xarray reads the whole of `time` on opening, so few objects
ZSTD_LEVEL = 3

_CLOSED = {"time_axis_is_moving__wait_or_run_jmarain_ingest_again": {"must_understand": True}}
# GDAL opens this array without its group, so it is closed too while the axis moves.
RAIN_METADATA = f"precipitation/{METADATA}"
CLOSED_ARRAY_DOCUMENT = {"zarr_format": 3, "node_type": "array", **_CLOSED}


class Status(IntEnum):
    ABSENT = 0
    INGESTED = 1
    REJECTED = 2
    BEING_WRITTEN = 3


CREDIT = "Japan Meteorological Agency (気象庁)"
TIME_UNITS = "minutes since 1970-01-01"

GLOBAL_ATTRS: dict[str, Any] = {
    "Conventions": "CF-1.11",
    "title": "JMA radar and rain gauge analysed rainfall (解析雨量), 1 km",
    "institution": CREDIT,
    "source": "Japan Meteorological Agency (JMA) radar and rain gauge analysed rainfall",
    "history": "Converted from GRIB2 by jmarain, values unchanged",
    "comment": "Steps overlap: each is a one-hour total, and there is one every 30 minutes. "
    "Add up only the on-the-hour steps, or the rain is doubled. Times are UTC and name the end "
    "of the hour. Trust a step only where status is 1.",
    "jmarain_format_version": FORMAT_VERSION,
}
PRECIPITATION_ATTRS: dict[str, Any] = {
    "standard_name": "lwe_thickness_of_precipitation_amount",
    "long_name": "rainfall in the hour up to the time",
    "units": "mm",
    "cell_methods": "time: sum",
    "grid_mapping": "crs",
}
PACKING_ATTRS: dict[str, Any] = {"scale_factor": 0.1, "_FillValue": grid.MISSING}
TIME_ATTRS: dict[str, Any] = {
    "standard_name": "time",
    "long_name": "end of the hour, UTC",
    "axis": "T",
    "units_metadata": "leap_seconds: none",
    "bounds": "time_bnds",
}
TIME_ENCODING: dict[str, Any] = {"units": TIME_UNITS, "calendar": "proleptic_gregorian"}
LAT_ATTRS: dict[str, Any] = {
    "standard_name": "latitude",
    "long_name": "latitude of the cell's centre",
    "units": "degrees_north",
    "axis": "Y",
}
LON_ATTRS: dict[str, Any] = {
    "standard_name": "longitude",
    "long_name": "longitude of the cell's centre",
    "units": "degrees_east",
    "axis": "X",
}
CRS_WKT = (
    'GEOGCS["JGD2011",DATUM["Japanese_Geodetic_Datum_2011",'
    'SPHEROID["GRS 1980",6378137,298.257222101,AUTHORITY["EPSG","7019"]],AUTHORITY["EPSG","1128"]],'
    'PRIMEM["Greenwich",0,AUTHORITY["EPSG","8901"]],'
    'UNIT["degree",0.0174532925199433,AUTHORITY["EPSG","9122"]],'
    'AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","6668"]]'
)
CRS_ATTRS: dict[str, Any] = {
    "long_name": "JGD2011 (EPSG:6668)",
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257222101,
    "longitude_of_prime_meridian": 0.0,
    "crs_wkt": CRS_WKT,
}


@dataclass(frozen=True)
class ArraySpec:
    dtype: str  # Zarr's name for it
    dims: tuple[str, ...]
    chunks: tuple[int, ...]
    attrs: dict[str, Any]
    fill_value: object = 0


def _per_step(dtype: str, long_name: str, **attrs: object) -> ArraySpec:
    fill_value = "" if dtype == "string" else 0
    return ArraySpec(dtype, ("time",), (SLAB_STEPS,), {"long_name": long_name, **attrs}, fill_value)


OPERATION_WORDS = ("radar_operation_1", "radar_operation_2", "gauge_operation")
LEDGER = {
    # Signed and 64 bits wide, because CF wants flag_values in the variable's own type, and that
    # is what a JSON list becomes in a netCDF copy.
    "status": _per_step(
        "int64",
        "whether the step holds its file's values",
        flag_values=[status.value for status in Status],
        flag_meanings=" ".join(status.name.lower() for status in Status),
    ),
    "source_name": _per_step("string", "name of the source file"),
    "source_sha256": _per_step("string", "SHA-256 of the source's GRIB2 message"),
    "radar_operation_1": _per_step("uint64", "operation of JMA's radars, two bits each"),
    "radar_operation_2": _per_step("uint64", "operation of MLIT's radars, two bits each"),
    "gauge_operation": _per_step("uint64", "rain gauge networks used, one bit each"),
}
ARRAYS = {
    "precipitation": ArraySpec(
        "uint16",
        ("time", "lat", "lon"),
        CHUNK_SHAPE,
        {**PRECIPITATION_ATTRS, **PACKING_ATTRS, "coordinates": " ".join(["crs", *LEDGER])},
        grid.MISSING,
    ),
    "time": ArraySpec("int64", ("time",), (TIME_CHUNK,), {**TIME_ATTRS, **TIME_ENCODING}),
    "time_bnds": ArraySpec("int64", ("time", "bnds"), (SLAB_STEPS, 2), {}),
    "lat": ArraySpec("float64", ("lat",), (grid.ROWS,), LAT_ATTRS, "NaN"),
    "lon": ArraySpec("float64", ("lon",), (grid.COLS,), LON_ATTRS, "NaN"),
    "crs": ArraySpec("int32", (), (), CRS_ATTRS),
    **LEDGER,
}


def slab_prefix(array: str, slab: int, first_slab: int) -> str:
    """The key of a slab's chunk of a ledger array, or the prefix of its chunks of another."""
    return f"{array}/c/{slab - first_slab}"


def tile_key(tile: grid.Tile) -> str:
    return f"{tile[0]}/{tile[1]}"


def chunk_key(slab: int, tile: grid.Tile, first_slab: int) -> str:
    return f"{slab_prefix('precipitation', slab, first_slab)}/{tile_key(tile)}"


def array_document(spec: ArraySpec, axis: Axis) -> dict[str, Any]:
    sizes = {"time": axis.length, "lat": grid.ROWS, "lon": grid.COLS, "bnds": 2}
    serializer = (
        {"name": "vlen-utf8", "configuration": {}}
        if spec.dtype == "string"
        else {"name": "bytes", "configuration": {"endian": "little"}}
    )
    compressor = {"name": "zstd", "configuration": {"level": ZSTD_LEVEL, "checksum": True}}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [sizes[dim] for dim in spec.dims],
        "dimension_names": list(spec.dims),
        "data_type": spec.dtype,
        "fill_value": spec.fill_value,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(spec.chunks)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "codecs": [serializer, compressor],
        "attributes": spec.attrs,
    }


def root_document(axis: Axis, user_attrs: dict[str, Any]) -> dict[str, Any]:
    """The group. It repeats every array's metadata, so one write gives readers a new axis."""
    arrays = {name: array_document(spec, axis) for name, spec in ARRAYS.items()}
    return {
        **group_document({**user_attrs, **GLOBAL_ATTRS, "coordinates": "time_bnds"}),
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": arrays},
    }


def closed_root_document(user_attrs: dict[str, Any]) -> dict[str, Any]:
    """The group while its axis moves. Zarr readers must refuse an unknown field, and name it."""
    return group_document({**user_attrs, **GLOBAL_ATTRS}) | _CLOSED


def group_document(attrs: dict[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": attrs}


def to_json(document: object) -> bytes:
    # ASCII, so that no reader's default code page matters.
    return json.dumps(document, indent=1).encode()
