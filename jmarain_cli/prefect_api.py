"""Find the user's Prefect API, or start a temporary one."""

import logging
import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from jmarain_core.errors import ClusterError

_WITHOUT = "Add --direct to run without Prefect."


def configured_api() -> str | None:
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def check_api(remedy: str) -> None:
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(sync_client=True) as api,
        ):
            api.hello().raise_for_status()
    except Exception as error:  # of httpx, httpcore or Prefect
        url = urlsplit(configured_api() or "")
        raise ClusterError(
            f"The Prefect API at {url.netloc.rpartition('@')[2]}{url.path} does not answer "
            f"({type(error).__name__}). {remedy}"
        ) from None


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
def quiet_api(cache_dir: Path, meanwhile: Callable[[], object]) -> Iterator[None]:
    """Let flows run, with nothing of Prefect's on the terminal. `meanwhile` fills the wait."""
    with ExitStack() as stack:
        if configured_api():
            check_api(f"Start it, or unset PREFECT_API_URL. {_WITHOUT}")
            meanwhile()
        else:
            stack.enter_context(using_api(stack.enter_context(_temporary(cache_dir, meanwhile))))
        stack.enter_context(_no_console_log())
        stack.callback(_send_the_rest)
        yield


@contextmanager
def _temporary(cache_dir: Path, meanwhile: Callable[[], object]) -> Iterator[str]:
    """Prefect's own temporary server writes to the user's database, and outlives a kill."""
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
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, **apart
        ) as server,
    ):
        assert server.stdout
        meanwhile()
        if not any(line.strip() == b"ready" for line in server.stdout):
            log.seek(0)
            cause = (log.read().decode(errors="replace").strip().splitlines() or ["no message"])[-1]
            raise ClusterError(f"A temporary Prefect server did not start: {cause}. {_WITHOUT}")
        yield f"http://127.0.0.1:{port}/api"


@contextmanager
def _no_console_log() -> Iterator[None]:
    from prefect.logging.handlers import PrefectConsoleHandler

    loggers = [logging.getLogger(name) for name in (None, *logging.root.manager.loggerDict)]
    levels = {
        handler: handler.level
        for logger in loggers
        for handler in logger.handlers
        if isinstance(handler, PrefectConsoleHandler)
    }
    for handler in levels:
        handler.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for handler, level in levels.items():
            handler.setLevel(level)


def _send_the_rest() -> None:
    """Prefect queues logs and events, and would otherwise send them after its server has gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (APILogWorker, EventsWorker):
        with suppress(Exception):  # the run's own outcome stands
            worker.drain_all(timeout=10)
