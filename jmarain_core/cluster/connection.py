"""Start a quiet cluster on loopback, or connect to an existing one."""

import logging
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import TYPE_CHECKING, Any

from jmarain_core.errors import ClusterError, describe_fault
from jmarain_core.language import say
from jmarain_core.settings import Settings

if TYPE_CHECKING:
    from distributed import Client

GIB = 2**30
MEMORY_PER_WORKER = 3 * GIB // 4
CONNECT_SECONDS = 15
WAIT_FOR_WORKERS_SECONDS = 120

# Dask has glibc return memory at once, which costs a page fault for every 4 KiB of every
# temporary array. With these, freed buffers are kept for reuse.
MALLOC_SETTINGS = {"MALLOC_TRIM_THRESHOLD_": 512 * 2**20, "MALLOC_MMAP_THRESHOLD_": 32 * 2**20}
# Run in each local worker. Ctrl-C reaches the whole process group, and the parent handles it.
_IGNORE_INTERRUPT = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"
_LOCAL_CONFIG: dict[str, object] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    # A laptop that wakes from sleep has not lost its workers.
    "distributed.scheduler.worker-ttl": None,
    **{f"distributed.nanny.pre-spawn-environ.{name}": n for name, n in MALLOC_SETTINGS.items()},
}


def default_workers() -> int:
    """As many as there are cores, unless memory runs out first. Container limits count."""
    import psutil
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    spare = min(MEMORY_LIMIT, psutil.virtual_memory().available) - GIB  # for this process
    return max(1, min(CPU_COUNT, spare // MEMORY_PER_WORKER))


@contextmanager
def connect(settings: Settings) -> Iterator["Client"]:
    """A client of the settings' scheduler, or of a local cluster that ends with it."""
    import dask
    from distributed import Client, LocalCluster
    from distributed.versions import VersionMismatchWarning

    with ExitStack() as stack:
        stack.enter_context(_silenced("distributed", "tornado.application"))
        # Members of a tar.gz travel with their task.
        stack.enter_context(
            dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"})
        )
        if settings.scheduler:
            warnings.filterwarnings("ignore", category=VersionMismatchWarning)  # checks.py says it
            client = _existing(settings.scheduler)
        else:
            stack.enter_context(dask.config.set(_LOCAL_CONFIG))
            with _children_deaf_to_ctrl_c():
                cluster = LocalCluster(
                    n_workers=settings.workers or default_workers(),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",  # even with no dashboard, an HTTP port opens
                    scheduler_kwargs={"dashboard": False},
                    memory_limit=0,  # tasks keep no results, so there is nothing to spill
                    silence_logs=logging.CRITICAL,
                    preload=[_IGNORE_INTERRUPT],
                )
            client = Client(stack.enter_context(cluster))
        stack.callback(client.close)  # not `with`, which must end on the thread it began on
        with explaining_losses():
            yield client


@contextmanager
def explaining_losses() -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.client import FutureCancelledError
    from distributed.comm.core import CommClosedError

    try:
        yield
    except KilledWorker as error:
        raise ClusterError(
            say(
                "Workers keep dying, most likely for want of memory. Run the same command again "
                "with fewer --workers, or give each thread of the cluster 1 GB."
            )
        ) from error
    except (CommClosedError, FutureCancelledError) as error:
        raise lost_scheduler() from error


def lost_scheduler() -> ClusterError:
    return ClusterError(
        say("The dask scheduler was lost. Run the same command again once it is back.")
    )


def _existing(address: str) -> "Client":
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise ClusterError(
            say(
                "{address}: no dask scheduler answers ({cause}). Start one with "
                "`dask scheduler`, and give its address, such as tcp://host:8786.",
                address=address,
                cause=describe_fault(error),
            )
        ) from None
    with ExitStack() as stack, suppress(TimeoutError):
        stack.callback(client.close)
        client.wait_for_workers(1, timeout=WAIT_FOR_WORKERS_SECONDS)
        stack.pop_all()
        return client
    raise ClusterError(
        say(
            "{address}: the scheduler has no workers. Start `dask worker {address}`.",
            address=address,
        )
    )


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """A worker imports for seconds before its preload runs, so it must be born deaf."""
    if sys.platform == "win32":
        import _winapi

        # multiprocessing takes no creation flags. A child would also inherit "ignore Ctrl-C" from
        # this process, but then this process would miss the key too.
        create: Any = _winapi.CreateProcess

        def in_own_group(*words: Any) -> Any:
            return create(*words[:5], words[5] | _winapi.CREATE_NEW_PROCESS_GROUP, *words[6:])

        _winapi.CreateProcess = in_own_group
        try:
            yield
        finally:
            _winapi.CreateProcess = create
    else:
        resource_tracker.ensure_running()  # whose start would lift the mask
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _silenced(*names: str) -> Iterator[None]:
    """Dask's faults reach us as exceptions. Its log only repeats them, with tracebacks."""
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
