"""Plan slabs, build them on dask workers, commit them, and report."""
