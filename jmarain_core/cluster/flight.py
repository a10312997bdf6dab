"""Slabs on their way to dask's workers and back."""

import pickle
import secrets
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from jmarain_core.cluster import connection
from jmarain_core.errors import ClusterError, JmarainError, describe_fault
from jmarain_core.ingest.workers import SlabTask
from jmarain_core.language import message_of, say

if TYPE_CHECKING:
    from distributed import Client


class Flight:
    """One thread submits and collects, so no worker stands idle while the caller commits a slab."""

    def __init__(self, client: "Client") -> None:
        self.client = client
        self.futures: deque[Any] = deque()  # submitted, and not collected
        self.news = threading.Event()  # set when a task has read its files, ended or been taken
        self.is_closed = False
        self._collected: SimpleQueue[Any] = SimpleQueue()  # results in order, then any error
        self._feeder: threading.Thread | None = None
        self._topic = f"jmarain-{secrets.token_hex(4)}"
        self._have_read: set[str] = set()
        client.subscribe_topic(self._topic, self._note_read)

    def feed_by(self, feed: Callable[[], None]) -> None:
        def run() -> None:
            try:
                feed()
            except BaseException as error:
                self._collected.put(error)

        self._feeder = threading.Thread(target=run, daemon=True)
        self._feeder.start()

    def results(self, count: int) -> Iterator[list[Any]]:
        """As many at a time as are ready. What came before a failure is still given."""
        while count:
            batch = []
            with suppress(Empty):
                batch.append(
                    self._collected.get(timeout=1)
                )  # on Windows, only then is Ctrl-C heard
                while True:
                    batch.append(self._collected.get_nowait())
            self.news.set()
            failure = batch.pop() if batch and isinstance(batch[-1], BaseException) else None
            if batch:
                count -= len(batch)
                yield batch
            if failure:
                raise failure

    def has_room(self, slots: int) -> bool:
        """Workers may run ahead of the caller, but not far: their chunks wait in staging."""
        return len(self._running()) < slots and self._collected.qsize() < 2 * slots

    def is_reading(self) -> bool:
        return any(future.key not in self._have_read for future in self._running())

    def submit(self, function: Callable[..., object], task: SlabTask) -> None:
        key = f"{function.__name__}-{self._topic}-{task.slab}"
        # As bytes, or dask would search every candidate for futures.
        future = self.client.submit(_perform, pickle.dumps((function, task)), self._topic, key=key)
        future.add_done_callback(lambda _: self.news.set())
        self.futures.append(future)

    def collect(self) -> bool:
        """Take the oldest task's result, if it has one."""
        if not (self.futures and self.futures[0].done()):
            return False
        with connection.explaining_losses():
            self._collected.put(self.futures.popleft().result())
        return True

    def close(self) -> None:
        if self.is_closed:
            return
        self.is_closed = True
        self.news.set()
        if self._feeder:
            self._feeder.join(connection.CONNECT_SECONDS)
        with suppress(Exception):  # the scheduler may be gone
            self.client.cancel(list(self.futures))
            self.client.unsubscribe_topic(self._topic)

    def _running(self) -> list[Any]:
        return [future for future in self.futures if not future.done()]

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
    forms: list[Callable[[], object]] = [lambda: error]
    forms += [partial(kind, message_of(error)) for kind in type(error).__mro__]
    for form in forms:
        with suppress(Exception):
            copy: Exception = pickle.loads(pickle.dumps(form()))
            if str(copy) == str(error):
                break
    copy.add_note(f"On the worker:\n{history}")
    return copy
