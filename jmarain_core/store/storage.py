"""Bytes under keys, in a folder or on an object store. A write is whole or absent."""

import errno
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Literal, TypeVar

from jmarain_core import windows
from jmarain_core.errors import StoreError, StoreIOError, describe_fault
from jmarain_core.language import joined, say, say_as
from jmarain_core.locations import Location, is_url, resolve
from jmarain_core.store.backends import REQUESTS_AT_ONCE, backend_for

RETRY_DELAYS = (0.1, 0.5, 2.0)
REMOTE_DELAYS = (0.1, 0.5, 2.0, 5.0, 10.0)
HELD_DELAYS = (0.1, 0.4, 0.5, *[1.0] * 29)  # for a reader or a virus scanner, on Windows
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT)
_CHECK_IT = say("Check the storage and your access to it, then run the same command again.")
_CLOSE_IT = say(
    "Another program may have it open, or you may lack permission. Close it, then run the same "
    "command again."
)

Verb = Literal["read", "list", "write", "remove"]
T = TypeVar("T")
R = TypeVar("R")


class Storage:
    """Every operation can be repeated, and is when it meets a fault that may pass.

    Windows reports a share that is away as "not found". So a folder is always asked twice before
    a key counts as absent, and an object store is if `doubting`.
    """

    def __init__(self, location: Location, doubting: bool = False, is_known: bool = False) -> None:
        self.location = resolve(location).rstrip("/") or "/"
        self.is_remote = is_url(self.location)
        if not self.is_remote:
            windows.check_name(self.location)
        self.backend = backend_for(self.location)
        self._doubting = doubting or not self.is_remote
        self._is_known = is_known  # something has been found here, so the folder itself exists

    def __reduce__(self) -> tuple[type["Storage"], tuple[str, bool, bool]]:
        return Storage, (self.location, self._doubting, self._is_known)

    def read(self, key: str) -> bytes | None:
        return self.unless_absent("read", key, self.backend.read)

    def read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        return self.map(self.read, keys)

    def children(self, prefix: str = "") -> list[str]:
        """The names directly under a prefix."""
        return sorted(self.unless_absent("list", prefix, self.backend.children) or ())

    def sizes(self, prefix: str) -> dict[str, int]:
        """The keys at any depth under a prefix, relative to it, with their sizes."""
        return self.unless_absent("list", prefix, self.backend.sizes) or {}

    def keys(self, prefix: str) -> list[str]:
        return sorted(self.sizes(prefix))

    def tags(self, prefix: str) -> dict[str, str]:
        """For each key under a prefix, text that changes with it. Empty if no listing tells."""
        try:
            return self.unless_absent("list", prefix, self.backend.tags) or {}
        except StoreIOError:
            raise
        except StoreError:  # a reader may be allowed to read, and not to list
            return {}

    def modified(self, key: str) -> float | None:
        """When a key was written, in seconds by the storage's own clock."""
        return self.unless_absent("read", key, self.backend.modified)

    def write(self, key: str, data: bytes) -> None:
        self.attempt("write", key, lambda: self.backend.write(key, data))

    def remove(self, key: str) -> None:
        self.unless_absent("remove", key, self.backend.remove)

    def remove_tree(self, prefix: str) -> None:
        self.unless_absent("remove", prefix, self.backend.remove_tree)

    def flush(self) -> None:
        """Make all that was done so far survive a power cut."""
        self.attempt("write", "", self.backend.flush)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Apply a function that uses this storage, side by side where requests are slow."""
        if not self.is_remote:
            return [function(item) for item in items]
        with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
            return list(pool.map(function, items))

    def attempt(self, verb: Verb, key: str, operation: Callable[[], T]) -> T:
        """Run an operation on the backend, and word its fault."""
        delays = iter(REMOTE_DELAYS if self.is_remote else RETRY_DELAYS)
        held_delays = iter(HELD_DELAYS)
        faults = Exception if self.is_remote else OSError  # remote drivers have their own types
        while True:
            try:
                return operation()
            except StoreError:
                raise
            except faults as error:
                if remedy := self._remedy_for_lasting(error, verb):
                    raise StoreError(joined([self._fault(verb, key, error), remedy])) from error
                is_held = windows.is_held(error)
                if (delay := next(held_delays if is_held else delays, None)) is None:
                    remedy = _CLOSE_IT if is_held else _CHECK_IT
                    raise StoreIOError(joined([self._fault(verb, key, error), remedy])) from error
                time.sleep(delay)

    def unless_absent(self, verb: Verb, key: str, operation: Callable[[str], T]) -> T | None:
        """As `attempt`, but None if what the operation needs is not there."""

        def look() -> T | None:
            for is_last in (False, True) if self._doubting else (True,):
                try:
                    found = operation(key)
                except FileNotFoundError:
                    if not is_last and self._is_known and not self.is_remote:
                        self.backend.modified("")  # a fault, if all is gone
                else:
                    self._is_known = True
                    return found
            return None

        return self.attempt(verb, key, look)

    def _fault(self, verb: Verb, key: str, error: BaseException) -> str:
        store, cause = self.location, describe_fault(error)
        key = key or say_as("the whole store", "it")
        return {
            "read": say("{store}: cannot read {key}: {cause}.", store=store, key=key, cause=cause),
            "list": say("{store}: cannot list {key}: {cause}.", store=store, key=key, cause=cause),
            "write": say(
                "{store}: cannot write {key}: {cause}.", store=store, key=key, cause=cause
            ),
            "remove": say(
                "{store}: cannot remove {key}: {cause}.", store=store, key=key, cause=cause
            ),
        }[verb]

    def _remedy_for_lasting(self, error: BaseException, verb: Verb) -> str | None:
        code = getattr(error, "errno", None)
        if code in _NO_SPACE:
            return say(
                "Free some space, then run the same command again. Nothing ingested is lost."
            )
        if code in (errno.ENOTDIR, errno.EEXIST, errno.EROFS):
            return say("A store is a folder on a writable disk: choose another path.")
        is_denied = isinstance(error, PermissionError) or getattr(error, "status", 0) in (401, 403)
        if is_denied and self.is_remote and verb == "read":
            return say(
                "Check your permissions or credentials. Listing must be allowed too "
                "(s3:ListBucket), or the server refuses keys that are only absent."
            )
        if is_denied and not windows.is_held(error):
            return say("Check your permissions or credentials.")
        if isinstance(error, FileNotFoundError) and self.is_remote:
            return say("Check that the bucket is there.")
        return None
