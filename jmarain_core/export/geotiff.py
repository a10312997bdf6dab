"""Cloud-optimised GeoTIFF: a band for each variable, time, duration and return period."""

from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jmarain_core.errors import UsageError
from jmarain_core.export.pieces import Pieces
from jmarain_core.export.raster import Raster
from jmarain_core.grid import COLS_PER_DEGREE, EPSG, ROWS_PER_DEGREE, TILE
from jmarain_core.language import say
from jmarain_core.periods.typed import read_moment
from jmarain_core.times import format_time

MOST_BANDS = 1000  # a COG keeps all bands of a block together, so more exhaust any reader's memory
_LABELS = {
    "return_period": "{} years",
    "hours": "{} h",
    "month": "month {}",
    "hour": "hour {}",
    "threshold": "{} mm",
    "percentile": "{}%",
}


@dataclass(frozen=True)
class _Band:
    name: str
    at: dict[Any, int]  # its place along the dimensions other than lat and lon


def write_geotiff(result: xr.Dataset, pieces: Pieces, path: Path, zone: tzinfo) -> None:
    import rasterio

    raster, bands = Raster.of(result, "GeoTIFF"), _bands(result)
    plain = path.with_name("plain.tif")  # GDAL makes a COG only as a copy
    checksums = np.zeros(len(bands), np.uint64)
    with rasterio.Env(GDAL_CACHEMAX=128 * 2**20, GDAL_PAM_ENABLED=False):
        with rasterio.open(plain, "w", count=len(bands), **_profile(raster)) as file:
            file.update_tags(**{str(key): str(value) for key, value in result.attrs.items()})
            for number, band in enumerate(bands, 1):
                _describe(file, number, result, band, zone)
            for piece in pieces:
                checksums += _write_piece(file, result, bands, *piece)
        _copy_as_cog(plain, path, raster, len(bands))
        # GDAL does not report a disk that fills as it closes a file. A block holds every band, so
        # reading back by pieces would decompress it again for each period.
        with rasterio.open(path) as file:
            found = sum(_checksum(file.read(window=window)) for _, window in file.block_windows())
        if not np.array_equal(found, checksums):
            raise OSError(say("it does not read back as it was written"))


def _copy_as_cog(plain: Path, path: Path, raster: Raster, bands: int) -> None:
    import rasterio.shutil

    try:
        rasterio.shutil.copy(
            plain,
            path,
            driver="COG",
            compress="deflate",
            level=4,
            blocksize=256 if bands <= 100 else 128,
            overviews="auto" if max(len(raster.rows), len(raster.cols)) > 512 else "none",
            resampling="nearest",  # an average would invent values, and times
            bigtiff="if_safer",
        )
    except Exception as error:  # GDAL's errors have no public class in rasterio
        if not type(error).__module__.startswith("rasterio"):
            raise
        raise OSError(str(error)) from error


def _checksum(fields: NDArray[np.float32]) -> Any:
    """Of each field. Those of its parts add up to it, however it is cut."""
    return fields.view(np.uint32).sum(axis=(-2, -1), dtype=np.uint64)


def _profile(raster: Raster) -> dict[str, Any]:
    from rasterio import Affine

    return {
        "driver": "GTiff",
        "height": len(raster.rows),
        "width": len(raster.cols),
        "dtype": "float32",
        "nodata": np.nan,
        "crs": f"EPSG:{EPSG}",
        "transform": Affine(
            1 / COLS_PER_DEGREE, 0, raster.west, 0, -1 / ROWS_PER_DEGREE, raster.north
        ),
        "tiled": True,
        "blockxsize": TILE,
        "blockysize": TILE,
        "interleave": "band",
        "compress": "deflate",
        "zlevel": 1,
        "sparse_ok": True,
        "bigtiff": "yes",
    }


def _bands(result: xr.Dataset) -> list[_Band]:
    bands = []
    for name, values in result.data_vars.items():
        sizes = {dim: size for dim, size in values.sizes.items() if dim not in ("lat", "lon")}
        bands += [
            _Band(str(name), dict(zip(sizes, at, strict=True)))
            for at in np.ndindex(*sizes.values())
        ]
    if len(bands) > MOST_BANDS:
        raise UsageError(
            say(
                "A GeoTIFF of this would have {bands:,} bands, and the limit is {limit:,}. "
                "Give a shorter period, or write netCDF (.nc) or Zarr (.zarr).",
                bands=len(bands),
                limit=MOST_BANDS,
            )
        )
    return bands


def _describe(file: Any, number: int, result: xr.Dataset, band: _Band, zone: tzinfo) -> None:
    here = result.coords.to_dataset().isel(band.at, missing_dims="ignore")
    values = result[band.name]
    tags, words, units = {"variable": band.name}, [band.name], values.attrs.get("units", "")
    for name in dict.fromkeys([*band.at, *_LABELS]):
        if name != "time" and name in values.coords and not here[name].ndim:
            value = here[name].item()
            tags[name] = f"{value:g}" if isinstance(value, float) else str(value)
            words.append(_LABELS.get(name, "{}").format(tags[name]))
    if "time_bnds" in here:
        tags["start"], tags["end"] = (
            format_time(read_moment(time), zone) for time in here["time_bnds"].values
        )
        words.append(f"{tags['start']}/{tags['end']}")
    elif "time" in values.coords and values["time"].dtype.kind == "M":
        tags["time"] = format_time(read_moment(here["time"]), zone)
        words.append(tags["time"])
    if values.dtype.kind == "M":
        units = f"hours since {format_time(read_moment(_origin(result, band)), zone)}"
        words.append(f"({units})")
    file.set_band_description(number, " ".join(words))
    file.set_band_unit(number, units)
    file.update_tags(number, **tags)


def _origin(result: xr.Dataset, band: _Band) -> Any:
    """What a band of times counts from: its period's start, near enough for float32 to be exact."""
    if "time_bnds" not in result.coords:
        return np.datetime64("2000-01-01", "ns")
    return result["time_bnds"].isel(band.at, missing_dims="ignore").values[0]


def _write_piece(
    file: Any, result: xr.Dataset, bands: list[_Band], region: dict[Any, slice], piece: xr.Dataset
) -> NDArray[np.uint64]:
    rows, cols = (region.get(dim, slice(0, result.sizes[dim])) for dim in ("lat", "lon"))
    window = (rows.start, rows.stop), (cols.start, cols.stop)
    times = region.get("time", slice(0, result.sizes.get("time", 1)))
    checksums = np.zeros(len(bands), np.uint64)
    for number, band in enumerate(bands, 1):
        if not times.start <= band.at.get("time", times.start) < times.stop:
            continue
        at = {dim: at - times.start if dim == "time" else at for dim, at in band.at.items()}
        field = piece[band.name].variable.isel(at).transpose("lat", "lon").values
        if field.dtype.kind == "M":
            field = (field - _origin(result, band)) / np.timedelta64(1, "h")
        # NaN has many bit patterns, and GDAL keeps only one.
        field = np.ascontiguousarray(np.where(np.isnan(field), np.nan, field), np.float32)
        file.write(field, number, window=window)
        checksums[number - 1] = _checksum(field)
    return checksums
