"""An answer that was saved as netCDF or Zarr, at a path or a URL."""

import atexit
import json
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import xarray as xr

from jmarain_core.errors import UsageError, describe_fault
from jmarain_core.extras import require
from jmarain_core.language import say
from jmarain_core.locations import Location, filesystem, is_url, resolve
from jmarain_core.store import schema
from jmarain_core.store.storage import Storage
from jmarain_core.windows import readable_netcdf

_NETCDF_ENDINGS = (".nc", ".nc4")
_NETCDF_STARTS = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_TABLE_ENDINGS = (".csv", ".xlsx")


def open_result(location: Location) -> xr.Dataset | None:
    """The answer, unread. None for anything else, such as a store of rain, a table or GRIB2."""
    path = resolve(location)
    ending = Path(path.partition("?")[0] if is_url(path) else path).suffix.lower()
    try:
        if ending in _NETCDF_ENDINGS and not os.path.isdir(path):
            return _open_netcdf(path)
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return _open_netcdf(path) if file.read(8).startswith(_NETCDF_STARTS) else None
        return None if ending in _TABLE_ENDINGS else _open_zarr(path)
    except UsageError:
        raise
    except (OSError, ValueError, KeyError) as error:
        raise UsageError(
            say(
                "{path} cannot be read: {cause}. Give an answer that was saved as .nc or .zarr.",
                path=os.fspath(location),
                cause=_cause(error),
            )
        ) from None


def _open_netcdf(path: str) -> xr.Dataset:
    require("netcdf", "netCDF", "netCDF4")
    local = readable_netcdf(_downloaded(path) if is_url(path) else path)
    saved = xr.open_dataset(local, engine="netcdf4", decode_timedelta=False, cache=False)
    # The classic model has no 64-bit integers, and a float would pass for an average of stamps.
    if (
        "stamp" in saved.coords
        and saved["stamp"].dtype.kind == "f"
        and saved["stamp"].notnull().all()
    ):
        saved.coords["stamp"] = saved["stamp"].variable.astype("int64")
    return saved


def _downloaded(url: str) -> str:
    """netCDF's library reads only local files. The copy lasts while lazy arrays may need it."""
    folder = tempfile.mkdtemp(prefix="jmarain-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (fs, path), copy = filesystem(url), os.path.join(folder, "answer.nc")
    try:
        fs.get_file(path, copy)
    except OSError:
        raise
    except Exception as error:  # each of fsspec's drivers has errors of its own
        raise OSError(describe_fault(error)) from error
    return copy


def _open_zarr(path: str) -> xr.Dataset | None:
    keys = [schema.STATE_KEY, f"status/{schema.METADATA}", schema.METADATA, ".zgroup"]
    state, status, root, older = Storage(path).read_many(keys)
    if state or status or not (root or older):
        return None
    group = json.loads(root or b"{}")
    if not isinstance(group, dict) or "jmarain_format_version" in group.get("attributes", ()):
        return None  # a store that has lost keys, of which its reader says more
    source: Any = path
    if is_url(path):
        from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
        from zarr.storage import FsspecStore

        # Given the URL, zarr would take it for a pattern, and pass by our proxy and credentials.
        fs, inside = filesystem(path, patient=False)
        source = FsspecStore(AsyncFileSystemWrapper(fs, asynchronous=True), True, inside)
    # A web server lists no folders. Elsewhere, the arrays' own metadata are the more recent.
    consolidated = path.startswith(("http://", "https://"))
    return xr.open_dataset(
        source, engine="zarr", consolidated=consolidated, decode_timedelta=False, cache=False
    )


def _cause(error: Exception) -> str:
    if isinstance(error, FileNotFoundError):  # to which fsspec gives only the path
        return say("No such file or directory")
    return describe_fault(error)
