"""Options that several commands share."""

import glob
import os
import re
import unicodedata
from collections.abc import Callable
from typing import Any, TypeVar

import click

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
    "--language", type=click.Choice(["en", "ja"]), default="en", help="Of the words. Default: en."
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
        raise click.BadParameter(f"{text!r} is not a list of numbers such as 1,3,24.") from None
    return [int(value) if value.is_integer() else value for value in values]


def expanded(names: tuple[str, ...]) -> list[str]:
    """Windows' shells leave rain-*.zarr as it is."""
    return [
        path
        for name in names
        for path in ([name] if os.path.exists(name) else sorted(glob.glob(name)) or [name])
    ]
