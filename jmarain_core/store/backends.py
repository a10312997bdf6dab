"""The kinds of storage. Each raises FileNotFoundError for what it does not find.

fsspec's `rm`, `cat` and `copy` take `[`, `*` and `?` in a name for a pattern, so only its calls
that take one name as it is are used here.
"""

import errno
import os
import re
import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from jmarain_core.language import say
from jmarain_core.locations import S3, WEB, filesystem, is_url
from jmarain_core.web_client import refusal

PARTIAL = ".partial"
REQUESTS_AT_ONCE = 16
_ENTRY = re.compile(r"(?:\./)?(\w[\w.-]*)(/?)")  # a link to what a folder of a store holds
_DEEPEST = 3  # as precipitation/c/WEEK/ROW
_S3_PAGE = 1000  # the most keys that one request lists or deletes

T = TypeVar("T")


def backend_for(location: str) -> "Folder | Objects":
    if location.startswith(S3):
        return _Bucket(location)
    if location.startswith(WEB):
        return _Site(location)
    return Objects(location) if is_url(location) else Folder(location)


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
            raise NotADirectoryError(errno.ENOTDIR, say("it is a file"))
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

    def tags(self, prefix: str) -> dict[str, str]:
        found = {}
        for name in os.listdir(self.root / prefix):
            with suppress(FileNotFoundError):  # a listing's own dates may be stale on Windows
                info = os.stat(self.root / prefix / name)
                found[name] = f"{info.st_mtime_ns} {info.st_size} {info.st_ino}"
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
            raise NotADirectoryError(errno.ENOTDIR, say("it is a file"))
        return [name for path in paths if (name := path[len(folder) :].strip("/"))]

    def sizes(self, prefix: str) -> dict[str, int]:
        return {key: info.get("size") or 0 for key, info in self._find(prefix).items()}

    def tags(self, prefix: str) -> dict[str, str]:
        return {key: tag for key, info in self._find(prefix).items() if (tag := tag_in(info))}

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
        with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
            removals = [pool.submit(self.remove, f"{prefix}/{key}") for key in self.sizes(prefix)]
        for removal in removals:
            removal.result()

    def flush(self) -> None:
        """An object is durable once its request returns."""

    def _find(self, prefix: str) -> dict[str, dict[str, Any]]:
        folder = self._path(prefix)
        found = self.fs.find(folder, detail=True)
        if not found:
            raise FileNotFoundError(errno.ENOENT, say("nothing is there"))
        return {path[len(folder) + 1 :]: info for path, info in found.items() if is_key(path, info)}

    def _path(self, key: str) -> str:
        return f"{self.root}/{key}".rstrip("/")


