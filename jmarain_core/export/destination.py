"""Where a result goes: its format, what it may replace, and how it gets there whole."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from jmarain_core.errors import JmarainError, UsageError, describe_fault
from jmarain_core.export.atomic import check_replaceable, whole_or_nothing
from jmarain_core.extras import require
from jmarain_core.locations import Location, filesystem, is_url, resolve
from jmarain_core.store.schema import METADATA, STATE_KEY
from jmarain_core.store.storage import Storage

WRITTEN_BY = "jmarain_result"  # the attribute that marks a Zarr store as one we may replace
FORMATS = {
    "geotiff": (".tif", ".tiff"),
    "netcdf": (".nc", ".nc4"),
    "zarr": (".zarr",),
    "csv": (".csv",),
    "rri": (".dat",),
}
_UPLOADING = "jmarain-uploading"  # marks an upload that was cut short, which we may replace too


@dataclass(frozen=True)
class Destination:
    location: str
    format: str

    @classmethod
    def of(cls, path: Location, format: str | None = None) -> "Destination":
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
        if not is_url(location):
            check_replaceable(location)
        destination = cls(location, format)
        destination._check_free()
        return destination

    def existing_attrs(self) -> dict[str, Any]:
        """The attributes of the Zarr store that is there now, if one is."""
        try:
            return dict(json.loads(Storage(self.location).read(METADATA) or b"{}")["attributes"])
        except (ValueError, KeyError, TypeError):
            return {}

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """A local path to write, which goes to the destination if the block ends well."""
        remote = is_url(self.location)
        with TemporaryDirectory() if remote else whole_or_nothing(self.location) as place:
            path = Path(place, "draft") if remote else Path(place)
            try:
                yield path
            except OSError as error:
                raise JmarainError(
                    f"{self.location} could not be written, and is as it was: "
                    f"{describe_fault(error.__cause__ or error)}. Check that there is room on "
                    f"the disk of {path.parent.parent}."
                ) from error
            self._check_free()  # the work may have been long
            if remote:
                (self._upload_folder if path.is_dir() else self._upload_file)(path)

    def _check_free(self) -> None:
        if not is_url(self.location):
            path = Path(self.location)
            if store := next((up for up in path.parents if (up / STATE_KEY).exists()), None):
                raise UsageError(f"{path} is inside the store {store}. Write it somewhere else.")
            if path.exists() and path.is_dir() != (self.format == "zarr"):
                kind = "folder" if path.is_dir() else "file"
                raise UsageError(f"{path} is a {kind}, and is left as it is. Give another name.")
        if self.format == "zarr":
            names = Storage(self.location).children()
            if names and _UPLOADING not in names and WRITTEN_BY not in self.existing_attrs():
                raise UsageError(
                    f"{self.location} holds something that is not a result of jmarain's, and is "
                    "left as it is. Give another name."
                )

    def _upload_file(self, path: Path) -> None:
        files, target = filesystem(self.location)
        try:
            files.put_file(str(path), target)
        except Exception as error:  # object store drivers raise their own types
            raise JmarainError(
                f"{self.location} cannot be written: {describe_fault(error)}. "
                "Check the bucket and your access to it."
            ) from error

    def _upload_folder(self, folder: Path) -> None:
        # Object stores cannot rename. Without its root document the group cannot be opened, so
        # that goes first and comes back last.
        storage = Storage(self.location)
        keys = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
        storage.write(_UPLOADING, b"")
        storage.remove(METADATA)
        storage.map(storage.remove, set(storage.keys("")) - keys - {_UPLOADING})
        storage.map(lambda key: storage.write(key, (folder / key).read_bytes()), keys - {METADATA})
        storage.write(METADATA, (folder / METADATA).read_bytes())
        storage.remove(_UPLOADING)


def summary_destination(store: Location, year: int, output: Location | None) -> Destination:
    beside = f"{resolve(store).rstrip('/').removesuffix('.zarr')}-{year}.zarr"
    destination = Destination.of(output or beside, "zarr")
    if (attrs := destination.existing_attrs()) and attrs.get("year") != year:
        raise UsageError(
            f"{destination.location} holds a result other than the summary of {year}, and is "
            "left as it is. Give each year an output of its own."
        )
    return destination
