"""Which language each kind of output is in.

Programs read piped output and saved files, so the system's language alone changes neither.
"""

import gettext
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from jmarain_core.errors import UsageError
from jmarain_core.language import DOMAIN, LANGUAGES, LOCALE, Language, say

_JAPANESE_ON_WINDOWS = 0x11
_flag: Language | None = None


def for_messages() -> Language:
    """Of standard error and --help."""
    return _asked_for() or _of_system()


def for_stdout() -> Language:
    return for_messages() if sys.stdout and sys.stdout.isatty() else for_files()


def for_files() -> Language:
    """Of pictures and pages."""
    return _asked_for() or "en"


@contextmanager
def speaking(flag: Language | None) -> Iterator[None]:
    """Use the language of --language, if it was given. click's own words follow."""
    global _flag
    domain, variable = gettext.textdomain(), os.environ.get("LANGUAGE")
    _flag = flag
    gettext.bindtextdomain(DOMAIN, LOCALE)
    gettext.textdomain(DOMAIN)
    os.environ["LANGUAGE"] = for_messages()
    try:
        yield
    finally:
        _flag = None
        gettext.textdomain(domain)
        if variable is None:
            del os.environ["LANGUAGE"]
        else:
            os.environ["LANGUAGE"] = variable


def named_by(text: str) -> Language | None:
    """The language of a name such as ja, ja_JP.UTF-8 or Japanese_Japan.932, if we speak it."""
    code = text.strip().lower().replace("-", "_").partition(".")[0].partition("_")[0]
    code = {"japanese": "ja", "english": "en"}.get(code, code)
    return next((language for language in LANGUAGES if language == code), None)


def check_variable() -> None:
    if (text := os.environ.get("JMARAIN_LANGUAGE", "").strip()) and not _asked_for():
        raise UsageError(say("JMARAIN_LANGUAGE is {text!r}. Set it to en or ja.", text=text))


def _asked_for() -> Language | None:
    return _flag or named_by(os.environ.get("JMARAIN_LANGUAGE", ""))


def _of_system() -> Language:
    # Read as text, since a server seldom has the locale itself installed.
    for name in ("LC_ALL", "LC_MESSAGES", "LANG"):
        if text := os.environ.get(name):
            return named_by(text) or "en"
    if sys.platform == "win32":
        import ctypes

        if ctypes.windll.kernel32.GetUserDefaultUILanguage() & 0x3FF == _JAPANESE_ON_WINDOWS:
            return "ja"
    return "en"
