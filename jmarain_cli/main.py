"""The entry point: the list of commands, and how errors end them."""

import os
import sys
from collections import Counter
from collections.abc import Sequence
from copy import copy
from importlib import import_module
from typing import Any

import click

from jmarain_cli import help_text, languages
from jmarain_cli.commands import COMMANDS
from jmarain_cli.options import language_option
from jmarain_cli.printing import tell
from jmarain_cli.streams import lenient_streams
from jmarain_core import __version__
from jmarain_core.errors import JmarainError, UsageError, describe_error
from jmarain_core.language import Language, note, say

_MAY_HOLD_QUOTES = ("--lat", "--lon", "--crs", "--title")


class _Commands(click.Group):
    context_class = help_text.Context

    def main(self, args: Sequence[str] | None = None, *rest: Any, **options: Any) -> Any:
        # Before anything is parsed, since the parser's own errors and --help are translated too.
        with languages.speaking(_language_in(sys.argv[1:] if args is None else args)):
            return super().main(args, *rest, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = copy(getattr(import_module(f"jmarain_cli.commands.{name}"), name))
        command.params, command.context_class = [*command.params], help_text.Context
        if languages.for_messages() != "en":  # click would cut the sentence that is translated
            command.short_help = command.short_help or help_text.paragraphs(command.help)[0]
        return language_option(command)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, words = super().resolve_command(ctx, args)
        if command:
            if os.name == "nt":
                _refuse_swallowed_quote(words)
            _note_repeated_options(command, words, ctx)
        return name, command, words

    def invoke(self, ctx: click.Context) -> Any:
        from jmarain_cli.notes import printing_notes  # --help need not wait for `logging`

        try:
            languages.check_variable()
            with printing_notes():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly, as `| head` expects
        except (JmarainError, OSError) as error:
            tell(say("Error: {message}", message=describe_error(error)))
            ctx.exit(2 if isinstance(error, UsageError) else 1)


def _language_in(words: Sequence[str]) -> Language | None:
    """That of the last --language, be it jmarain's own or its command's."""
    found = None
    for before, word in zip(["", *words], words, strict=False):
        if word == "--":
            break
        if before == "--language" or word.startswith("--language="):
            found = languages.named_by(word.removeprefix("--language="))
    return found


def _refuse_swallowed_quote(words: list[str]) -> None:
    """Windows reads \\" as a quote within the word, and no path can hold one."""
    for before, word in zip(["", *words], words, strict=False):
        if '"' in word and not {before, word.partition("=")[0]} & set(_MAY_HOLD_QUOTES):
            path = word.partition('"')[0]
            raise UsageError(
                say(
                    'Windows does not end "{path}\\" at its last quote. Drop the backslash before '
                    'that quote: "{path}".',
                    path=path,
                )
            )


def _note_repeated_options(command: click.Command, words: list[str], parent: click.Context) -> None:
    parser = command.make_parser(click.Context(command, parent, resilient_parsing=True))
    values, _, given = parser.parse_args(list(words))
    for option, count in Counter(given).items():
        if (
            count > 1
            and isinstance(option, click.Option)
            and not (option.multiple or option.is_flag)
        ):
            note(
                say(
                    "{option} was given {count} times, and only the last is used: {value}.",
                    option=max(option.opts, key=len),
                    count=count,
                    value=values[str(option.name)],
                )
            )


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@language_option
@click.version_option(__version__, prog_name="jmarain")
def cli() -> None:
    """Turn JMA's analysed rainfall discs into one Zarr store, and ask it questions.

    A time with no offset is JST. Exit status: 0 done, 1 failed, 2 wrong usage, 3 finished
    but some files were rejected or in conflict.
    """


cli.get_help_option(
    click.Context(cli, **cli.context_settings)
)  # click keeps the first that it makes, so make it in English


def main() -> None:
    # Prefect reads these when it is imported, and its server inherits them.
    os.environ.setdefault("DO_NOT_TRACK", "1")
    os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
    with lenient_streams():
        # Sources expand their own globs; click's would mangle brackets in folder names.
        cli(prog_name="jmarain", windows_expand_args=False)
