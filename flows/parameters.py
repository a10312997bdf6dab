"""Parameters as Prefect's command line gives them. It reads each as JSON if it can."""

import re
from collections.abc import Sequence
from pathlib import Path

from jmarain_core.errors import UsageError

GivenPath = str | Path | int | float  # a folder may be named 2014

_ESCAPED = re.compile(r"[\b\f\n\r\t]")


def path_in(value: GivenPath) -> str | Path:
    if isinstance(value, float):  # which may have been typed as 2014.1 or as 2014.10
        raise UsageError(
            f"Prefect read a path as the number {value}. Write it with its folder, as in ./{value}."
        )
    if isinstance(value, str) and _ESCAPED.search(value) and not Path(value).exists():
        raise UsageError(
            f"Prefect read a backslash in the path {value!r} as an escape. Write paths with "
            "forward slashes, as in C:/rain.zarr or //nas/share."
        )
    return str(value) if isinstance(value, int) else value


def paths_in(value: Sequence[GivenPath] | GivenPath | None) -> list[str | Path]:
    if isinstance(value, GivenPath):
        return [path_in(value)]
    return [path_in(item) for item in value or ()]


def hours_in(value: Sequence[int] | int | str | None) -> Sequence[int]:
    """Takes 24, "1,3,24" and [1, 3, 24]."""
    if isinstance(value, str):
        try:
            return [int(word) for word in value.replace(",", " ").split()]
        except ValueError:
            raise UsageError(f"hours={value}: give whole hours, such as 24 or 1,3,24.") from None
    return [value] if isinstance(value, int) else value or ()
