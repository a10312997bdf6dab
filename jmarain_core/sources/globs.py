"""Expand a glob. Python's and fsspec's pass over a folder that they cannot list; this does not."""

import fnmatch
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

_MAGIC = re.compile(r"[*?[]")


class Child(NamedTuple):
    path: str
    name: str
    is_folder: bool
    size: int = 0  # 0 if it is not known
    tag: str | None = None  # changes whenever the content does


def split_pattern(parts: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    """The parts of a path before its first pattern, and the rest."""
    first = next((at for at, part in enumerate(parts) if _MAGIC.search(part)), len(parts))
    return parts[:first], [part for part in parts[first:] if part]


def readings(parts: Sequence[str]) -> list[Sequence[str]]:
    """The ways to read a path, in the order to try them. Brackets are more often part of a name."""
    literal = [part.replace("[", "[[]") for part in parts]
    return [parts] if literal == list(parts) else [literal, parts]


def matches(
    folder: Child, patterns: Sequence[str], children: Callable[[Child], list[Child] | None]
) -> Iterator[Child]:
    """A folder for which `children` gives None is yielded, so that its fault is reported."""
    if not patterns or (folder.is_folder and list(patterns) == ["**"]):
        yield folder
    elif folder.is_folder:
        if (inside := children(folder)) is None:
            yield folder
        else:
            yield from _among(inside, patterns, children)


def _among(
    inside: list[Child], patterns: Sequence[str], children: Callable[[Child], list[Child] | None]
) -> Iterator[Child]:
    pattern, *rest = patterns
    if pattern == "**" and rest:
        yield from _among(inside, rest, children)
        rest = list(patterns)
    if named := [child for child in inside if child.name == pattern != "**"]:
        yield from matches(named[0], rest, children)  # a name is never a pattern
        return
    for child in inside:
        is_hidden = child.name.startswith(".") and not pattern.startswith(".")
        if not is_hidden and fnmatch.fnmatch(child.name, pattern):
            yield from matches(child, rest, children)
