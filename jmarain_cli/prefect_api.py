"""Find the user's Prefect API, or start a temporary one."""

import asyncio
import gc
import logging
import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from jmarain_cli.temporary_server import HOME_PREFIX
from jmarain_core.errors import ClusterError
from jmarain_core.language import joined, note, say

_WITHOUT = say("Add --direct to run without Prefect.")
_ANSWER_SECONDS = 20

T = TypeVar("T")


def configured_api() -> str | None:
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def check_api(remedy: str, otherwise: str = "") -> None:
    """`remedy` is for an API that is down, and `otherwise` for any that cannot be used."""
    if not (fault := _fault_of_api()):
        return
    url = urlsplit(configured_api() or "")
    status = getattr(getattr(fault, "response", None), "status_code", None)
    address, cause = f"{url.netloc.rpartition('@')[2]}{url.path}", status or type(fault).__name__
    sentences = [
        say(
            "The Prefect API at {address} does not answer ({cause}).", address=address, cause=cause
        ),
        remedy,
    ]
    if status in (401, 403):
        sentences = [
            say(
                "The Prefect API at {address} wants a password, or another one ({status}). Set "
                "PREFECT_API_AUTH_STRING to its user:password, or for Prefect Cloud set "
                "PREFECT_API_KEY.",
                address=address,
                status=status,
            )
        ]
    raise ClusterError(joined(filter(None, [*sentences, otherwise])))


def _fault_of_api() -> Exception | None:
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(httpx_settings={"timeout": _ANSWER_SECONDS}, sync_client=True) as api,
        ):
            api.hello().raise_for_status()
    except Exception as error:  # of httpx, httpcore or Prefect
        return error
    return None


def outlasting_api(run: Callable[[Callable[[T | BaseException], None]], object]) -> T:
    """Run a flow so that its outcome stands, and comes at once, if the API goes away meanwhile.

    `run` is given a function to call with the result or the error, before Prefect hears of it.
    """
    import httpx
    from prefect.exceptions import Abort, CancelledRun

    outcomes: list[T | BaseException] = []

    def when_over(outcome: T | BaseException) -> None:
        outcomes.append(outcome)
        if _fault_of_api():
            raise Abort  # the one way out of a flow on which Prefect asks nothing of the API

    try:
        run(when_over)
    except CancelledRun:
        raise KeyboardInterrupt from None
    except (Abort, httpx.HTTPError) as error:
        if not outcomes:
            refusal = say("The Prefect API did not take the run: {cause}.", cause=error)
            raise ClusterError(joined([refusal, _WITHOUT])) from None
        _drop_the_rest()
        note(say("The Prefect API has stopped answering, and was not told how this run ended."))
    if isinstance(outcomes[0], BaseException):
        raise outcomes[0]
    return outcomes[0]


@contextmanager
def using_api(url: str) -> Iterator[None]:
    from prefect.settings import PREFECT_API_URL, temporary_settings

    # A company's proxy cannot reach this machine's loopback.
    for name in ("NO_PROXY", "no_proxy"):
        if "127.0.0.1" not in (hosts := os.environ.get(name) or os.environ.get("NO_PROXY", "")):
            hosts = f"{hosts},127.0.0.1".lstrip(",")
        os.environ[name] = hosts
    with temporary_settings({PREFECT_API_URL: url}):
        yield


@contextmanager
def quiet_api(cache_dir: Path, meanwhile: Callable[[], object]) -> Iterator[bool]:
    """Let flows run, with nothing of Prefect's on the terminal. `meanwhile` fills the wait.

    Gives whether the API is the user's own.
    """
    with ExitStack() as stack:
        # Only Prefect knows its profiles, and it takes a second or two to import. A server that is
        # begun before that is ready so much sooner, and is dropped if there is another.
        spare = stack.enter_context(ExitStack())
        is_own = bool(os.environ.get("PREFECT_API_URL"))
        if not is_own:
            ready = spare.enter_context(_temporary(cache_dir))
        with _without_collections():
            if is_own := is_own or bool(configured_api()):
                spare.close()
                check_api(say("Start it, or unset PREFECT_API_URL."), _WITHOUT)
            meanwhile()
            if not is_own:
                stack.enter_context(using_api(ready()))
        stack.enter_context(_no_console_log())
        stack.callback(_send_the_rest)
        yield is_own


@contextmanager
def _without_collections() -> Iterator[None]:
    """They take a quarter of Prefect's import and find nothing, then or at exit."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()


@contextmanager
def _temporary(cache_dir: Path) -> Iterator[Callable[[], str]]:
    """Start a server, and give a function that waits for its URL.

    Prefect's own temporary server writes to the user's database, and outlives a kill.
    """
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    # In a group of its own: after Ctrl-C it must still hear how the run ended.
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    command = [
        sys.executable,
        "-P",
        "-m",
        "jmarain_cli.temporary_server",
        str(port),
        str(cache_dir),
    ]
    with (
        # Removed here, since on Windows the server cannot remove a database that it has open.
        tempfile.TemporaryDirectory(prefix=HOME_PREFIX, ignore_cleanup_errors=True) as home,
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            [*command, home], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, **apart
        ) as server,
    ):
        is_ready = False

        def ready() -> str:
            nonlocal is_ready
            if is_ready := any(line.strip() == b"ready" for line in server.stdout or ()):
                return f"http://127.0.0.1:{port}/api"
            log.seek(0)
            lines = log.read().decode(errors="replace").strip().splitlines() or [say("no message")]
            fault = say("A temporary Prefect server did not start: {cause}.", cause=lines[-1])
            raise ClusterError(joined([fault, _WITHOUT]))

        try:
            yield ready
        finally:
            if not is_ready:  # only then does it listen for its end
                server.kill()


@contextmanager
def _no_console_log() -> Iterator[None]:
    from prefect.logging.handlers import PrefectConsoleHandler

    loggers = [logging.getLogger(name) for name in (None, *logging.root.manager.loggerDict)]
    levels = {
        handler: handler.level
        for logger in loggers
        for handler in logger.handlers
        if isinstance(handler, PrefectConsoleHandler) or logger.name.startswith("prefect._")
    }
    for handler in levels:
        handler.setLevel(logging.CRITICAL + 1)
    # Otherwise logs that cannot be sent are complained of directly on standard error.
    complains, logging.raiseExceptions = logging.raiseExceptions, False
    try:
        yield
    finally:
        logging.raiseExceptions = complains
        for handler, level in levels.items():
            handler.setLevel(level)


def _send_the_rest() -> None:
    """Prefect queues logs and events, and would otherwise send them after its server has gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (APILogWorker, EventsWorker):
        with suppress(Exception):  # the run's own outcome stands
            worker.drain_all(timeout=20)
    _drop_the_rest()


def _drop_the_rest() -> None:
    """At exit Prefect waits for its queues, and retries each item, with no way to say don't."""
    with suppress(Exception):  # should Prefect move this, only the exit is slower
        from prefect._internal.concurrency.threads import get_global_loop

        async def cancel() -> None:
            services = [task for task in asyncio.all_tasks() if "QueueService" in repr(task)]
            while services := [task for task in services if task.cancel()]:
                await asyncio.sleep(0.05)  # one that is closing its connection needs telling again

        if loop := get_global_loop().loop:
            asyncio.run_coroutine_threadsafe(cancel(), loop).result(5)
