"""Hand slabs to dask, one task each, and take the results back in order."""

import pickle
import secrets
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from jmarain_core.cluster import connection
from jmarain_core.cluster.capacity import Capacity
from jmarain_core.cluster.checks import check_workers
from jmarain_core.errors import ClusterError, JmarainError, describe_fault
from jmarain_core.ingest.workers import Result, SlabTask, Task
from jmarain_core.language import message_of, say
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
        capacity, waiting = Capacity(client), deque(tasks)
        with closing(_Flight(client)) as flight:
            while waiting or flight.futures:
                flight.news.clear()
                slots, threads = capacity.now()
                if waiting and len(flight.running()) < slots and self._may_read(waiting[0], flight):
                    # With fewer slabs left than cores, each slab takes several.
                    local_share = self._cores // len(waiting)
                    share = local_share if self._cores else min(threads, slots // len(tasks))
                    task = waiting.popleft()
                    spooled = task.spooled_from(spool)
                    flight.submit(function, replace(task, threads=max(share, 1), spooled=spooled))
                elif results := flight.take_finished():
                    yield results
                else:
                    flight.news.wait(1)

    def _may_read(self, task: SlabTask, flight: "_Flight") -> bool:
        """Local workers take turns: two readers would send a disc drive's head to and fro."""
        from_drive = self._cores and any(
            file.extent.origin != SPOOL and not file.extent.is_remote for file in task.candidates
        )
        return not (from_drive and flight.is_reading())

    def close(self) -> None:
        if self._starting:
            self._starting.exception()  # a cluster cannot be stopped halfway through its start
            self._starting = None
        self._stack.close()

    def _client(self, tasks: int) -> "Client":
        self.start(tasks)
        assert self._starting
        return self._starting.result()


class _Flight:
    """The tasks that have been submitted, and whose results have not been taken."""

    def __init__(self, client: "Client") -> None:
        self.futures: deque[Any] = deque()
        self.news = threading.Event()  # set when a task has read its files, or ended
        self._client = client
        self._topic = f"jmarain-{secrets.token_hex(4)}"
        self._have_read: set[str] = set()
        client.subscribe_topic(self._topic, self._note_read)

    def submit(self, function: Callable[..., object], task: SlabTask) -> None:
        key = f"{function.__name__}-{self._topic}-{task.slab}"
        # As bytes, or dask would search every candidate for futures.
        future = self._client.submit(_perform, pickle.dumps((function, task)), self._topic, key=key)
        future.add_done_callback(lambda _: self.news.set())
        self.futures.append(future)

    def running(self) -> list[Any]:
        return [future for future in self.futures if not future.done()]

    def is_reading(self) -> bool:
        return any(future.key not in self._have_read for future in self.running())

    def take_finished(self) -> list[Any]:
        results: list[Any] = []
        while self.futures and self.futures[0].done():
            if results and self.futures[0].status != "finished":
                break  # what came before a failure is still committed
            with connection.explaining_losses():
                results.append(self.futures.popleft().result())
        return results

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self._client.cancel(list(self.futures))
            self._client.unsubscribe_topic(self._topic)

    def _note_read(self, event: tuple[float, str]) -> None:
        self._have_read.add(event[1])
        self.news.set()


def _perform(payload: bytes, topic: str) -> Any:
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    function, task = pickle.loads(payload)
    try:
        return function(task, lambda: worker.log_event(topic, key))
    except Exception as error:
        failure = _portable(error)
    raise failure  # out here, where it takes no context with it


def _portable(error: Exception) -> Exception:
    """An error of one line that pickles. Dask makes a plain Exception of one that does not.

    Its causes may hold anything, such as aiohttp's headers, so they travel as text, in a note.
    """
    history = "".join(traceback.format_exception(error))
    error.__cause__ = error.__context__ = None
    if not isinstance(error, JmarainError | OSError):
        error = ClusterError(
            say(
                "A worker failed with {kind}: {cause}. Run the same command again.",
                kind=type(error).__name__,
                cause=describe_fault(error),
            )
        )
    # The nearest of its classes that can carry its message, should it hold more than that.
    forms = [lambda: error, *(partial(kind, message_of(error)) for kind in type(error).__mro__)]
    for form in forms:
        with suppress(Exception):
            copy: Exception = pickle.loads(pickle.dumps(form()))
            if str(copy) == str(error):
                break
    copy.add_note(f"On the worker:\n{history}")
    return copy
