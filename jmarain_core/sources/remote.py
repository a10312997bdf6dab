"""The files that a URL names: in a bucket, on a web server, or wherever fsspec has a driver."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

from jmarain_core.errors import SourceError
from jmarain_core.language import say
from jmarain_core.locations import OBJECT_STORES, filesystem
from jmarain_core.sources import web
from jmarain_core.sources.globs import Child, matches, readings, split_pattern
from jmarain_core.sources.outages import with_retries
from jmarain_core.store.backends import is_key, tag_in
from jmarain_core.store.schema import PRIVATE

_DEEPEST = 40


def files_at(source: str) -> dict[str, Child]:
    """By path. Raises FileNotFoundError if the source is not there."""
    tree = _Site(source) if web.is_web(source) else _Tree(source)
    try:
        found = [] if "*" in tree.root else [tree.look_up(tree.root)]
    except FileNotFoundError:
        if not tree.split()[1]:
            raise
        found = []
    if not found:
        top, patterns = tree.split()
        for reading in readings(patterns):
            found = found or list(matches(tree.look_up(top), reading, tree.children))
    return {file.path: file for match in found for file in tree.files(match)}


class _Tree:
    def __init__(self, source: str) -> None:
        self._source = source
        self._fs, self.root = filesystem(source, patient=False)

    def split(self) -> tuple[str, list[str]]:
        top, patterns = split_pattern(self.root.split("/"))
        return "/".join(top), list(patterns)

    def look_up(self, path: str) -> Child:
        return with_retries(self._source, path, lambda: self._look_up(path), listed=False)

    def children(self, folder: Child) -> list[Child]:
        return with_retries(self._source, folder.path, lambda: self._children(folder.path))

    def files(self, top: Child, depth: int = 0) -> Iterator[Child]:
        if not top.is_folder:
            yield top
        elif self._source.startswith(OBJECT_STORES):  # they list all depths at once, or fail
            found = with_retries(
                self._source, top.path, lambda: self._fs.find(top.path, detail=True)
            )
            stores = tuple({at.split(f"/{PRIVATE}/")[0] + "/" for at in found if PRIVATE in at})
            for path, info in found.items():
                if is_key(path, info) and not path.startswith(stores):
                    yield _child(info)
        elif depth > _DEEPEST:
            raise SourceError(
                say(
                    "{source}: its folders lead back to themselves. Name those that you want.",
                    source=self._source,
                )
            )
        else:
            inside = self.children(top)
            if all(child.name != PRIVATE for child in inside):  # a store kept among its sources
                for child in inside:
                    yield from self.files(child, depth + 1)

    def _look_up(self, path: str) -> Child:
        try:
            return _child(self._fs.info(path) | {"name": path})
        except PermissionError:
            # A bucket may allow what is under a prefix, and nothing of the prefix's own name.
            with suppress(Exception):
                if self._children(path):
                    return _child({"name": path, "type": "directory"})
            raise

    def _children(self, path: str) -> list[Child]:
        children = map(_child, self._fs.ls(path, detail=True))
        return [child for child in children if child.path.rstrip("/") != path.rstrip("/")]


def _child(info: dict[str, Any]) -> Child:
    path = info["name"]
    name = path.rstrip("/").rpartition("/")[2]
    return Child(path, name, info["type"] == "directory", info.get("size") or 0, tag_in(info))


class _Site(_Tree):
    """A web server's folders are its index pages."""

    def split(self) -> tuple[str, list[str]]:
        parts = self.root.partition("?")[0].split("/")
        top, patterns = split_pattern(parts[3:])  # a host may have brackets of its own
        return "/".join([*parts[:3], *top, ""]), [unquote(pattern) for pattern in patterns]

    def _look_up(self, path: str) -> Child:
        with web.WebFile(path) as file:
            tag = file.headers.get("ETag")
            return Child(path, web.name_in(path), file.is_page, file.size or 0, tag)

    def _children(self, path: str) -> list[Child]:
        with web.WebFile(path) as page:
            if path != self.root and web.name_in(page.final_url) not in _own_names(path):
                raise OSError(say("the server sends another page, such as a login, in its place"))
            links = web.links_under(page)
        children = []
        for link in links:
            name, is_folder = web.name_in(link), link.partition("?")[0].endswith("/")
            # Not every server ends a folder's link with a slash.
            is_unsure = not is_folder and "." not in name
            children.append(self._look_up(link) if is_unsure else Child(link, name, is_folder))
        return children


def _own_names(url: str) -> tuple[str, ...]:
    return web.name_in(url), "index.html", "index.htm", "index.php"
