"""This has moved to `gauges.annual`."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from jmarain_core.gauges.annual import read_gauges


def read_records(sources: Sequence[Any], sheet: str | None) -> xr.Dataset:
    return read_gauges(sources, (), sheet)
