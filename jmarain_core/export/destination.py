"""Where a result goes: its format, and what it may replace there."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from jmarain_core.errors import UsageError
from jmarain_core.export import ascii_grid, own_folders, rri
from jmarain_core.export.atomic import Drafts, all_or_nothing
from jmarain_core.export.guard import check_output, check_sidecar
from jmarain_core.export.table import types_beside
from jmarain_core.extras import require
from jmarain_core.language import joined, say
from jmarain_core.locations import Location, filesystem, is_url, resolve

Format = Literal["geotiff", "netcdf", "netcdf-classic", "zarr", "csv", "xlsx", "asc", "rri", "swmm"]
# With the endings that ask for each.
FORMATS: dict[str, tuple[str, ...]] = {
    "geotiff": (".tif", ".tiff"),
    "netcdf": (".nc", ".nc4"),
    "netcdf-classic": (),
    "zarr": (".zarr",),
    "csv": (".csv",),
    "xlsx": (".xlsx",),
    "asc": (".asc",),
    "rri": (".dat",),
    "swmm": (),
}
_EXTRAS = {
    "geotiff": ("gis", "GeoTIFF", "rasterio"),
    "netcdf": ("netcdf", "netCDF", "netCDF4"),
    "netcdf-classic": ("netcdf", "netCDF", "netCDF4"),
    "xlsx": ("excel", say("An Excel workbook"), "openpyxl"),
}
_FOLDERS = ("zarr", "asc")


@dataclass(frozen=True)
class Destination:
    location: str
    format: str
    inputs: tuple[object, ...] = ()

    @classmethod
    def of(
        cls, path: Location, format: str | None = None, inputs: Iterable[object] = ()
    ) -> "Destination":
        """Check all that can be known before the work is done."""
        location = resolve(path).rstrip("/") or "/"
        destination = cls(location, _format_of(path, location, format), tuple(inputs))
        if destination.format in _EXTRAS:
            require(*_EXTRAS[destination.format])
        destination._check()
        return destination

    @contextmanager
    def draft(self) -> Iterator[tuple[Path, Drafts]]:
        """A local path to write, and the drafts that its sidecars join."""
        with all_or_nothing() as drafts:
            yield drafts.of(self.location, folder=self.format in _FOLDERS), drafts
            self._check()  # the work may have been long

    def _check(self) -> None:
        check_output(self.location, self.inputs, folder=self.format in _FOLDERS)
        if self.format == "zarr":
            if os.path.isfile(self.location):
                raise UsageError(
                    say(
                        "{path} is a file, and is left as it is. Give another name.",
                        path=self.location,
                    )
                )
            own_folders.check_own_zarr(self.location)
        elif self.format == "asc" and not _is_file(self.location):
            ascii_grid.check_own_grids(self.location)
        elif self.format == "rri":
            check_output(rri.lines_beside(self.location), self.inputs)
            check_sidecar(rri.lines_beside(self.location), rri.OUR_LINES)
        elif self.format == "csv" and (types := types_beside(self.location)):
            check_output(types, self.inputs, folder=True)


def summary_destination(store: Location, year: int, output: Location | None) -> Destination:
    beside = f"{resolve(store).rstrip('/').removesuffix('.zarr')}-{year}.zarr"
    destination = Destination.of(output or beside, "zarr", [store])
    if (attrs := own_folders.zarr_attrs(destination.location)) and attrs.get("year") != year:
        raise UsageError(
            say(
                "{path} holds a result other than the summary of {year}, and is left as it is. "
                "Give each year an output of its own.",
                path=destination.location,
                year=year,
            )
        )
    return destination


def _format_of(path: Location, location: str, given: str | None) -> str:
    if given and given not in FORMATS:
        raise UsageError(
            say(
                "{path}: the format is not known: {format!r}. Give one of {formats}.",
                path=path,
                format=given,
                formats=joined(FORMATS, ", "),
            )
        )
    suffix = Path(location).suffix.lower()
    if found := given or next((name for name, ends in FORMATS.items() if suffix in ends), None):
        return found
    raise UsageError(
        say(
            "{path}: the format is not known. End the name in one of {endings}.",
            path=path,
            endings=joined((f"{ends[0]} ({name})" for name, ends in FORMATS.items() if ends), ", "),
        )
    )


def _is_file(location: str) -> bool:
    if not is_url(location):
        return os.path.isfile(location)
    files, key = filesystem(location, patient=False)
    return bool(files.isfile(key))
