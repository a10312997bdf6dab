"""Keep a run's page in step with its work, and hear when Cancel is pressed there."""

import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from pathlib import Path
from typing import Any
from urllib.parse import quote
from uuid import UUID

from prefect import get_client
from prefect.artifacts import LinkArtifact, create_progress_artifact, update_progress_artifact
from prefect.runtime import flow_run

from jmarain_core.locations import is_url, resolve
from jmarain_core.sources.names import printable

_UPDATE_SECONDS = 3
_LAST_UPDATE_SECONDS = 20


class Follower:
    """It has a thread of its own, so that the work never waits for the API."""

    def __init__(self, store: str | Path, *, hears_cancel: bool) -> None:
        self.is_cancelled = False
        self._store = printable(resolve(store))
        self._percents: dict[str, float] = {}
        self._bars: dict[str, tuple[UUID, float]] = {}  # each artifact, and what it shows
        self._chores: list[Callable[[], None]] = [self._link, self._send_bars]
        self._chores += [self._look_for_cancel] * hears_cancel
        # A program may have taken Ctrl-C for itself, and a shell's background job ignores it.
        self._can_interrupt = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        self._is_over, self._ending = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=copy_context().run, args=[self._follow], daemon=True)

    def start(self) -> None:
        self._thread.start()

    def report(self, activity: str, done: int, total: int | None) -> None:
        if self.is_cancelled and not self._can_interrupt:
            raise KeyboardInterrupt
        if total:
            self._percents[str(activity)] = 100 * done / total

    def stop(self) -> None:
        """After this, nothing is interrupted."""
        with self._ending:
            self._is_over.set()

    def finish(self) -> None:
        """Wait for the last update, once stopped."""
        if self._thread.is_alive():
            self._thread.join(_LAST_UPDATE_SECONDS)

    def _follow(self) -> None:
        while True:
            is_last = self._is_over.is_set()
            for chore in self._chores.copy():
                with suppress(Exception):  # the work matters more than its page
                    chore()
            if is_last:
                return
            self._is_over.wait(_UPDATE_SECONDS)

    def _link(self) -> None:
        url = self._store
        url = quote(url, safe=":/%?=&@") if is_url(url) else Path(url).as_uri()
        name = "".join(f"\\{c}" if c in "\\[]<>*_`" else c for c in self._store)
        link = f"[{name}]({url})"
        # Prefect would type it "markdown", by which programs find a run's report.
        LinkArtifact(
            type="link", key="jmarain-store", link=url, link_text=name, description=link
        ).create()
        self._chores.remove(self._link)

    def _send_bars(self) -> None:
        for activity, percent in self._percents.copy().items():
            bar: Any
            bar, shown = self._bars.get(activity, (None, None))
            if bar is None:
                bar = create_progress_artifact(percent, description=activity)
            elif shown != percent:
                update_progress_artifact(bar, percent)
            self._bars[activity] = bar, percent

    def _look_for_cancel(self) -> None:
        with get_client(sync_client=True) as api:
            state = api.read_flow_run(UUID(flow_run.id)).state
        if state and (state.is_cancelling() or state.is_cancelled()):
            self._chores.remove(self._look_for_cancel)
            with self._ending:
                self.is_cancelled = True
                if self._can_interrupt and not self._is_over.is_set():
                    _press_ctrl_c()


def _press_ctrl_c() -> None:
    if os.name == "nt":
        signal.raise_signal(signal.SIGINT)
    else:  # only a signal to that thread wakes it from a wait
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
