"""jmarain's own slab code in a plain process pool, with no Prefect and no dask: SOURCE STORE."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from multiprocessing import get_context

from jmarain_core.cluster.connection import MALLOC_SETTINGS
from jmarain_core.ingest.run import Ingest
from jmarain_core.ingest.workers import Result, SlabTask, Task
from jmarain_core.settings import load_settings
from jmarain_core.sources.extents import Spool
from jmarain_core.store.storage import Storage


class Pool:
    def check(self, storage: Storage, tasks: Sequence[SlabTask]) -> None:
        """Our own processes see what we see."""

    def run(
        self,
        function: Callable[[Task, Callable[[], object]], Result],
        tasks: Sequence[Task],
        spool: Spool,
    ) -> Iterator[list[Result]]:
        os.environ.update({name: str(value) for name, value in MALLOC_SETTINGS.items()})
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            yield from ([result] for result in pool.map(function, tasks, repeat(tuple)))

    def close(self) -> None:
        """The pool ends with each run."""


if __name__ == "__main__":
    with Ingest([sys.argv[1]], sys.argv[2], settings=load_settings(), workers=Pool()) as ingest:
        ingest.run()
