"""The entry point: the list of commands, and how errors end them."""

import logging
import os
from collections import Counter
from importlib import import_module
from typing import Any

import click

from jmarain_cli.commands import COMMANDS
from jmarain_cli.streams import lenient_streams, printing_notes
from jmarain_core import __version__
from jmarain_core.errors import JmarainError, UsageError

_MAY_HOLD_QUOTES = ("--lat", "--lon", "--crs", "--title")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(
            import_module(f"jmarain_cli.commands.{cmd_name}"), cmd_name
        )
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, words = super().resolve_command(ctx, args)
        if command:
            if os.name == "nt":
                _refuse_swallowed_quote(words)
            _note_repeated_options(command, words)
        return name, command, words

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with printing_notes():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly, as `| head` expects
        except (JmarainError, OSError) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2 if isinstance(error, UsageError) else 1)


def _refuse_swallowed_quote(words: list[str]) -> None:
    """Windows reads \\" as a quote within the word, and no path can hold one."""
    for before, word in zip(["", *words], words, strict=False):
        if '"' in word and not {before, word.partition("=")[0]} & set(_MAY_HOLD_QUOTES):
            path = word.partition('"')[0]
            raise UsageError(
                f'Windows does not end "{path}\\" at its last quote. Drop the backslash before '
                f'that quote: "{path}".'
            )


def _note_repeated_options(command: click.Command, words: list[str]) -> None:
    parser = command.make_parser(click.Context(command, resilient_parsing=True))
    values, _, given = parser.parse_args(list(words))
    for option, count in Counter(given).items():
        if (
            count > 1
            and isinstance(option, click.Option)
            and not (option.multiple or option.is_flag)
        ):
            logging.getLogger("jmarain").warning(
                "%s was given %d times, and only the last is used: %s.",
                max(option.opts, key=len),
                count,
                values[str(option.name)],
            )


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="jmarain")
def cli() -> None:
    """Turn JMA's analysed rainfall discs into one Zarr store, and ask it questions.

    A time with no offset is JST. Exit status: 0 done, 1 failed, 2 wrong usage, 3 finished
    but some files were rejected or in conflict.
    """


def main() -> None:
    # Prefect reads these when it is imported, and its server inherits them.
    os.environ.setdefault("DO_NOT_TRACK", "1")
    os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
    with lenient_streams():
        # Sources expand their own globs; click's would mangle brackets in folder names.
        cli(prog_name="jmarain", windows_expand_args=False)
