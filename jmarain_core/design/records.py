"""This has moved to `gauges.records`."""

from jmarain_core.gauges.records import read_records

__all__ = ["read_records"]
