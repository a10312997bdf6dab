"""One writer at a time, on any storage, with no help from it beyond consistent listings.

A writer adds a file that names it, then looks for others: of two that start together, at least
one sees the other. It renews its file while it lives.
"""

import getpass
import json
import os
import random
import secrets
import socket
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import psutil

from jmarain_core.errors import StoreError
from jmarain_core.store import schema
from jmarain_core.store.storage import PARTIAL, Storage
from jmarain_core.times import format_time

LEASE_SECONDS = 60.0
_ATTEMPTS = 3


class WriterLock:
    def __init__(self, storage: Storage) -> None:
        # Its own Storage, as the heartbeat runs beside the writer's other work.
        self._storage = Storage(storage.location)
        self._key = f"{schema.LOCKS}/{secrets.token_hex(6)}.json"
        self._identity = schema.to_json(_identify_self())
        self._released = threading.Event()
        self._renewing = threading.Lock()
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
        raise StoreError(
            f"{self._storage.location}: {rival} is writing to this store. Wait for it to end, or "
            f"stop it. If its machine went down, the lock lapses within {LEASE_SECONDS:.0f} s."
        )

    def confirm(self) -> None:
        """Raise unless the lock is still ours, as it may not be after a laptop has slept."""
        # A newcomer shows its lock for a moment before it steps back.
        if not self._renew() or all(self._live_rival(pause) for pause in (0, 0.3, 0.7, 2)):
            raise StoreError(
                f"{self._storage.location}: another writer took over while this one was stalled. "
                "Run the same command again when it has ended."
            )

    def release(self) -> None:
        self._released.set()
        if self._heartbeat.is_alive():
            self._heartbeat.join()
        with suppress(StoreError):  # a lock left behind lapses
            self._storage.remove(self._key)

    def _keep_alive(self) -> None:
        while not self._released.wait(LEASE_SECONDS / 6):
            with suppress(StoreError):
                self._renew()

    def _renew(self) -> bool:
        with self._renewing:
            if held := self._storage.read(self._key) is not None:
                self._storage.write(self._key, self._identity)
            return held

    def _live_rival(self, after_seconds: float = 0) -> str | None:
        """Describe another live writer. Dead writers' locks are removed on the way."""
        time.sleep(after_seconds)
        for name in self._storage.keys(schema.LOCKS):
            key = f"{schema.LOCKS}/{name}"
            if key.startswith(self._key):
                continue
            data, renewed = self._storage.read(key), self._storage.modified(key)
            if data is None or renewed is None:
                continue
            # Both times come from the storage, so the machines' clocks need not agree.
            lapsed = (self._storage.modified(self._key) or 0) - renewed > LEASE_SECONDS
            try:
                owner = json.loads(data)
                alive = _is_running(owner) if owner["machine"] == _machine() else not lapsed
                rival = f"{owner['user']}@{owner['host']} (process {owner['pid']}, since "
                rival += f"{owner['since']})"
            except (ValueError, KeyError, TypeError):
                alive, rival = not lapsed, f"an unknown writer ({key})"
            if not alive:
                self._storage.remove(key + PARTIAL)  # a renewal that was cut short names no owner
                self._storage.remove(key)
            elif not key.endswith(PARTIAL):
                return rival
        return None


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


def _is_running(owner: dict[str, Any]) -> bool:
    try:
        process = psutil.Process(owner["pid"])
        same_process = abs(process.create_time() - float(owner["started"])) < 2  # ids are reused
        return same_process and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.AccessDenied)
