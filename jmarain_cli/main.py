"""The entry point: the list of commands, and how errors end them."""

import io
import os
import sys
from importlib import import_module
from typing import Any

import click

from jmarain_cli.commands import COMMANDS
from jmarain_core import __version__
from jmarain_core.errors import JmarainError, UsageError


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

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly, as `| head` expects
        except (JmarainError, OSError) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2 if isinstance(error, UsageError) else 1)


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
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A name that the console's code page lacks must not end a run.
            stream.reconfigure(errors="backslashreplace")
    # Sources expand their own globs; click's expansion would mangle brackets in folder names.
    cli(prog_name="jmarain", windows_expand_args=False)
