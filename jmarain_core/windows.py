"""What Windows alone refuses: some names, and files that another program has open."""

import mmap
import os
import re
from pathlib import PureWindowsPath
from typing import Any

from jmarain_core.errors import UsageError

IS_WINDOWS = os.name == "nt"
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')


def check_name(path: str) -> None:
    """Refuse an absolute path that cannot be made. With a colon, NTFS would hide the file."""
    parts = PureWindowsPath(path).parts[1:] if IS_WINDOWS else ()
    if found := _FORBIDDEN.search("".join(parts)):
        raise UsageError(f"{path}: Windows allows no {found[0]!r} in a name. Give another name.")


def readable_netcdf(path: str) -> Any:
    """On Windows netCDF's library finds no path with Japanese in it, so it is given the bytes."""
    if path.isascii() or not IS_WINDOWS:
        return path
    with open(path, "rb") as file:
        return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def is_held(error: BaseException) -> bool:
    """Whether a file that exists was refused, as it is while a reader or a scanner has it open."""
    return (
        IS_WINDOWS
        and isinstance(error, PermissionError)
        and any(path and os.path.lexists(path) for path in (error.filename, error.filename2))
    )
