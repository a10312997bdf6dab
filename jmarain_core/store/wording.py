"""The parts that reports in words are made of, for the terminal and for Prefect's UI alike."""

import re
from collections.abc import Sequence
from typing import Any

from jmarain_core.language import Message, joined, recalled, say, say_as, translate
from jmarain_core.text import display_width

Report = dict[str, Any]
_MOST_LINES = 20


class _Column(Message):
    """A title, or blanks in its place, as wide as the widest of its kind in each language."""

    text: str
    titles: list[str]

    def in_language(self, language: str) -> str:
        return _padded(
            translate(self.text, language), [translate(t, language) for t in self.titles]
        )


def aligned(*rows: tuple[str, Sequence[str]]) -> list[str]:
    """Each title beside its lines. One that has none is left out."""
    titles = [title for title, lines in rows if lines]

    def column(title: str) -> str:
        cell = _Column(_padded(title, titles))
        cell.text, cell.titles = title, titles
        return cell

    return [
        joined([column("" if index else title), line], "  ")
        for title, lines in rows
        for index, line in enumerate(lines)
    ]


def at_most(lines: Sequence[str], most: int = _MOST_LINES) -> list[str]:
    if len(lines) <= most:
        return list(lines)
    return [
        *lines[:most],
        say("and {count:,} more (--json lists them all)", count=len(lines) - most),
    ]


def or_none(lines: list[str]) -> list[str]:
    return lines or [say_as("a list in a report", "none")]


def spans(ranges: Sequence[Report], most: int = _MOST_LINES) -> list[str]:
    return at_most([span(steps) for steps in ranges], most)


def span(steps: Report) -> str:
    if steps["steps"] == 1:
        return str(steps["start"])
    return say(
        "{start} to {end} ({steps:,} steps)",
        start=steps["start"],
        end=steps["end"],
        steps=steps["steps"],
    )


def size(count: int) -> str:
    return f"{count / 1e9:.2f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"


def kept_cause(english: str) -> str:
    """Why a file was rejected, from the plain English that a record or a JSON report keeps."""
    if isinstance(english, Message):
        return english
    sentences = re.split(r"(?<=\.) (?=[A-Z])", english)
    # A cause may have been joined from several messages.
    for stop in range(len(sentences), 0, -1):
        if isinstance(head := recalled(" ".join(sentences[:stop])), Message):
            rest = " ".join(sentences[stop:])
            return joined([head, kept_cause(rest)]) if rest else head
    return english


def _padded(title: str, titles: list[str]) -> str:
    return title + " " * (max(map(display_width, titles)) - display_width(title))
