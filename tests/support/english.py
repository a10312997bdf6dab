"""Finds English sentences in what a Japanese user is shown."""

import re
import sys

_CODE = re.compile(r"`[^`\n]*`|^\s*jmarain .*|'jmarain [^']*'|^使い方.*", re.MULTILINE)
_PROSE = re.compile(
    r"(?<![\w./\\-])(?:(?:[A-Z]?[a-z]+,? ){2,}[a-z]+|(?:the|of|and|or|is|not|to|from|with)(?= ))"
    r"(?![\w/\\-])"
)


def english_in(text):
    return _PROSE.findall(_CODE.sub("", text))


def on_a_japanese_system(monkeypatch):
    """Windows has no such variables, and is asked for its display language."""
    for name in ("JMARAIN_LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.delenv(name, raising=False)
    if sys.platform != "win32":
        monkeypatch.setenv("LANG", "ja_JP.UTF-8")
