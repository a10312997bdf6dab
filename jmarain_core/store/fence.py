"""Keep a writer that was taken for dead from changing anything, wherever it stopped.

A key gets its new bytes only from a place that is never used twice: the writer's own fence, or a
staging prefix. A successor first takes that place away, so the old writer's next call finds no
source. No clock has a part in this.
"""

import os
import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote, unquote

from jmarain_core.errors import StoreError, StoreIOError
from jmarain_core.language import say
from jmarain_core.store import schema
from jmarain_core.store.backends import Folder, Objects, write_durably
from jmarain_core.store.storage import Storage

_PARCEL = ".parcel"  # ends the name of a chunk on its way through a fence
_ROUNDS = 10
_COARSEST_DATE_SECONDS = 2  # FAT's. rsync compares whole seconds.

T = TypeVar("T")


class TakenOverError(StoreError):
    pass


class Fence(ABC):
    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        self.token = secrets.token_hex(6)
        self._name = f"{schema.FENCE}{self.token}"
        self._prefix = f"{schema.PRIVATE}/{self._name}"

    def take(self) -> None:
        """Put up this fence, then take down all others. Of two writers, one sees the other."""
        self._put_up()
        for _ in range(_ROUNDS):
            names = self.storage.children(schema.PRIVATE)
            self.confirm()
            others = [n for n in names if n.startswith(schema.FENCE) and n != self._name]
            found = [self._take_down(f"{schema.PRIVATE}/{name}") for name in others]
            if self._name in names and not any(found):  # a listing without this fence is false
                return
        raise StoreIOError(
            say(
                "{store}: an earlier writer's {prefix}* cannot be removed. Check that you may list "
                "and delete there, then run the same command again.",
                store=self.storage.location,
                prefix=f"{schema.PRIVATE}/{schema.FENCE}",
            )
        )

    def confirm(self) -> None:
        if not self._stands():
            raise TakenOverError(
                say(
                    "{store}: another writer took over while this one was stalled. Nothing is "
                    "lost. Run the same command again when it has ended.",
                    store=self.storage.location,
                )
            )

    @abstractmethod
    def write(self, objects: dict[str, bytes]) -> None:
        """Publish these, in any order."""

    @abstractmethod
    def publish(self, targets: dict[str, str]) -> list[str]:
        """Give staged keys' bytes to their targets. Return the sources that were not found."""

    @abstractmethod
    def move(self, targets: dict[str, str], change: str) -> list[str]:
        """As `publish`, from keys of the store, which the caller must then overwrite."""

    @abstractmethod
    def deliver(self, change: str | None) -> None:
        """Finish the moves of this change that were cut short, and drop those of any other."""

    @abstractmethod
    def remove(self, key: str) -> None: ...

    @abstractmethod
    def release(self) -> None: ...

    @abstractmethod
    def _put_up(self) -> None: ...

    @abstractmethod
    def _take_down(self, prefix: str) -> bool:
        """False if that fence is certain to have been gone already."""

    @abstractmethod
    def _stands(self) -> bool: ...


def fence_for(storage: Storage) -> Fence:
    backend = storage.backend
    return (
        _FolderFence(storage, backend)
        if isinstance(backend, Folder)
        else _ObjectFence(storage, backend)
    )


