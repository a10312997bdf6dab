"""Options that several commands share."""

import glob
import os
import re
import unicodedata
from collections.abc import Callable
from typing import Any, TypeVar

import click

from jmarain_cli import languages
from jmarain_core.language import LANGUAGES, say, translate

Command = TypeVar("Command", bound=Callable[..., Any])

workers_option = click.option(
    "--workers",
    type=click.IntRange(min=1),
    metavar="N",
    help="Local workers. Default: as many as the cores and the memory allow.",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this dask cluster, e.g. tcp://host:8786."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
language_option = click.option(
    "--language",
    type=click.Choice(LANGUAGES),
    expose_value=False,  # main.py has read it, and `languages` gives it
    help="The language of messages, pictures and pages. Default: JMARAIN_LANGUAGE. Without that, "
    "messages follow the system, and files are in English.",
)


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def numbers(context: click.Context, option: click.Parameter, text: str | None) -> list[float]:
    """Read a list such as 1,3,24."""
    words = re.split(r"[\s,、]+", unicodedata.normalize("NFKC", text or "").strip(" ,"))
    try:
        values = [] if text is None else [float(word.removesuffix("h")) for word in words]
    except ValueError:
        problem = say("{text!r} is not a list of numbers such as 1,3,24.", text=text)
        raise click.BadParameter(translate(problem, languages.for_messages())) from None
    return [int(value) if value.is_integer() else value for value in values]


def expanded(names: tuple[str, ...]) -> list[str]:
    """Windows' shells leave rain-*.zarr as it is."""
    return [
        path
        for name in names
        for path in ([name] if os.path.exists(name) else sorted(glob.glob(name)) or [name])
    ]
