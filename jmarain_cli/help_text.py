"""--help in the user's language, wrapped by the width of its characters."""

import inspect
from collections.abc import Iterable, Iterator

import click

from jmarain_cli import languages
from jmarain_core.language import catalogue
from jmarain_core.text import display_width, wrapped


class Context(click.Context):
    def make_formatter(self) -> click.HelpFormatter:
        if languages.for_messages() == "en":
            return super().make_formatter()
        return _Translator(width=self.terminal_width, max_width=self.max_content_width)


def paragraphs(text: str | None) -> list[str]:
    """Each on one line, as the catalogue has them."""
    return [" ".join(part.split()) for part in inspect.cleandoc(text or "").split("\n\n") if part]


class _Translator(click.HelpFormatter):
    """click breaks lines only at spaces, and counts every character as one column."""

    def write_text(self, text: str) -> None:
        indent = " " * self.current_indent
        blocks = ("".join(self._lines(part, indent, indent)) for part in _translated(text))
        self.write("\n".join(blocks))

    def write_dl(
        self, rows: Iterable[tuple[str, str]], col_max: int = 24, col_spacing: int = 2
    ) -> None:
        rows = list(rows)
        widest = min(max(display_width(term) for term, _ in rows), col_max)
        indent = " " * self.current_indent
        later = indent + " " * (widest + col_spacing)
        for term, meaning in rows:
            first = indent + term + " " * (widest + col_spacing - display_width(term))
            if display_width(term) > widest:
                self.write(f"{indent}{term}\n")
                first = later
            ours, bracket, clicks = meaning.partition("  [")
            text = "".join([*_translated(ours), bracket, clicks])
            self.write("".join(self._lines(text, first, later)))

    def _lines(self, text: str, first: str, later: str) -> Iterator[str]:
        for number, line in enumerate(wrapped(text, max(self.width - len(later), 10)) or [""]):
            yield f"{later if number else first}{line}".rstrip() + "\n"


def _translated(text: str) -> list[str]:
    return list(map(catalogue(languages.for_messages()).gettext, paragraphs(text)))
