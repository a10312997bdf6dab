"""Where a result goes: its format, and what it may replace there."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from jmarain_core.errors import UsageError
from jmarain_core.export import own_folders, rri
from jmarain_core.export.atomic import Drafts, all_or_nothing
from jmarain_core.export.guard import check_output, check_sidecar
from jmarain_core.export.table import types_beside
from jmarain_core.extras import require
from jmarain_core.language import say
from jmarain_core.locations import Location, resolve

FORMATS = {
    "geotiff": (".tif", ".tiff"),
    "netcdf": (".nc", ".nc4"),
    "zarr": (".zarr",),
    "csv": (".csv",),
    "rri": (".dat",),
}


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
        location = resolve(path).rstrip("/")
        suffix = Path(location).suffix.lower()
        named = next((name for name, suffixes in FORMATS.items() if suffix in suffixes), None)
        if (format := format or named) not in FORMATS:
            choices = ", ".join(f"{endings[0]} ({name})" for name, endings in FORMATS.items())
            raise UsageError(f"{path}: the format is not known. End the name in one of {choices}.")
        if format == "geotiff":
            require("gis", "GeoTIFF", "rasterio")
        if format == "netcdf":
            require("netcdf", "netCDF", "netCDF4")
        destination = cls(location, format, tuple(inputs))
        destination._check()
        return destination

    @contextmanager
    def draft(self) -> Iterator[tuple[Path, Drafts]]:
        """A local path to write, and the drafts that its sidecars join."""
        with all_or_nothing() as drafts:
            yield drafts.of(self.location, folder=self.format == "zarr"), drafts
            self._check()  # the work may have been long

    def _check(self) -> None:
        check_output(self.location, self.inputs, folder=self.format == "zarr")
        if self.format == "zarr":
            if os.path.isfile(self.location):
                raise UsageError(
                    say(
                        "{path} is a file, and is left as it is. Give another name.",
                        path=self.location,
                    )
                )
            own_folders.check_own_zarr(self.location)
        elif self.format == "rri":
            check_output(rri.lines_beside(self.location), self.inputs)
            check_sidecar(rri.lines_beside(self.location), rri.OUR_LINES)
        elif self.format == "csv" and (types := types_beside(self.location)):
            check_output(types, self.inputs, folder=True)


def summary_destination(store: Location, year: int, output: Location | None) -> Destination:
    beside = f"{resolve(store).rstrip('/').removesuffix('.zarr')}-{year}.zarr"
    destination = Destination.of(output or beside, "zarr")
    if (attrs := own_folders.zarr_attrs(destination.location)) and attrs.get("year") != year:
        raise UsageError(
            f"{destination.location} holds a result other than the summary of {year}, and is "
            "left as it is. Give each year an output of its own."
        )
    return destination
