"""The files that a source names: a file, a folder or a glob, local or by URL."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePath

from jmarain_core.errors import SourceError, describe_fault
from jmarain_core.language import message_of, say
from jmarain_core.locations import filesystem, is_url
from jmarain_core.sources.changes import changed_at
from jmarain_core.sources.extents import Extent
from jmarain_core.sources.globs import Child, matches, readings, split_pattern
from jmarain_core.sources.limits import RefusedError
from jmarain_core.sources.names import is_temporary
from jmarain_core.sources.outages import with_retries
from jmarain_core.sources.remote import files_at
from jmarain_core.store.schema import PRIVATE

_SYSTEM_FOLDERS = {"system volume information", "$recycle.bin", "lost+found", ".trashes"}


@dataclass(frozen=True, slots=True)
class Listed:
    label: str  # as messages show it
    parts: tuple[str, ...]  # folders and name, from the source down
    extent: Extent
    size: int = 0
    version: str | None = None  # changes whenever the content does
    refusal: str | None = None


def list_source(source: str, seen: set[str]) -> Iterator[Listed]:
    """List in name order, which is a disc's order. What is in `seen` is not listed again."""
    if is_url(source):
        yield from _list_remote(source, seen)
        return
    for path in _matches(source):
        yield from _list_local(Extent(path, path), os.path.realpath(path), (), seen)


def check_source(source: str) -> None:
    """Raise at once if a local source is not there."""
    if not is_url(source):
        _matches(source)


def _matches(source: str) -> list[str]:
    if os.path.lexists(source):
        return [source]
    anchor, *parts = PurePath(source).parts
    for reading in readings(parts):
        above, patterns = split_pattern(reading)
        top = os.path.join(anchor, *above)
        if patterns and os.path.isdir(top):
            found = matches(Child(top, "", True), patterns, _children)
            if paths := sorted({match.path for match in found}):
                return paths
    raise SourceError(
        say(
            "{source}: no such file or folder. Check the path, and that the disc is mounted.",
            source=source,
        )
    )


def _children(folder: Child) -> list[Child] | None:
    def look() -> list[Child]:
        with suppress(NotADirectoryError):
            # A link that is dead just now may well lead to a folder, on a share that is away.
            return [
                Child(entry.path, entry.name, entry.is_symlink() or entry.is_dir())
                for entry in (_entries(folder.path) if _status(folder.path) else [])
            ]
        return []

    with suppress(RefusedError):
        return with_retries(folder.path, folder.path, look)
    return None


def _entries(folder: str) -> list[os.DirEntry[str]]:
    with os.scandir(folder) as scan:
        entries = [entry for entry in scan if entry.name.lower() not in _SYSTEM_FOLDERS]
        for entry in entries:
            entry.is_dir(follow_symlinks=False)  # some shares are asked for this; it is then kept
    return sorted(entries, key=lambda entry: entry.name)


def _list_local(
    file: Extent, real: str, parts: tuple[str, ...], seen: set[str]
) -> Iterator[Listed]:
    if real in seen:  # a symlink loop, or sources that overlap
        return
    seen.add(real)
    path = file.path
    own_parts = parts or (os.path.basename(path),)
    is_passing = is_temporary(own_parts)  # so it may have been renamed by now
    try:
        if not (
            info := with_retries(file.origin, path, lambda: _status(path), listed=not is_passing)
        ):
            return
        if stat.S_ISREG(info.st_mode):
            # As git does: the change time and inode give away a file swapped with its date kept.
            changed = changed_at(path, info)
            version = f"{real} {info.st_size} {info.st_mtime_ns} {changed} {info.st_ino}"
            yield Listed(path, own_parts, file, info.st_size, version)
            return
        if not stat.S_ISDIR(info.st_mode):  # reading a pipe could wait for ever
            raise RefusedError(say("it is not a regular file. Give the file itself."))
        own_parts = (*parts, "")
        entries = with_retries(file.origin, path, lambda: _entries(path))
    except (RefusedError, FileNotFoundError) as error:
        yield Listed(path, own_parts, file, refusal=message_of(error))
        return
    if any(entry.name == PRIVATE for entry in entries):
        return  # a store kept among its sources
    for entry in entries:
        linked = entry.is_symlink() or entry.is_dir()  # a Windows junction passes for a folder
        target = os.path.realpath(entry.path) if linked else os.path.join(real, entry.name)
        yield from _list_local(Extent(file.origin, entry.path), target, (*parts, entry.name), seen)


def _status(path: str) -> os.stat_result | None:
    try:
        return os.stat(path)
    except OSError as error:
        if error.errno == errno.ELOOP:  # a link to itself hides nothing
            return None
        raise


def _list_remote(source: str, seen: set[str]) -> Iterator[Listed]:
    fs, root = filesystem(source, patient=False)
    try:
        files = files_at(source)
    except FileNotFoundError as error:
        if (answer := describe_fault(error)).startswith("the server"):
            raise SourceError(
                say(
                    "{source}: no such file or folder ({answer}). Check the URL.",
                    source=source,
                    answer=answer,
                )
            ) from None
        files = {}
    if not files:
        raise SourceError(say("{source}: no such file or folder. Check the URL.", source=source))
    for path, file in sorted(files.items()):
        label = fs.unstrip_protocol(path)
        if label not in seen:
            seen.add(label)
            folders = path.removeprefix(root.rstrip("/") + "/").split("/")[:-1]
            version = file.tag and f"{label} {file.size} {file.tag}"
            yield Listed(label, (*folders, file.name), Extent(source, path), file.size, version)
