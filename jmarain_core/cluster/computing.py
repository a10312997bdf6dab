"""Where a question is computed: on this machine's threads, or on a dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

import dask
from dask.system import CPU_COUNT

from jmarain_core.locations import Location, resolve
from jmarain_core.settings import Settings

_MOST_THREADS = 8  # unless more are asked for: each holds up to 150 MB


@contextmanager
def computing(settings: Settings, store: Location | None) -> Iterator[None]:
    if settings.scheduler is None:
        # zstd and numpy release the GIL, so threads use every core with no cluster to start.
        threads = settings.workers or min(CPU_COUNT, _MOST_THREADS)
        with dask.config.set(scheduler="threads", num_workers=threads):
            yield
        return
    from jmarain_core.cluster.capacity import watching
    from jmarain_core.cluster.checks import check_workers
    from jmarain_core.cluster.connection import connect

    # The watch may close the client first, and dask would then go on asking for it.
    with dask.config.set(scheduler=dask.config.get("scheduler", None)), connect(settings) as client:
        check_workers(client, [] if store is None else [resolve(store)])
        with dask.config.set(scheduler=client), watching(client):
            yield
