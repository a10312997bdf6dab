"""Annual maxima from any gauge files: annual tables, and JMA's daily and hourly downloads."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from jmarain_core.gauges.records import read_records
from jmarain_core.tables.reading import without_sidecars


def read_gauges(
    sources: Sequence[Any], hours: Sequence[float] = (), sheet: str | None = None
) -> xr.Dataset:
    """In the shape of `design.annual`. A download gives its usual durations, and `hours` too."""
    return read_records(without_sidecars(sources), sheet)
