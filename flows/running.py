"""What the flows share: their names, retries, turns, progress, reports and endings."""

import json
import logging
import random
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import httpx
from prefect import Flow, flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.context import FlowRunContext
from prefect.logging.handlers import APILogHandler
from prefect.runtime import flow_run
from prefect.states import Cancelled, Completed

from jmarain_core.cluster.slabs import DaskWorkers
from jmarain_core.errors import JmarainError, TransientError
from jmarain_core.ingest.workers import Workers
from jmarain_core.language import note, say
from jmarain_core.progress import Progress, as_lines, no_progress
from jmarain_core.settings import Settings
from jmarain_core.sources.names import printable
from jmarain_core.store.lock import StoreBusyError

from .following import Follower

RETRY_DELAYS = [5.0, 20.0, 60.0]
TURN_HOURS = 6.0  # for which a deployment's run waits for another run on its store
_LONGEST_PAUSE = 30

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True)
class Caller:
    """From a command that runs a flow in its own process. These cannot be flow parameters."""

    progress: Progress = no_progress
    workers: Workers | None = None
    sources: list[str] | None = None  # a shell's glob can give more than a parameter may hold
    # Called with the report or the error, before Prefect is told how the run ended.
    when_over: Callable[[Any], None] = lambda outcome: None
    is_seen: bool = True  # nobody sees the pages of a temporary server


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


class _CancelPressedError(Exception):
    pass


def store_flow(work: Callable[P, Any]) -> Flow[P, Any]:
    """A flow of the function's name, whose runs are named for their `store`."""

    @wraps(work)
    def run(*args: P.args, **kwargs: P.kwargs) -> Any:
        try:
            return work(*args, **kwargs)
        except _CancelPressedError:
            return Cancelled(message="Stopped, as Cancel was pressed.")

    def run_name() -> str:
        # Not yet checked, so it may be a URL that holds a secret before or after its path.
        path = re.sub(r"^[^/]*://(.*@)?|\?.*", "", str(flow_run.parameters["store"]))
        name = re.split(r"[/\\]", path.rstrip("/\\"))[-1]
        return printable(f"{work.__name__} {name}".strip())

    return flow(name=work.__name__, flow_run_name=run_name, persist_result=False)(run)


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
        return _in_turn(work) if _is_deployed() else work()

    return perform()


def _is_deployed() -> bool:
    """Whether a worker or `serve` started this run, so that nobody is waiting at a terminal."""
    context = FlowRunContext.get()
    return bool(context and context.flow_run and context.flow_run.deployment_id)


def _in_turn(work: Callable[[], T]) -> T:
    deadline, pause = time.monotonic() + TURN_HOURS * 3600, 0
    while True:
        try:
            return work()
        except StoreBusyError as error:
            if time.monotonic() >= deadline:
                raise
            if not pause:
                note(
                    say(
                        "Waiting up to {hours:g} hours for this run's turn. {cause}",
                        hours=TURN_HOURS,
                        cause=error,
                    )
                )
        pause = min(pause + 2, _LONGEST_PAUSE)
        time.sleep(pause * random.uniform(0.5, 1))  # so that two who wait do not keep meeting


def _is_transient(task: object, task_run: object, state: State[Any]) -> bool:
    return isinstance(state.data, TransientError)


@contextmanager
def reporting(store: str | Path) -> Iterator[Progress]:
    """Send the library's warnings and the work's progress to the flow run, and to its command."""
    command, to_log = caller(), as_lines(get_run_logger().info)
    # A deployment's run is stopped by whoever started it.
    follower = Follower(store, hears_cancel=not _is_deployed())

    def report(activity: str, done: int, total: int | None) -> None:
        for tell in (command.progress, to_log, follower.report):
            tell(activity, done, total)

    notes, to_api = logging.getLogger("jmarain"), APILogHandler()
    if not any(isinstance(handler, APILogHandler) for handler in notes.handlers):
        notes.addHandler(to_api)
    try:
        try:
            if command.is_seen:
                follower.start()
            yield report
        finally:
            follower.stop()
            notes.removeHandler(to_api)
    except (Exception, KeyboardInterrupt) as error:
        if not follower.is_cancelled:
            command.when_over(error)
            raise
    else:
        follower.finish()
    if follower.is_cancelled:  # even too late, since Prefect now allows no other end
        raise _CancelPressedError


def completed(report: dict[str, Any], headline: str, *, has_problems: bool) -> State[Any]:
    name = "CompletedWithProblems" if has_problems else "Completed"
    return Completed(name=name, message=headline, data=json.loads(json.dumps(report)))  # plain str


def publish_report(key: str, headline: str, lines: list[str], *, warn: bool = False) -> None:
    """Log the report, and add it to the run as an artifact."""
    get_run_logger().log(logging.WARNING if warn else logging.INFO, "\n".join([headline, *lines]))
    # An indented block is shown literally, whatever a file's name holds.
    block = "\n".join(f"    {line}" for line in "\n".join(lines).splitlines())
    try:
        create_markdown_artifact(f"### {headline}\n\n{block}\n", key=key, description=headline)
    except httpx.HTTPError as error:  # the work is done all the same
        note(say("The report could not be added to the run: {cause!r}", cause=error))


def _without_traceback(record: logging.LogRecord) -> bool:
    """Our own errors say all there is to say, and so does Prefect's line on a lost connection."""
    error = record.exc_info and record.exc_info[1]
    if (
        isinstance(error, JmarainError)
        or record.name.endswith("Observer")
        or (record.name == "prefect.runner" and isinstance(error, httpx.HTTPError))
    ):
        record.exc_info = None
    return True


for _name in (
    "flow_runs",
    "task_runs",
    "engine",
    "runner",
    "FlowRunCancellingObserver",
    "FlowRunSuspendingObserver",
):
    logging.getLogger(f"prefect.{_name}").addFilter(_without_traceback)
