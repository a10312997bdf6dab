"""Turn a second writer away, so that it does not fence off a live one and waste its work.

A writer adds a file that names it, then looks for others: of two that start together, at least
one sees the other. It renews its file while it lives. Safety rests on the fence, not on this.
"""

import getpass
import json
import os
import random
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import psutil

from jmarain_core.errors import StoreError
from jmarain_core.language import note, say
from jmarain_core.locations import WEB
from jmarain_core.store import schema
from jmarain_core.store.backends import PARTIAL
from jmarain_core.store.storage import Storage
from jmarain_core.times import format_time

LEASE_SECONDS = 60.0
_RENEWAL_SHARE = 1 / 6
_ATTEMPTS = 3


class StoreBusyError(StoreError):
    """A live writer is, or just was, in the way. Nothing is wrong: the caller may start again."""


class WriterLock:
    def __init__(self, storage: Storage) -> None:
        # Its own Storage, as the heartbeat runs beside the writer's other work.
        self._storage = Storage(storage.location)
        self._key = f"{schema.LOCKS}/{secrets.token_hex(6)}.json"
        self._identity = schema.to_json(_identify_self())
        self._released = threading.Event()
        self._heartbeat = threading.Thread(target=self._keep_alive, daemon=True)

    def acquire(self) -> None:
        for attempt in range(_ATTEMPTS):
            time.sleep(attempt * random.uniform(0.02, 0.2))  # two newcomers may both step back
            try:
                self._storage.write(self._key, self._identity)
                rival = self._live_rival()
            except BaseException:
                self.release()
                raise
            if rival is None:
                self._heartbeat.start()
                return
            self._storage.remove(self._key)
        raise StoreBusyError(
            say(
                "{store}: {writer} is writing to this store. Wait for it to end, or stop it. If "
                "its machine went down, the lock lapses within {seconds:.0f} s.",
                store=self._storage.location,
                writer=rival,
                seconds=LEASE_SECONDS,
            )
        )

    def release(self) -> None:
        self._released.set()
        if self._heartbeat.is_alive():
            self._heartbeat.join()
        with suppress(StoreError):  # a lock left behind lapses
            self._storage.remove(self._key)

    def _keep_alive(self) -> None:
        while not self._released.wait(_RENEWAL_SHARE * LEASE_SECONDS):
            with suppress(StoreError):
                if self._storage.read(self._key) is not None:  # else it was taken for dead
                    self._storage.write(self._key, self._identity)

    def _live_rival(self) -> str | None:
        """Describe another live writer. Dead writers' locks are removed on the way."""
        for key, rival, alive in _holders(self._storage, besides=self._key):
            if not (self._is_renewed(key) if alive is None else alive):
                self._storage.remove(key + PARTIAL)  # a renewal that was cut short names no owner
                self._storage.remove(key)
            elif not key.endswith(PARTIAL):
                return rival
        return None

    def _is_renewed(self, key: str) -> bool:
        if (renewed := self._storage.modified(key)) is None:
            return False
        # Both times come from the storage, so the machines' clocks need not agree.
        age = (self._storage.modified(self._key) or time.time()) - renewed
        if age > -_RENEWAL_SHARE * LEASE_SECONDS:
            return age <= LEASE_SECONDS
        watch = 2.5 * _RENEWAL_SHARE * LEASE_SECONDS
        note(
            say(
                "{key} is dated in the future. Waiting {seconds:.0f} s to see whether its writer "
                "renews it.",
                key=key,
                seconds=watch,
            )
        )
        time.sleep(watch)
        return self._storage.modified(key) not in (renewed, None)


def writers_are_dead(storage: Storage) -> bool:
    """Whether it is certain that nobody is writing. This changes nothing."""
    if storage.location.startswith(WEB):  # which need not show its locks
        return False
    with suppress(StoreError):
        return all(alive is False for _, _, alive in _holders(storage))
    return False


def _holders(storage: Storage, besides: str = "") -> Iterator[tuple[str, str, bool | None]]:
    """Each lock's key, who holds it, and whether they live, if this machine can tell."""
    for name in storage.keys(schema.LOCKS):
        key = f"{schema.LOCKS}/{name}"
        if key.removesuffix(PARTIAL) == besides or name.startswith(".") or ".json" not in name:
            continue
        if (data := storage.read(key)) is None:
            continue
        try:
            owner = json.loads(data)
            alive = _is_running(owner) if owner["machine"] == _machine() else None
            holder = say(
                "{user}@{host} (process {pid}, since {since})",
                user=owner["user"],
                host=owner["host"],
                pid=owner["pid"],
                since=owner["since"],
            )
        except (ValueError, KeyError, TypeError):
            alive, holder = None, say("an unknown writer ({key})", key=key)
        yield key, holder, alive


def _identify_self() -> dict[str, Any]:
    try:
        user = getpass.getuser()
    except (OSError, KeyError, ImportError):
        user = "unknown"
    return {
        "user": user,
        "host": socket.gethostname(),
        "machine": _machine(),
        "pid": os.getpid(),
        "started": psutil.Process().create_time(),
        "since": format_time(datetime.now(UTC).replace(microsecond=0)),
    }


def _machine() -> str:
    """Writers with the same answer can see each other's processes; containers may not."""
    with suppress(OSError):
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


def _is_running(owner: dict[str, Any]) -> bool | None:
    """None if that cannot be told: ids are reused, and a start time follows the clock's steps."""
    try:
        process = psutil.Process(owner["pid"])
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        return abs(process.create_time() - float(owner["started"])) < 2 or None
    except psutil.Error as error:
        return None if isinstance(error, psutil.AccessDenied) else False
