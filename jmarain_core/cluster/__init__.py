"""Dask: a local cluster or the user's own, checked, and fed with slabs or questions."""
