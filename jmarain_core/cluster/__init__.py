"""Dask: a local cluster or the user's own, checked, and fed with slabs."""

from jmarain_core.cluster.checks import check_workers
from jmarain_core.cluster.connection import connect
from jmarain_core.cluster.slabs import DaskWorkers

__all__ = ["DaskWorkers", "check_workers", "connect"]