class _FolderFence(Fence):
    """A folder that files are renamed through. A successor renames it away, and empties it."""

    def __init__(self, storage: Storage, folder: Folder) -> None:
        super().__init__(storage)
        self._folder, self._home = folder, folder.root / self._prefix
        self._ahead = 0.0

    def take(self) -> None:
        super().take()
        # A backup by date must see each new file as newer, whatever the clocks have done.
        last = self.storage.modified(schema.CHANGE_KEY) or 0
        self._ahead = max(last + _COARSEST_DATE_SECONDS - time.time(), 0)

    def write(self, objects: dict[str, bytes]) -> None:
        for key, data in objects.items():
            self._attempt(key, partial(self._put, key, data))

    def publish(self, targets: dict[str, str]) -> list[str]:
        return [key for key, target in targets.items() if not self._send(key, target)]

    def move(self, targets: dict[str, str], change: str) -> list[str]:
        absent = []
        for key, target in targets.items():
            parcel = f"{change}~{quote(target, safe='')}{_PARCEL}"
            self._receive(key, parcel)
            if not self._send(f"{self._prefix}/{parcel}", target):
                absent.append(key)
        return absent

    def deliver(self, change: str | None) -> None:
        self._attempt(self._prefix, partial(self._gather, self._home))
        for parcel in self._attempt(self._prefix, partial(os.listdir, self._home)):
            label, _, target = parcel.removesuffix(_PARCEL).partition("~")
            if label != change:  # it came with a copy that was made during an older change
                self.storage.remove(f"{self._prefix}/{parcel}")
            else:
                self._send(f"{self._prefix}/{parcel}", unquote(target))

    def remove(self, key: str) -> None:
        self._receive(key, "removed")
        self.storage.remove(f"{self._prefix}/removed")

    def release(self) -> None:
        with suppress(OSError):  # with a parcel in it, it stays for the successor
            self._gather(self._home)
            self._home.rmdir()

    def _put_up(self) -> None:
        self.storage.attempt(
            "write", self._prefix, partial(self._home.mkdir, parents=True, exist_ok=True)
        )

    def _take_down(self, prefix: str) -> bool:
        self._receive(prefix, secrets.token_hex(4))
        # An NFS client can go on using a renamed folder, but not a removed one.
        self._attempt(prefix, partial(self._gather, self._home))
        return True

    def _stands(self) -> bool:
        return self.storage.modified(self._prefix) is not None

    def _gather(self, folder: Path) -> None:
        """Bring every parcel up into the fence itself, and remove all else."""
        for path in [folder / name for name in os.listdir(folder)]:
            if path.name.endswith(_PARCEL) and not path.name.startswith("."):
                path.replace(self._home / path.name)
            elif path.is_dir():
                self._gather(path)
                path.rmdir()
            else:
                path.unlink()

    def _put(self, key: str, data: bytes) -> None:
        draft = self._home / "draft"
        write_durably(draft, data)
        with suppress(PermissionError):  # some shares date files only themselves
            self._date(draft)
        os.replace(draft, self._folder.prepare(key))

    def _receive(self, key: str, name: str) -> None:
        path = self._folder.root / key
        self._folder.unflushed.add(path.parent)
        self._unless_absent(key, key, partial(os.replace, path, self._home / name))

    def _send(self, key: str, target: str) -> bool:
        def send() -> None:
            path = self._folder.root / key
            try:
                self._date(path)
            except PermissionError:  # only its owner may date a file
                self._put(target, path.read_bytes())
                path.unlink()
            else:
                os.replace(path, self._folder.prepare(target))

        return self._unless_absent(key, target, send)

    def _date(self, path: Path) -> None:
        os.utime(path, (time.time() + self._ahead,) * 2)

    def _unless_absent(self, source: str, key: str, operation: Callable[[], None]) -> bool:
        def run() -> bool:
            try:
                operation()
            except FileNotFoundError:
                if self.storage.modified(source) is not None:
                    raise
                self.confirm()
                return False
            return True

        return self._attempt(key, run)

    def _attempt(self, key: str, operation: Callable[[], T]) -> T:
        def run() -> T:
            try:
                return operation()
            except FileNotFoundError:
                self.confirm()
                raise

        return self.storage.attempt("write", key, run)


class _ObjectFence(Fence):
    """A prefix that objects are copied from. A successor deletes what is under it.

    Conditional requests would not do. An ETag is a hash, so a late request passes whenever its
    key has come back to the same bytes, as `status` and blank chunks do.
    """

    def __init__(self, storage: Storage, objects: Objects) -> None:
        super().__init__(storage)
        self._objects = objects

    def write(self, objects: dict[str, bytes]) -> None:
        def fill(key: str, draft: str) -> bool:
            self.storage.write(draft, objects[key])
            return True

        self._pass_through({key: key for key in objects}, fill)

    def publish(self, targets: dict[str, str]) -> list[str]:
        copied = self.storage.map(lambda pair: self._copy(*pair), targets.items())
        self.confirm()
        return [key for key, found in zip(targets, copied, strict=True) if not found]

    def move(self, targets: dict[str, str], change: str) -> list[str]:
        return self._pass_through(targets, self._copy)

    def deliver(self, change: str | None) -> None:
        """A move leaves its source as it is, so one that was cut short is simply made again."""

    def remove(self, key: str) -> None:
        self.confirm()
        self.storage.remove(key)

    def release(self) -> None:
        with suppress(StoreError):
            self.storage.remove_tree(self._prefix)

    def _put_up(self) -> None:
        self.storage.write(f"{self._prefix}/held", b"")

    def _take_down(self, prefix: str) -> bool:
        if not self.storage.keys(prefix):
            return False  # some servers go on listing a prefix that is empty
        self.storage.remove(f"{prefix}/held")
        self.storage.remove_tree(prefix)
        return True

    def _stands(self) -> bool:
        return self.storage.read(f"{self._prefix}/held") is not None

    def _pass_through(self, targets: dict[str, str], fill: Callable[[str, str], bool]) -> list[str]:
        batch = f"{self._prefix}/{secrets.token_hex(4)}"
        filled = self.storage.map(lambda key: fill(key, f"{batch}/{targets[key]}"), targets)
        # The drafts were there while the fence stood, so a successor will find and delete them.
        self.confirm()
        drafts = {f"{batch}/{t}": t for t, ok in zip(targets.values(), filled, strict=True) if ok}
        if not all(self.storage.map(lambda pair: self._copy(*pair), drafts.items())):
            self.confirm()
            raise StoreIOError(
                say(
                    "{store}: what was just written to {prefix} is not there. Check the storage, "
                    "then run the same command again.",
                    store=self.storage.location,
                    prefix=batch,
                )
            )
        self.storage.remove_tree(batch)
        return [key for key, found in zip(targets, filled, strict=True) if not found]

    def _copy(self, source: str, target: str) -> bool:
        def copy(key: str) -> bool:
            self._objects.copy(source, key)
            return True

        return bool(self.storage.unless_absent("write", target, copy))
