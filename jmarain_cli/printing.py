"""A command's prose, in the user's language: its result on standard output, the rest on error."""

import json
from collections.abc import Callable
from typing import Any

import click

from jmarain_cli import languages
from jmarain_core.language import joined, translate

FINISHED_WITH_PROBLEMS = 3


def show(report: Any, in_words: Callable[[Any], list[str]], as_json: bool = False) -> None:
    # JSON stays ASCII, so that it survives any console's code page.
    echo(json.dumps(report, indent=2) if as_json else joined(in_words(report), "\n"))


def echo(message: str) -> None:
    click.echo(translate(message, languages.for_stdout()))


def tell(message: str) -> None:
    click.echo(translate(message, languages.for_messages()), err=True)
