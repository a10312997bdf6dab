"""Hand slabs to dask, one task each, and take the results back in order."""

import pickle
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from jmarain_core.cluster import connection
from jmarain_core.cluster.checks import check_workers
from jmarain_core.errors import ClusterError
from jmarain_core.settings import Settings
from jmarain_core.sources.extents import LOCAL, Spool
from jmarain_core.store.storage import Storage
from jmarain_core.workers import Result, SlabTask, Task

if TYPE_CHECKING:
    from distributed import Client


class DaskWorkers:
    """The cluster starts when there is work for it, so a run with nothing new starts none."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._stack = ExitStack()
        self._starting: Future[Client] | None = None
        self._cores = 0  # that a local cluster may use

    def start(self, tasks: int | None = None) -> None:
        """Begin to start the cluster, and return at once."""

        def connect() -> "Client":
            settings = self._settings
            if not settings.scheduler:
                self._cores = settings.workers or connection.default_workers()
                processes = min(self._cores, tasks or self._cores)
                settings = settings.model_copy(update={"workers": processes})
            return self._stack.enter_context(connection.connect(settings))

        if self._starting is None:
            pool = ThreadPoolExecutor(1)
            self._starting = pool.submit(connect)
            pool.shutdown(wait=False)

    def check(self, storage: Storage, tasks: Sequence[SlabTask]) -> None:
        # A slab's first and last files stand for the rest.
        ends = [
            file.extent for task in tasks for file in task.candidates[:1] + task.candidates[-1:]
        ]
        files = list({(extent.origin, extent.path): extent for extent in ends}.values())
        sample = files[:: len(files) // 50 + 1] + files[-1:]
        check_workers(self._client(len(tasks)), [storage.location], sample)

    def run(
        self,
        function: Callable[[Task, Callable[[], object]], Result],
        tasks: Sequence[Task],
        spool: Spool,
    ) -> Iterator[list[Result]]:
        client = self._client(len(tasks))
        topic = f"jmarain-{secrets.token_hex(4)}"
        news = threading.Event()
        have_read: set[str] = set()

        def note_read(event: tuple[float, str]) -> None:
            have_read.add(event[1])
            news.set()

        client.subscribe_topic(topic, note_read)
        waiting, submitted = deque(tasks), deque[Any]()
        capacity = _Capacity(client)
        try:
            while waiting or submitted:
                news.clear()
                running = [future for future in submitted if not future.done()]
                slots, threads = capacity.now()
                if waiting and len(running) < slots:
                    # Two readers would send an optical drive's head back and forth.
                    from_disc = any(file.extent.origin == LOCAL for file in waiting[0].candidates)
                    is_busy = any(future.key not in have_read for future in running)
                    if not (self._cores and from_disc and is_busy):
                        task = waiting.popleft()
                        # With fewer slabs left than cores, each takes several.
                        left = min(len(tasks), len(waiting) + 1)
                        share = max(1, self._cores // left) if self._cores else 1
                        if not self._cores and len(tasks) < slots:
                            share = min(threads, slots // len(tasks))
                        task = replace(task, threads=share, spooled=task.spooled_from(spool))
                        key = f"{function.__name__}-{topic}-{task.slab}"
                        # As bytes, or dask would search every candidate for futures.
                        payload = pickle.dumps((function, task))
                        submitted.append(client.submit(_perform, payload, topic, key=key))
                        submitted[-1].add_done_callback(lambda _: news.set())
                        continue
                results = []
                while submitted and submitted[0].done():
                    if results and submitted[0].status != "finished":
                        break  # what came before a failure is still committed
                    results.append(_result_of(submitted.popleft()))
                if results:
                    yield results
                else:
                    news.wait(1)
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.cancel(list(submitted))
                client.unsubscribe_topic(topic)

    def close(self) -> None:
        if self._starting:
            self._starting.exception()  # a cluster cannot be stopped halfway through its start
            self._starting = None
        self._stack.close()

    def _client(self, tasks: int) -> "Client":
        self.start(tasks)
        assert self._starting
        return self._starting.result()


class _Capacity:
    """How many threads a cluster has, which changes as workers come and go."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._threads: list[int] = []
        self._asked = -1e9
        self._last_worker = time.monotonic()

    def now(self) -> tuple[int, int]:
        """In all, and on the smallest worker."""
        if (now := time.monotonic()) - self._asked > 2:
            if self._client.status != "running":
                raise connection.lost_scheduler()
            try:
                self._threads, self._asked = list(self._client.nthreads().values()), now
            except OSError as error:
                raise connection.lost_scheduler() from error
            if self._threads:
                self._last_worker = now
            elif now - self._last_worker > connection.WAIT_FOR_WORKERS_SECONDS:
                raise ClusterError(
                    "The dask cluster has lost all its workers. Start some, and run the same "
                    "command again."
                )
        return sum(self._threads), min(self._threads, default=1)


def _result_of(future: Any) -> Any:
    with connection.explaining_losses():
        return future.result()


def _perform(payload: bytes, topic: str) -> Any:
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    function, task = pickle.loads(payload)
    return function(task, lambda: worker.log_event(topic, key))
