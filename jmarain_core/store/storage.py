"""Bytes under keys, in a folder or on an object store. A write is whole or absent."""

import errno
import os
import shutil
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from jmarain_core.errors import StoreError, StoreIOError
from jmarain_core.locations import Location, describe_fault, filesystem, is_url, resolve

PARTIAL = ".partial"
RETRY_DELAYS = (0.1, 0.5, 2.0)
_REQUESTS_AT_ONCE = 16
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT)

T = TypeVar("T")
R = TypeVar("R")


class Storage:
    """Every operation can be repeated, and is when it meets a fault that may pass."""

    def __init__(self, location: Location) -> None:
        self.location = resolve(location).rstrip("/") or "/"
        self.is_remote = is_url(self.location)
        self._backend = _Objects(self.location) if self.is_remote else _Folder(self.location)

    def __reduce__(self) -> tuple[type["Storage"], tuple[str]]:
        return Storage, (self.location,)

    def read(self, key: str) -> bytes | None:
        return self._attempt("read", key, lambda: self._backend.read(key))

    def read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        return self.map(self.read, keys)

    def children(self, prefix: str = "") -> list[str]:
        """The names directly under a prefix."""
        return sorted(self._attempt("list", prefix, lambda: self._backend.children(prefix)))

    def keys(self, prefix: str) -> list[str]:
        """The keys at any depth under a prefix, relative to it."""
        return sorted(self._attempt("list", prefix, lambda: self._backend.keys(prefix)))

    def modified(self, key: str) -> float | None:
        """When a key was written, in seconds by the storage's own clock."""
        return self._attempt("read", key, lambda: self._backend.modified(key))

    def write(self, key: str, data: bytes) -> None:
        self._attempt("write", key, lambda: self._backend.write(key, data))

    def move(self, source: str, target: str) -> None:
        """Move a key, unless an earlier attempt already has."""
        self._attempt("write", target, lambda: self._backend.move(source, target))

    def move_tree(self, source: str, target: str) -> None:
        self.map(
            lambda key: self.move(f"{source}/{key}", f"{target}/{key}".lstrip("/")),
            self.keys(source),
        )
        if not self.is_remote:
            self.remove_tree(source)  # the empty folders

    def remove(self, key: str) -> None:
        self._attempt("remove", key, lambda: self._backend.remove(key))

    def remove_tree(self, prefix: str) -> None:
        self._attempt("remove", prefix, lambda: self._backend.remove_tree(prefix))

    def flush(self) -> None:
        """Make all that was done so far survive a power cut."""
        self._attempt("write", "", self._backend.flush)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Apply a function that uses this storage, side by side where requests are slow."""
        if not self.is_remote:
            return [function(item) for item in items]
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
            return list(pool.map(function, items))

    def _attempt(self, verb: str, key: str, operation: Callable[[], T]) -> T:
        delays = iter(RETRY_DELAYS)
        faults = Exception if self.is_remote else OSError  # remote drivers have their own types
        while True:
            try:
                return operation()
            except faults as error:
                fault = f"{self.location}: cannot {verb} {key or 'it'}: {describe_fault(error)}."
                if remedy := _remedy_for_lasting(error):
                    raise StoreError(f"{fault} {remedy}") from error
                if (delay := next(delays, None)) is None:
                    raise StoreIOError(
                        f"{fault} Check the storage and your access to it, then run the same "
                        "command again."
                    ) from error
                time.sleep(delay)


def _remedy_for_lasting(error: BaseException) -> str | None:
    code = getattr(error, "errno", None)
    if code in _NO_SPACE:
        return "Free some space, then run the same command again. Nothing ingested is lost."
    if code in (errno.ENOTDIR, errno.EEXIST, errno.EROFS):
        return "A store is a folder on a writable disk: choose another path."
    # Windows also says this while a reader or a virus scanner has the file open.
    if isinstance(error, PermissionError) and os.name != "nt":
        return "Check your permissions or credentials."
    if isinstance(error, FileNotFoundError):
        return "Check that the disk or bucket is there."
    return None


class _Folder:
    def __init__(self, root: str) -> None:
        self.root = Path(root)
        self._unflushed: set[Path] = set()

    def read(self, key: str) -> bytes | None:
        with suppress(FileNotFoundError):
            return (self.root / key).read_bytes()
        return None

    def children(self, prefix: str) -> list[str]:
        with suppress(FileNotFoundError):
            return os.listdir(self.root / prefix)
        return []

    def keys(self, prefix: str) -> list[str]:
        found = []
        with suppress(FileNotFoundError), os.scandir(self.root / prefix) as entries:
            for entry in entries:
                if entry.is_dir():
                    found += [f"{entry.name}/{key}" for key in self.keys(f"{prefix}/{entry.name}")]
                # macOS writes a ._ file beside each file on exFAT and network drives.
                elif not entry.name.startswith("."):
                    found.append(entry.name)
        return found

    def modified(self, key: str) -> float | None:
        with suppress(FileNotFoundError):
            return (self.root / key).stat().st_mtime
        return None

    def write(self, key: str, data: bytes) -> None:
        path = self._prepare(key)
        partial = f"{path}{PARTIAL}"
        with open(partial, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)

    def move(self, source: str, target: str) -> None:
        path = self.root / source
        try:
            path.lstat()  # not exists(), which also says no when the disk fails
        except FileNotFoundError:
            return
        os.replace(path, self._prepare(target))
        self._unflushed.add(path.parent)

    def remove(self, key: str) -> None:
        (self.root / key).unlink(missing_ok=True)
        self._unflushed.add((self.root / key).parent)

    def remove_tree(self, prefix: str) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(self.root / prefix)

    def flush(self) -> None:
        while self._unflushed:
            folder = self._unflushed.pop()
            # Windows and some network file systems cannot sync a folder, and order such changes.
            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)

    def _prepare(self, key: str) -> Path:
        path = self.root / key
        folder = path.parent
        self._unflushed.add(folder)
        if not folder.is_dir():
            folder.mkdir(parents=True, exist_ok=True)
            self._unflushed.update(path.parents[: key.count("/") + 1])
        return path


class _Objects:
    def __init__(self, url: str) -> None:
        self.fs, root = filesystem(url)
        self.root = root.rstrip("/")

    def read(self, key: str) -> bytes | None:
        with suppress(FileNotFoundError):
            return bytes(self.fs.cat_file(self._path(key)))
        return None

    def children(self, prefix: str) -> list[str]:
        folder = self._path(prefix)
        with suppress(FileNotFoundError):
            paths = self.fs.ls(folder, detail=False)
            if paths == [folder] and self.fs.isfile(folder):
                raise NotADirectoryError(errno.ENOTDIR, "it is a file")
            return [name for path in paths if (name := path[len(folder) :].strip("/"))]
        return []

    def keys(self, prefix: str) -> list[str]:
        folder = self._path(prefix)
        with suppress(FileNotFoundError):
            paths = self.fs.find(folder)
            return [path[len(folder) + 1 :] for path in paths if not path.endswith("/")]
        return []

    def modified(self, key: str) -> float | None:
        with suppress(FileNotFoundError):
            moment: datetime = self.fs.modified(self._path(key))
            return moment.timestamp()
        return None

    def write(self, key: str, data: bytes) -> None:
        self.fs.pipe_file(self._path(key), data)

    def move(self, source: str, target: str) -> None:
        try:
            self.fs.cp_file(self._path(source), self._path(target))
        except FileNotFoundError:
            return
        self.remove(source)

    def remove(self, key: str) -> None:
        with suppress(FileNotFoundError):
            self.fs.rm_file(self._path(key))

    def remove_tree(self, prefix: str) -> None:
        if keys := self.keys(prefix):
            with suppress(FileNotFoundError):
                self.fs.rm([self._path(f"{prefix}/{key}") for key in keys])

    def flush(self) -> None:
        """An object is durable once its request returns."""

    def _path(self, key: str) -> str:
        return f"{self.root}/{key}".rstrip("/")
