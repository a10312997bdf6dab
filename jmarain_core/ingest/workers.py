"""What ingest and verify ask of whoever runs their slabs. cluster/ answers it with dask."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from jmarain_core.sources.extents import SPOOL, Extent, Spool
from jmarain_core.sources.findings import Candidate
from jmarain_core.store.storage import Storage


@dataclass
class SlabTask:
    storage: Storage
    slab: int
    first_slab: int
    candidates: list[Candidate]
    threads: int = field(default=1, kw_only=True)
    spooled: dict[Extent, bytes] = field(default_factory=dict, kw_only=True)

    def spooled_from(self, spool: Spool) -> dict[Extent, bytes]:
        """The bytes that exist only on the coordinator, and so must travel with the task."""
        extents = {file.extent for file in self.candidates if file.extent.origin == SPOOL}
        return {extent: spool.open(extent).read() for extent in extents}


Task = TypeVar("Task", bound=SlabTask)
Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers(Protocol):
    def check(self, storage: Storage, tasks: Sequence[SlabTask]) -> None:
        """Raise ClusterError unless every worker can do these tasks."""

    def run(
        self,
        function: Callable[[Task, Callable[[], object]], Result],
        tasks: Sequence[Task],
        spool: Spool,
    ) -> Iterator[list[Result]]:
        """Yield results in the tasks' order, as many at a time as are ready.

        `function` calls its second argument once it has read its source files.
        """

    def close(self) -> None: ...


def thread_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    if threads == 1:
        yield from map(function, items)
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield from pool.map(function, items)
