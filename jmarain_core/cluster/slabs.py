"""Hand slabs to dask, one task each, and take the results back in order."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from jmarain_core.cluster import connection
from jmarain_core.cluster.capacity import Capacity
from jmarain_core.cluster.checks import check_workers
from jmarain_core.cluster.flight import Flight
from jmarain_core.ingest.workers import Result, SlabTask, Task
from jmarain_core.settings import Settings
from jmarain_core.sources.extents import SPOOL, Spool
from jmarain_core.store.storage import Storage

if TYPE_CHECKING:
    from distributed import Client


class DaskWorkers:
    """The cluster starts when there is work for it, so a run with nothing new starts none."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._stack = ExitStack()
        self._starting: Future[Client] | None = None
        self._flight: Flight | None = None
        self._cores = 0  # that a local cluster may use

    def start(self, tasks: int | None = None) -> None:
        """Begin to start a local cluster, and return at once."""

        def connect() -> "Client":
            self._cores = self._settings.workers or connection.default_workers()
            processes = min(self._cores, tasks or self._cores)
            settings = self._settings.model_copy(update={"workers": processes})
            return self._stack.enter_context(connection.connect(settings))

        if self._starting is None and not self._settings.scheduler:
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
        self._end_flight()  # a fault may have taken the last one's caller away
        flight = self._flight = Flight(self._client(len(tasks)))
        flight.feed_by(partial(self._feed, flight, function, tasks, spool))
        with closing(flight):
            yield from flight.results(len(tasks))

    def _feed(
        self, flight: Flight, function: Callable[..., object], tasks: Sequence[Task], spool: Spool
    ) -> None:
        capacity, waiting = Capacity(flight.client), deque(tasks)
        while waiting or flight.futures:
            flight.news.clear()
            if flight.is_closed:
                return
            slots, threads = capacity.now()
            if waiting and flight.has_room(slots) and self._may_read(waiting[0], flight):
                # With fewer slabs left than cores, each slab takes several.
                local_share = self._cores // len(waiting)
                share = local_share if self._cores else min(threads, slots // len(tasks))
                task = waiting.popleft()
                spooled = task.spooled_from(spool)
                flight.submit(function, replace(task, threads=max(share, 1), spooled=spooled))
            elif not flight.collect():
                flight.news.wait(1)

    def _may_read(self, task: SlabTask, flight: Flight) -> bool:
        """Local workers take turns: two readers would send a disc drive's head to and fro."""
        from_drive = self._cores and any(
            file.extent.origin != SPOOL and not file.extent.is_remote for file in task.candidates
        )
        return not (from_drive and flight.is_reading())

    def close(self) -> None:
        self._end_flight()
        if self._starting:
            self._starting.exception()  # a cluster cannot be stopped halfway through its start
            self._starting = None
        self._stack.close()

    def _end_flight(self) -> None:
        if self._flight:
            self._flight.close()
            self._flight = None

    def _client(self, tasks: int) -> "Client":
        self.start(tasks)
        if self._starting is None:  # on this thread, where Ctrl-C ends a wait for its workers
            client = self._stack.enter_context(connection.connect(self._settings))
            self._starting = Future()
            self._starting.set_result(client)
        return self._starting.result()