class _Bucket(Objects):
    """S3's own calls, where s3fs would ask first whether each key is there.

    Listings are of keys, never of folders. A bucket that keeps versions may go on showing every
    folder that it ever had, and each ingest leaves several.
    """

    def __init__(self, url: str) -> None:
        from fsspec.config import conf

        super().__init__(url)
        self._bucket, self._top, _ = self.fs.split_path(self.root)
        is_billed = conf.get("s3", {}).get("requester_pays")
        self._billing = {"RequestPayer": "requester"} if is_billed else {}

    def children(self, prefix: str) -> list[str]:
        names: set[str] = set()
        pages = self._pages(prefix)
        while (page := next(pages, None)) is not None:
            keys = [key for key, info in page.items() if is_key(key, info)]
            found = {key.partition("/")[0] for key in keys}
            if len(found) == 1 and found <= names:  # a large folder, whose rest has no news
                pages = self._pages(prefix, after=max(*keys, f"{min(found)}/~"))
            names |= found
        if not (names or prefix) and self.fs.isfile(self.root):
            raise NotADirectoryError(errno.ENOTDIR, say("it is a file"))
        return list(names)

    def copy(self, source: str, target: str) -> None:
        self._call("copy_object", CopySource=self._address(source), **self._address(target))

    def remove_tree(self, prefix: str) -> None:
        keys = [{"Key": self._address(f"{prefix}/{key}")["Key"]} for key in self._find(prefix)]
        for first in range(0, len(keys), _S3_PAGE):
            doomed = {"Objects": keys[first : first + _S3_PAGE], "Quiet": True}
            reply = self._call("delete_objects", Bucket=self._bucket, Delete=doomed)
            for error in reply.get("Errors", ()):
                if (code := error.get("Code")) != "NoSuchKey":
                    kind = PermissionError if code == "AccessDenied" else OSError
                    raise kind(error.get("Message") or code)

    def _find(self, prefix: str) -> dict[str, dict[str, Any]]:
        found = {key: info for page in self._pages(prefix) for key, info in page.items()}
        if not found:
            raise FileNotFoundError(errno.ENOENT, say("nothing is there"))
        return {key: info for key, info in found.items() if is_key(key, info)}

    def _pages(self, prefix: str, after: str = "") -> Iterator[dict[str, dict[str, Any]]]:
        """The keys under a prefix, relative to it, as each request brings them."""
        folder = f"{self._address(prefix)['Key']}/".lstrip("/")
        place = {"StartAfter": folder + after} if after else {}
        while True:
            reply = self._call(
                "list_objects_v2", Bucket=self._bucket, Prefix=folder, MaxKeys=_S3_PAGE, **place
            )
            entries = reply.get("Contents", ())
            yield {info["Key"][len(folder) :]: info | {"size": info["Size"]} for info in entries}
            if not reply.get("IsTruncated"):
                return
            place = {"ContinuationToken": reply["NextContinuationToken"]}

    def _address(self, key: str) -> dict[str, str]:
        return {"Bucket": self._bucket, "Key": f"{self._top}/{key}".strip("/")}

    def _call(self, method: str, **arguments: Any) -> Any:
        return self.fs.call_s3(method, **self._billing, **arguments)


class _Site(Objects):
    """A store that a web server publishes. It need not show what its folders hold."""

    def read(self, key: str) -> bytes:
        # A proxy's copy of one key would disagree with the others after an ingest.
        headers = {"Cache-Control": "no-cache", **self.fs.kwargs.get("headers", {})}
        return bytes(_asking(lambda: self.fs.cat_file(self._path(key), headers=headers)))

    def children(self, prefix: str) -> list[str]:
        return _asking(partial(super().children, prefix))

    def tags(self, prefix: str) -> dict[str, str]:
        return {}

    def _find(self, prefix: str) -> dict[str, dict[str, Any]]:
        """fsspec's own walk would follow an index page's links to its parents, and for ever."""
        found: dict[str, dict[str, Any]] = {}
        folder = f"{self._path(prefix)}/"
        if prefix.count("/") > _DEEPEST:  # some servers send the same page for any address
            return found
        with suppress(OSError):
            for link in _asking(partial(self.fs.ls, folder, detail=False)):
                if entry := _ENTRY.fullmatch(link.removeprefix(folder)):
                    name, is_folder = entry.groups()
                    inside = self._find(f"{prefix}/{name}") if is_folder else {"": {}}
                    found |= {f"{name}/{key}".rstrip("/"): info for key, info in inside.items()}
        return found


def is_key(path: str, info: dict[str, Any]) -> bool:
    """Whether an entry of a listing holds bytes, and does not merely stand for a folder."""
    return path[-1:] not in ("", "/") and info.get("type") != "directory"


def tag_in(info: dict[str, Any]) -> str | None:
    """What changes whenever an object's content does, by the name that its store has for it."""
    return next((str(info[key]) for key in ("ETag", "etag", "generation") if info.get(key)), None)


def _asking(request: Callable[[], T]) -> T:
    from aiohttp import ClientResponseError

    try:
        return request()
    except ClientResponseError as error:
        fault = refusal(error.status, error.message)
    raise fault  # outside `except`, since aiohttp's error cannot travel from a worker
