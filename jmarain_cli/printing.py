"""A command's result on standard output."""

import json
from collections.abc import Callable
from typing import Any

import click

FINISHED_WITH_PROBLEMS = 3


def show(report: Any, in_words: Callable[[Any], list[str]], as_json: bool = False) -> None:
    # JSON stays ASCII, so that it survives any console's code page.
    click.echo(json.dumps(report, indent=2) if as_json else "\n".join(in_words(report)))
