"""How many threads a cluster has. Dask itself waits for ever when there are none."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from jmarain_core.cluster import connection
from jmarain_core.errors import ClusterError
from jmarain_core.language import say

if TYPE_CHECKING:
    from distributed import Client

_ASKING_SECONDS = 2


class Capacity:
    """It changes as workers come and go."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._threads: list[int] = []
        self._asked = -1e9
        self._last_worker = time.monotonic()

    def now(self) -> tuple[int, int]:
        """In all, and on the smallest worker. Raises ClusterError once it is no use waiting."""
        if (now := time.monotonic()) - self._asked >= _ASKING_SECONDS:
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
                    say(
                        "The dask cluster has lost all its workers. Start some, and run the same "
                        "command again."
                    )
                )
        return sum(self._threads), min(self._threads, default=1)


@contextmanager
def watching(client: "Client") -> Iterator[None]:
    """End whatever waits for the cluster with a ClusterError, once its workers are gone."""
    capacity, is_over = Capacity(client), threading.Event()
    losses: list[ClusterError] = []

    def watch() -> None:
        try:
            while not is_over.wait(_ASKING_SECONDS):
                capacity.now()
        except ClusterError as loss:
            losses.append(loss)
            client.close()  # which cancels its futures, and refuses new ones

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except Exception as error:
        if losses:
            raise losses[0] from error
        raise
    finally:
        is_over.set()
