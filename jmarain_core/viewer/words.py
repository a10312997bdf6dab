"""The entries of the catalogue that the page's scripts use, as language.js looks them up."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

from jmarain_core.language import catalogue

_TEXT = r'"(?:[^"\\\n]|\\.)*"'
_CALL = re.compile(rf"\bsay(As|Count)?\(\s*({_TEXT})(?:,\s*({_TEXT}))?")


def translations(scripts: Iterable[Path], language: str) -> dict[str, str]:
    """By the English, with any context and U+0004 before it. English itself needs none."""
    if language == "en":
        return {}
    words, found = catalogue(language), {}
    for script in scripts:
        for kind, *quoted in _CALL.findall(script.read_text("utf-8")):
            first, second = (json.loads(text or '""') for text in quoted)
            if kind == "As":
                found[f"{first}\x04{second}"] = words.pgettext(first, second)
            else:  # Japanese has one form for any count
                found[first] = words.ngettext(first, second, 2) if kind else words.gettext(first)
    return found
