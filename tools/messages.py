"""Keep the Japanese catalogue in step with the code.

python tools/messages.py    # add new messages to the .po file, drop old ones, and compile it
"""

import ast
import io
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click
from babel.messages import Catalog, extract, mofile, pofile

from jmarain_cli.help_text import paragraphs
from jmarain_cli.main import cli
from jmarain_core.language import DOMAIN, LOCALE

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("jmarain_core", "jmarain_cli", "flows")
PO = LOCALE / "ja" / "LC_MESSAGES" / f"{DOMAIN}.po"
MO = PO.with_suffix(".mo")
_CALLS = {"say": (1,), "say_count": (1, 2), "say_as": ((1, "c"), 2)}
_JS_CALLS = {"say": (1,), "sayCount": (1, 2), "sayAs": ((1, "c"), 2)}


class Entry(NamedTuple):
    context: str | None
    english: str | tuple[str, str]  # two for a singular and its plural
    file: str


class _Catalogue(Catalog):
    # Babel's own would have today's date, and a made-up translator.
    mime_headers = (
        ("Language", "ja"),
        ("Plural-Forms", "nplurals=1; plural=0;"),
        ("Content-Type", "text/plain; charset=utf-8"),
        ("Content-Transfer-Encoding", "8bit"),
    )


def sources(*endings: str) -> list[Path]:
    found = (path for package in PACKAGES for path in (ROOT / package).rglob("*"))
    return sorted(path for path in found if path.suffix in endings and "leaflet" not in path.name)


def entries() -> Iterator[Entry]:
    for path in sources(".py", ".html", ".js"):
        name = path.relative_to(ROOT).as_posix()
        for context, english in _in_python(path) if path.suffix == ".py" else _in_page(path):
            yield Entry(context, english, name)
    yield from _in_help()


def read_catalogue() -> Catalog:
    with PO.open("rb") as file:
        return pofile.read_po(file, "ja")


def compiled(catalogue: Catalog) -> bytes:
    mofile.write_mo(data := io.BytesIO(), catalogue)
    return data.getvalue()


def refreshed(old: Catalog) -> Catalog:
    """The code's messages, with the Japanese that `old` has for them. click's own are kept."""
    new = _Catalogue("ja", header_comment=old.header_comment, fuzzy=False)
    clicks = [Entry(None, each.id, "click") for each in old if ("click", None) in each.locations]
    for context, english, file in [*entries(), *clicks]:
        known = old.get(english, context)
        japanese = known.string if known else ("",) if isinstance(english, tuple) else ""
        new.add(english, japanese, [(file, None)], context=context)
    return new


def write_catalogue(catalogue: Catalog) -> None:
    with PO.open("wb") as file:
        pofile.write_po(file, catalogue, width=0, include_lineno=False)
    MO.write_bytes(compiled(catalogue))


def _in_python(path: Path) -> Iterator[tuple[str | None, str | tuple[str, str]]]:
    calls = (n for n in ast.walk(ast.parse(path.read_bytes())) if isinstance(n, ast.Call))
    for call in sorted(calls, key=lambda call: call.lineno):
        texts = [arg.value for arg in call.args if isinstance(arg, ast.Constant)]
        match getattr(call.func, "id", None), texts:
            case "say", [english]:
                yield None, english
            case "say_count", [singular, plural, *_]:
                yield None, (singular, plural)
            case "say_as", [context, english]:
                yield context, english


def _in_page(path: Path) -> Iterator[tuple[str | None, str | tuple[str, str]]]:
    is_script = path.suffix == ".js"
    with path.open("rb") as file:
        for _, english, _, context in extract.extract(
            "javascript" if is_script else "jinja2.ext:babel_extract",
            file,
            _JS_CALLS if is_script else _CALLS,
            options={"silent": "false", "parse_template_string": True},
        ):
            yield context, english


def _in_help() -> Iterator[Entry]:
    context = click.Context(cli)
    for command in (cli, *(cli.get_command(context, name) for name in cli.list_commands(context))):
        file = command.callback.__module__.replace(".", "/") + ".py"
        options = (getattr(option, "help", None) for option in command.get_params(context))
        for text in (command.short_help, command.help, command.epilog, *options):
            yield from (Entry(None, paragraph, file) for paragraph in paragraphs(text))


if __name__ == "__main__":
    write_catalogue(catalogue := refreshed(read_catalogue()))
    if lacking := [each.id for each in catalogue if each.id and not any(each.string)]:
        sys.exit(
            "\n".join(
                [f"Give these their Japanese in {PO}, and run this again:", *map(str, lacking)]
            )
        )
