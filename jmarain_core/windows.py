"""What Windows alone refuses: some names, and files that another program has open."""

import mmap
import os
import re
import time
from collections.abc import Callable
from pathlib import PureWindowsPath
from typing import Any

from jmarain_core.errors import UsageError
from jmarain_core.language import say

IS_WINDOWS = os.name == "nt"
HELD_DELAYS = (0.1, 0.2, 0.5, 1, 1, 2, 3)  # long enough for a virus scanner, not for Excel
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')


def check_name(path: str) -> None:
    """Refuse an absolute path that cannot be made. With a colon, NTFS would hide the file."""
    parts = PureWindowsPath(path).parts[1:] if IS_WINDOWS else ()
    if found := _FORBIDDEN.search("".join(parts)):
        raise UsageError(
            say(
                "{path}: Windows allows no {sign!r} in a name. Give another name.",
                path=path,
                sign=found[0],
            )
        )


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


def once_released(action: Callable[[], Any]) -> None:
    """Try again for some seconds while the file is held."""
    for delay in (*HELD_DELAYS, None):
        try:
            action()
            return
        except OSError as error:
            if delay is None or not is_held(error):
                raise
            time.sleep(delay)
