"""Step into a writer's calls to the operating system or the object store, below all our code."""

import builtins
import io
import os
import threading
from pathlib import Path

import fsspec

from jmarain_core.store import backends, lock, storage

_OS_CALLS = ("replace", "unlink", "rmdir", "mkdir", "utime", "listdir", "scandir", "stat")
_CHANGES = {"replace", "unlink", "write", "pipe_file", "cp_file", "rm_file"}
_CHANGES |= {"copy_object", "delete_objects"}


class Door:
    """One writer's way to a store. Before each call, `hook(number, kind)` may do anything."""

    def __init__(self, location, counts=lambda kind: True):
        self.location, self.counts = str(location), counts
        self._turn = threading.RLock()  # a writer that stalls does so with all its threads
        self.arm()

    def arm(self, hook=lambda number, kind: None):
        self.count, self._hook = 0, hook

    def knock(self, kind):
        with self._turn:
            self.count += self.counts(kind)
            if self.counts(kind):
                self._hook(self.count, kind)


def changes_only(kind):
    return kind in _CHANGES


class Site:
    """A store in a folder or at a URL, which writers reach by doors of their own."""

    def __init__(self, place, monkeypatch):
        self.is_folder = isinstance(place, Path)
        self._place, self._doors = place, []
        self.store = f"{place}/real/rain.zarr"
        options = {"auto_mkdir": True} if self.is_folder else {"use_listings_cache": False}
        self.fs, self._root = fsspec.url_to_fs(self.store, **options)
        monkeypatch.setattr(storage, "RETRY_DELAYS", ())
        monkeypatch.setattr(os, "fsync", lambda descriptor: None)
        # A stalled or killed writer's process is this one, so its lock would look alive.
        monkeypatch.setattr(lock, "_is_running", lambda owner: False)
        if self.is_folder:
            (place / "real").mkdir(parents=True)
            for name in _OS_CALLS:
                monkeypatch.setattr(os, name, self._watched(name, getattr(os, name)))
            for module in (io, builtins):
                monkeypatch.setattr(module, "open", self._watched("open", module.open))
        else:
            monkeypatch.setattr(backends, "filesystem", self._filesystem)

    def door(self, counts=lambda kind: True):
        name = f"door{len(self._doors)}"
        if self.is_folder:
            (self._place / name).symlink_to("real")
        self._doors.append(Door(f"{self._place}/{name}/rain.zarr", counts))
        return self._doors[-1]

    def files(self):
        """{key: bytes}"""
        paths = self.fs.find(self._root)
        return {path[len(self._root) + 1 :]: self.fs.cat_file(path) for path in paths}

    def reset(self, files):
        if self.fs.exists(self._root):
            self.fs.rm(self._root, recursive=True)
        self.fs.pipe({f"{self._root}/{key}": data for key, data in files.items()})

    def _watched(self, name, call):
        def watched(*arguments, **options):
            path = str(arguments[0]) if arguments else ""
            for door in self._doors:
                if path.startswith(door.location):
                    door.knock("write" if name == "open" and "wb" in arguments[1:2] else name)
            return call(*arguments, **options)

        return watched

    def _filesystem(self, url, **options):
        door = next((door for door in self._doors if url == door.location), None)
        return (_WatchedFiles(self.fs, door) if door else self.fs), self._root


class _WatchedFiles:
    def __init__(self, fs, door):
        self._fs, self._door = fs, door

    def __getattr__(self, name):
        def watched(*arguments, **options):
            self._door.knock(arguments[0] if name == "call_s3" else name)
            return getattr(self._fs, name)(*arguments, **options)

        return watched
