"""The files that a source names: a file, a folder or a glob, local or by URL."""

import errno
import glob
import os
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from jmarain_core.errors import SourceError, SourceIOError
from jmarain_core.locations import describe_fault, filesystem, is_url
from jmarain_core.sources.extents import LOCAL, Extent
from jmarain_core.store.schema import PRIVATE

_SYSTEM_FOLDERS = {"system volume information", "$recycle.bin", "lost+found", ".trashes"}


@dataclass(frozen=True, slots=True)
class Listed:
    label: str  # as messages show it
    parts: tuple[str, ...]  # folders and name, from the source down
    extent: Extent
    size: int = 0
    version: str | None = None  # changes whenever the content does
    fault: OSError | None = None


def list_source(source: str, seen: set[str]) -> Iterator[Listed]:
    """List in name order, which is a disc's order. What is in `seen` is not listed again."""
    if is_url(source):
        yield from _list_remote(source, seen)
        return
    for path in _matches(source):
        yield from _list_local(path, os.path.realpath(path), (), seen)


def check_source(source: str) -> None:
    """Raise at once if a local source is not there."""
    if not is_url(source):
        _matches(source)


def _matches(source: str) -> list[str]:
    if os.path.lexists(source):
        return [source]
    # Brackets are more often part of a folder's name than a pattern.
    for pattern in (source.replace("[", "[[]"), source):
        if found := glob.glob(pattern, recursive=True):
            return sorted(found)
    raise _not_found(source)


def _not_found(source: str) -> SourceError:
    return SourceError(
        f"{source}: no such file or folder. Check the path, and that the disc is mounted."
    )


def _list_local(path: str, real: str, parts: tuple[str, ...], seen: set[str]) -> Iterator[Listed]:
    if real in seen:  # a symlink loop, or sources that overlap
        return
    seen.add(real)
    own_parts = parts or (os.path.basename(path),)
    try:
        info = os.stat(path)
        if not stat.S_ISDIR(info.st_mode):
            if not stat.S_ISREG(info.st_mode):
                raise OSError("not a regular file")  # reading a pipe could wait for ever
            # As git does: the change time and inode give away a file swapped with its date kept.
            version = f"{real} {info.st_size} {info.st_mtime_ns} {info.st_ctime_ns} {info.st_ino}"
            yield Listed(path, own_parts, Extent(LOCAL, path), info.st_size, version)
            return
    except OSError as error:
        if error.errno != errno.ELOOP:  # a link to itself hides nothing
            yield Listed(path, own_parts, Extent(LOCAL, path), fault=error)
        return
    try:
        with os.scandir(path) as scan:
            entries = sorted(scan, key=lambda entry: entry.name)
    except OSError as error:
        yield Listed(path, (*parts, ""), Extent(LOCAL, path), fault=error)
        return
    if any(entry.name == PRIVATE for entry in entries):
        return  # a store kept among its sources
    for entry in entries:
        if entry.name.lower() not in _SYSTEM_FOLDERS:
            linked = entry.is_symlink() or entry.is_dir()  # a Windows junction passes for a folder
            target = os.path.realpath(entry.path) if linked else os.path.join(real, entry.name)
            yield from _list_local(entry.path, target, (*parts, entry.name), seen)


def _list_remote(source: str, seen: set[str]) -> Iterator[Listed]:
    fs, root = filesystem(source)
    try:
        files = _find(fs, root)
    except PermissionError as error:
        raise SourceError(f"{source}: {describe_fault(error)}. Check your credentials.") from error
    except Exception as error:  # drivers raise their own types
        raise SourceIOError(
            f"{source}: cannot be listed: {describe_fault(error)}. Check the URL, your "
            "credentials and the network, then run the same command again."
        ) from error
    if not files:
        raise _not_found(source)
    stores = tuple({path.partition(f"/{PRIVATE}/")[0] + "/" for path in files if PRIVATE in path})
    for path, info in sorted(files.items()):
        label = fs.unstrip_protocol(path)
        if label in seen or path.startswith(stores):
            continue
        seen.add(label)
        below = path.removeprefix(root.rstrip("/") + "/")
        tag = next((info[key] for key in ("ETag", "etag", "generation") if info.get(key)), None)
        version = f"{label} {info['size']} {tag}" if tag else None
        size = info.get("size") or 0
        yield Listed(label, tuple(below.split("/")), Extent(source, path), size, version)


def _find(fs: Any, root: str) -> dict[str, dict[str, Any]]:
    def under(path: str) -> dict[str, dict[str, Any]]:
        try:
            found = {path: fs.info(path)} if _is_file(fs, path) else fs.find(path, detail=True)
        except FileNotFoundError:
            return {}
        return {name: info for name, info in found.items() if not name.endswith("/")}

    files = {} if "*" in root else under(root)
    if not files and glob.has_magic(root):
        for path, info in fs.glob(root, detail=True).items():
            files |= {path: info} if info["type"] == "file" else under(path)
    return files


def _is_file(fs: Any, path: str) -> bool:
    # A web server calls its index pages files too.
    return not path.endswith("/") and fs.info(path)["type"] == "file"
