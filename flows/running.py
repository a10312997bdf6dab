"""What the flows share: retries, progress, reports, and what a command lends to a run."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import Any, TypeVar
from uuid import UUID

import httpx
from prefect import get_run_logger, task
from prefect.artifacts import (
    create_markdown_artifact,
    create_progress_artifact,
    update_progress_artifact,
)
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.logging.handlers import APILogHandler

from jmarain_core.cluster.slabs import DaskWorkers
from jmarain_core.errors import JmarainError, TransientError
from jmarain_core.ingest.workers import Workers
from jmarain_core.progress import Progress, as_lines, no_progress
from jmarain_core.settings import Settings

RETRY_DELAYS = [5.0, 20.0, 60.0]
_UPDATE_SECONDS = 3
_LAST_UPDATE_SECONDS = 20

T = TypeVar("T")


@dataclass(frozen=True)
class Caller:
    """From a command that runs a flow in its own process. These cannot be flow parameters."""

    progress: Progress = no_progress
    workers: Workers | None = None
    sources: list[str] | None = None  # a shell's glob can give more than a parameter may hold
    # Called with the report or the error, before Prefect is told how the run ended.
    when_over: Callable[[Any], None] = lambda outcome: None


_caller: ContextVar[Caller | None] = ContextVar("jmarain_caller", default=None)


@contextmanager
def called_by(command: Caller) -> Iterator[None]:
    token = _caller.set(command)
    try:
        yield
    finally:
        _caller.reset(token)


def caller() -> Caller:
    return _caller.get() or Caller()


def workers_for(settings: Settings) -> Workers:
    return caller().workers or DaskWorkers(settings)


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


@contextmanager
def reporting() -> Iterator[Progress]:
    """Send the library's warnings and the work's progress to the flow run, and to its command."""
    command, to_log, bars = caller(), as_lines(get_run_logger().info), _Bars()

    def report(activity: str, done: int, total: int | None) -> None:
        command.progress(activity, done, total)
        to_log(activity, done, total)
        if total:
            bars.percents[activity] = 100 * done / total

    notes, to_api = logging.getLogger("jmarain"), APILogHandler()
    if not any(isinstance(handler, APILogHandler) for handler in notes.handlers):
        notes.addHandler(to_api)
    bars.start()
    try:
        yield report
    except (Exception, KeyboardInterrupt) as error:
        command.when_over(error)
        raise
    finally:
        notes.removeHandler(to_api)
        bars.is_over.set()
    bars.join(_LAST_UPDATE_SECONDS)


class _Bars(threading.Thread):
    """The UI's progress bars, sent from a thread of their own: the work never waits for the API."""

    def __init__(self) -> None:
        super().__init__(target=copy_context().run, args=(self._follow,), daemon=True)
        self.percents: dict[str, float] = {}
        self.is_over = threading.Event()
        self._artifacts: dict[str, UUID] = {}

    def _follow(self) -> None:
        sent: dict[str, float] = {}
        is_last = False
        while not is_last:
            is_last = self.is_over.wait(_UPDATE_SECONDS)
            for activity, percent in self.percents.copy().items():
                if sent.get(activity) != percent:
                    with suppress(Exception):  # the work matters more than its progress bar
                        self._send(activity, percent)
                        sent[activity] = percent

    def _send(self, activity: str, percent: float) -> None:
        if activity in self._artifacts:
            update_progress_artifact(self._artifacts[activity], percent)
        else:
            created: Any = create_progress_artifact(percent, description=activity)
            self._artifacts[activity] = created


def publish_report(key: str, headline: str, lines: list[str], *, warn: bool = False) -> None:
    """Log the report, and add it to the run as an artifact."""
    get_run_logger().log(logging.WARNING if warn else logging.INFO, "\n".join([headline, *lines]))
    # An indented block is shown literally, whatever a file's name holds.
    block = "\n".join(f"    {line}" for line in "\n".join(lines).splitlines())
    try:
        create_markdown_artifact(f"### {headline}\n\n{block}\n", key=key, description=headline)
    except httpx.HTTPError as error:  # the work is done all the same
        get_run_logger().warning("The report could not be added to the run: %r", error)


def _without_traceback(record: logging.LogRecord) -> bool:
    """Our own errors say all there is to say."""
    if record.exc_info and isinstance(record.exc_info[1], JmarainError):
        record.exc_info = None
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs", "prefect.engine"):
    logging.getLogger(_name).addFilter(_without_traceback)
