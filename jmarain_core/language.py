"""Sentences for people: English to every program, and translated only where they are shown.

Each template is a whole sentence with named fields, and a key of the gettext catalogue in
`locale/`. `tools/messages.py` keeps that catalogue in step with the code.
"""

import gettext
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args

Language = Literal["en", "ja"]
LANGUAGES: tuple[Language, ...] = get_args(Language)
DOMAIN, LOCALE = "jmarain", Path(__file__).with_name("locale")

FIELD = re.compile(r"\{\{|\}\}|\{(\w+)(![rs])?(:[^{}]*)?\}")
_BRACES = {"{{": "{", "}}": "}"}
_CONTEXT = "\x04"  # what gettext puts between a context and its text


class Message(str):
    """English text that remembers how it was made. `+`, `join` and f-strings forget."""

    template: str
    # By field, as written in the template. They are text already, so a message always pickles.
    values: dict[str, str]
    context: str | None = None
    plural: tuple[str, int] | None = None  # the plural's template, and the count

    def in_language(self, language: str) -> str:
        words = catalogue(language)
        if self.plural:
            template = words.ngettext(self.template, *self.plural)
        elif self.context:
            template = words.pgettext(self.context, self.template)
        else:
            template = words.gettext(self.template)
        return _fill(template, {key: translate(v, language) for key, v in self.values.items()})


class _Joined(Message):
    parts: list[str]
    separator: str

    def in_language(self, language: str) -> str:
        return _join([translate(part, language) for part in self.parts], self.separator, language)


def say(template: str, /, **values: Any) -> Message:
    """Fill `template` as `str.format` would. Values that are messages or errors translate too."""
    filled = {
        field[0]: _spelled(values[field[1]], field)
        for field in FIELD.finditer(template)
        if field[1]
    }
    return _message(template, filled)


def say_count(singular: str, plural: str, count: int, /, **values: Any) -> Message:
    """`say`, for English that changes with `count`, which is also a field. Both have the same."""
    message = say(singular if count == 1 else plural, count=count, **values)
    message.template, message.plural = singular, (plural, int(count))
    return message


def say_as(context: str, template: str, /, **values: Any) -> Message:
    """`say`, for an English text that has several senses."""
    message = say(template, **values)
    message.context = context
    return message


def joined(parts: Iterable[str], separator: str = " ") -> Message:
    """Sentences, lines ("\\n") or a list (", "), each part of which keeps its translation."""
    kept = list(parts)
    message = _Joined(separator.join(kept))
    message.parts, message.separator = kept, separator
    return message


def message_of(error: BaseException) -> str:
    """`str(error)`, still able to be translated if we worded it."""
    text = str(error)
    return next((arg for arg in error.args if isinstance(arg, Message) and arg == text), text)


def translate(message: str, language: str) -> str:
    """Text that is no `Message`, such as a user's name for a place, stays as it is."""
    if language == "en" or not isinstance(message, Message):
        return str(message)
    return message.in_language(language)


def recalled(english: str) -> str:
    """The message behind English that a store, a file or Prefect kept as plain text."""
    if isinstance(english, Message):
        return english
    for template, longest, pattern in _patterns():
        if longest in english and (found := re.fullmatch(pattern, english, re.DOTALL)):
            fields = [field[0] for field in FIELD.finditer(template) if field[1]]
            return _message(template, dict(zip(fields, map(recalled, found.groups()), strict=True)))
    return english


def note(message: Message) -> None:
    """Tell the user what was understood, left out or doubtful. The log holds the English."""
    import logging  # not before: `jmarain --help` imports this module

    logging.getLogger("jmarain").warning(message, stacklevel=2)


@cache
def catalogue(language: str) -> gettext.NullTranslations:
    return gettext.translation(DOMAIN, LOCALE, [language], fallback=True)


def _message(template: str, values: dict[str, str]) -> Message:
    message = Message(_fill(template, values))
    message.template, message.values = template, values
    return message


def _spelled(value: Any, field: re.Match[str]) -> str:
    _, conversion, spec = field.groups("")
    if conversion or spec:
        return f"{{0{conversion}{spec}}}".format(value)
    if isinstance(value, BaseException):
        return message_of(value)
    # An object's `__str__` may return a message, too.
    return value if isinstance(value, Message) else format(value)


def _fill(template: str, values: dict[str, str]) -> str:
    return FIELD.sub(lambda field: _BRACES.get(field[0]) or values[field[0]], template)


def _join(parts: list[str], separator: str, language: str) -> str:
    if language != "ja":
        return separator.join(parts)
    if separator == " ":  # Japanese leaves no space after its own full stop
        return "".join(part + " " * (not part.endswith("。")) for part in parts).removesuffix(" ")
    return {", ": "、", "; ": "；"}.get(separator, separator).join(parts)


@cache
def _patterns() -> list[tuple[str, str, str]]:
    """Each plain template, its longest piece and its pattern, the most telling first."""
    found = []
    for template in getattr(catalogue("ja"), "_catalog", ()):
        if isinstance(template, str) and _CONTEXT not in template:
            pieces = FIELD.sub(lambda field: _BRACES.get(field[0], "\0"), template).split("\0")
            # Fewer words than this could be a user's own name for something.
            if len("".join(pieces).split()) >= 3 or "). " in template:
                pattern = "(.*?)".join(map(re.escape, pieces))
                # A phrase's last field must not swallow the sentences that follow the phrase.
                if not pieces[-1] and not pieces[-2].endswith((". ", ": ")):
                    pattern += r"(?<!\.)"
                found.append((template, max(pieces, key=len), pattern))
    return sorted(found, key=lambda entry: -len(FIELD.sub("", entry[0])))
