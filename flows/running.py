"""What the flows share: retries, progress, reports, and what a command lends to a run."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar
from uuid import UUID

from prefect import get_run_logger, task
from prefect.artifacts import (
    create_markdown_artifact,
    create_progress_artifact,
    update_progress_artifact,
)
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from jmarain_core.cluster.slabs import DaskWorkers
from jmarain_core.errors import JmarainError, TransientError
from jmarain_core.ingest.workers import Workers
from jmarain_core.progress import Progress, as_lines, no_progress
from jmarain_core.settings import Settings

RETRY_DELAYS = [5.0, 20.0, 60.0]
_UPDATE_SECONDS = 3

T = TypeVar("T")


@dataclass(frozen=True)
class Loan:
    """From a command that runs a flow in its own process. These cannot be flow parameters."""

    progress: Progress = no_progress
    workers: Workers | None = None


_loan: ContextVar[Loan | None] = ContextVar("jmarain_loan", default=None)


@contextmanager
def lending(loan: Loan) -> Iterator[None]:
    token = _loan.set(loan)
    try:
        yield
    finally:
        _loan.reset(token)


def workers_for(settings: Settings) -> Workers:
    return (_loan.get() or Loan()).workers or DaskWorkers(settings)


def stage(name: str, work: Callable[[], T]) -> T:
    """Do one stage of a flow as a Prefect task, again after an I/O fault and after nothing else."""

    @task(
        name=name,
        retries=len(RETRY_DELAYS),
        retry_delay_seconds=RETRY_DELAYS,
        retry_condition_fn=_is_transient,
        cache_policy=NO_CACHE,
        persist_result=False,
    )
    def perform() -> T:
        return work()

    return perform()


def _is_transient(task: object, task_run: object, state: State[Any]) -> bool:
    return isinstance(state.data, TransientError)


def flow_progress() -> Progress:
    """Progress for the running flow's log and UI, and for the command that started it."""
    to_command = (_loan.get() or Loan()).progress
    to_log = as_lines(get_run_logger().info)
    bars: dict[str, UUID] = {}
    updated = 0.0

    def report(activity: str, done: int, total: int | None) -> None:
        nonlocal updated
        to_command(activity, done, total)
        to_log(activity, done, total)
        if not total or (done < total and time.monotonic() - updated < _UPDATE_SECONDS):
            return
        updated = time.monotonic()
        try:
            if activity not in bars:
                created: Any = create_progress_artifact(100 * done / total, description=activity)
                bars[activity] = created
            else:
                update_progress_artifact(bars[activity], 100 * done / total)
        except Exception as error:  # the work matters more than its progress bar
            get_run_logger().warning("Progress could not be sent to Prefect: %s", error)

    return report


def publish_report(key: str, headline: str, lines: list[str], *, warn: bool = False) -> None:
    """Log the report, and add it to the run as an artifact."""
    get_run_logger().log(logging.WARNING if warn else logging.INFO, "\n".join([headline, *lines]))
    # An indented block is shown literally, whatever a file's name holds.
    block = "\n".join(f"    {line}" for line in "\n".join(lines).splitlines())
    create_markdown_artifact(f"### {headline}\n\n{block}\n", key=key, description=headline)


def _without_traceback(record: logging.LogRecord) -> bool:
    """Our own errors say all there is to say."""
    if record.exc_info and isinstance(record.exc_info[1], JmarainError):
        record.exc_info = None
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs", "prefect.engine"):
    logging.getLogger(_name).addFilter(_without_traceback)
