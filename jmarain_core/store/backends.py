"""The two kinds of storage. Each raises FileNotFoundError for what it does not find."""

import errno
import os
import shutil
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from jmarain_core.locations import filesystem

PARTIAL = ".partial"


def write_durably(path: Path, data: bytes) -> None:
    with open(path, "wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


class Folder:
    def __init__(self, root: str) -> None:
        self.root = Path(root)
        self.unflushed: set[Path] = set()

    def read(self, key: str) -> bytes:
        return (self.root / key).read_bytes()

    def children(self, prefix: str) -> list[str]:
        if self.root.is_file():  # each system has its own word for this
            raise NotADirectoryError(errno.ENOTDIR, "it is a file")
        return os.listdir(self.root / prefix)

    def sizes(self, prefix: str) -> dict[str, int]:
        found: dict[str, int] = {}
        with os.scandir(self.root / prefix) as entries:
            for entry in entries:
                if entry.is_dir():
                    inner = self.sizes(f"{prefix}/{entry.name}")
                    found |= {f"{entry.name}/{key}": size for key, size in inner.items()}
                else:
                    found[entry.name] = entry.stat().st_size
        return found

    def modified(self, key: str) -> float:
        return (self.root / key).stat().st_mtime

    def write(self, key: str, data: bytes) -> None:
        path = self.prepare(key)
        partial = path.with_name(path.name + PARTIAL)
        write_durably(partial, data)
        os.replace(partial, path)

    def remove(self, key: str) -> None:
        (self.root / key).unlink()
        self.unflushed.add((self.root / key).parent)

    def remove_tree(self, prefix: str) -> None:
        path = self.root / prefix
        (os.unlink if path.is_file() else shutil.rmtree)(path)

    def flush(self) -> None:
        while self.unflushed:
            folder = self.unflushed.pop()
            # Windows and some network file systems cannot sync a folder, and order such changes.
            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)

    def prepare(self, key: str) -> Path:
        """The path of a key that is about to be written."""
        path = self.root / key
        folder = path.parent
        self.unflushed.add(folder)
        if not folder.is_dir():
            folder.mkdir(parents=True, exist_ok=True)
            self.unflushed.update(path.parents[: key.count("/") + 1])
        return path


class Objects:
    def __init__(self, url: str) -> None:
        self.fs, root = filesystem(url, patient=False)  # Storage has the retries
        self.root = root.rstrip("/")

    def read(self, key: str) -> bytes:
        return bytes(self.fs.cat_file(self._path(key)))

    def children(self, prefix: str) -> list[str]:
        folder = self._path(prefix)
        paths = self.fs.ls(folder, detail=False)
        if paths == [folder] and self.fs.isfile(folder):
            raise NotADirectoryError(errno.ENOTDIR, "it is a file")
        return [name for path in paths if (name := path[len(folder) :].strip("/"))]

    def sizes(self, prefix: str) -> dict[str, int]:
        folder = self._path(prefix)
        found = self.fs.find(folder, detail=True)
        if not found:
            raise FileNotFoundError(errno.ENOENT, "nothing is there")
        return {
            path[len(folder) + 1 :]: info.get("size") or 0
            for path, info in found.items()
            if not path.endswith("/")
        }

    def modified(self, key: str) -> float:
        moment: datetime = self.fs.modified(self._path(key))
        return moment.timestamp()

    def write(self, key: str, data: bytes) -> None:
        self.fs.pipe_file(self._path(key), data)

    def copy(self, source: str, target: str) -> None:
        self.fs.cp_file(self._path(source), self._path(target))

    def remove(self, key: str) -> None:
        self.fs.rm_file(self._path(key))

    def remove_tree(self, prefix: str) -> None:
        self.fs.rm([self._path(f"{prefix}/{key}") for key in self.sizes(prefix)])

    def flush(self) -> None:
        """An object is durable once its request returns."""

    def _path(self, key: str) -> str:
        return f"{self.root}/{key}".rstrip("/")
