"""Fonts that can write a text, on machines with and without Japanese ones."""

import unicodedata
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.textpath import text_to_path

from jmarain_core.errors import UsageError
from jmarain_core.extras import require
from jmarain_core.language import LANGUAGES, say

_JAPANESE = ("IPAexGothic", "Yu Gothic", "Meiryo", "MS Gothic", "Hiragino Sans", "Noto Sans CJK JP")
_GETA = "〓"
_MOST_LETTERS = 80


def text_style() -> dict[str, Any]:
    """The user's own font with a Japanese one behind it, and no meaning given to `$`."""
    return {"fontfamily": _families(), "parse_math": False}


def can_write(text: str) -> bool:
    fonts = [
        font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
        for family in _families()
    ]
    return all(any(font.get_char_index(ord(letter)) for font in fonts) for letter in text)


def check_language(language: str) -> None:
    """Refuse a language that pictures do not have, or that no font here can write."""
    if language not in LANGUAGES:
        raise UsageError(
            say("There are no captions in {language!r}. Give en or ja.", language=language)
        )
    if language == "ja" and not can_write("解析雨量"):
        require("plot", say("Without a Japanese font, a Japanese caption"), "matplotlib_fontja")


def drawable_name(name: object, fallback: str = "", ems: float = 24) -> str:
    """A user's name for something, as one line that the fonts can write within so many ems.

    A letter that no font has becomes 〓, as in Japanese print. If that leaves too little to
    recognise, the answer is `fallback`.
    """
    words = unicodedata.normalize("NFKC", str(name)).split()
    text = " ".join(filter(None, ("".join(filter(_is_visible, word)) for word in words)))
    if unknown := {letter for letter in set(text) if not can_write(letter)}:
        if 2 * sum(map(text.count, unknown)) > len(text) or not can_write(_GETA):
            return fallback
        text = text.translate(dict.fromkeys(map(ord, unknown), _GETA))
    shown, kept = text, min(len(text), _MOST_LETTERS)
    while len(shown) > _MOST_LETTERS or (kept and _ems(shown) > ems):
        # Long names tend to differ at their ends, so the middle goes.
        kept -= 1
        shown = f"{text[: kept - kept // 3]}…{text[len(text) - kept // 3 :]}"
    return shown


def _is_visible(letter: str) -> bool:
    is_control = unicodedata.category(letter) in ("Cc", "Cf")
    return not is_control and "VARIATION SELECTOR" not in unicodedata.name(letter, "")


def _ems(text: str) -> float:
    font = font_manager.FontProperties(family=_families(), size=1)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def _families() -> list[str]:
    return [*mpl.rcParams["font.family"], *_japanese_family()]


@cache
def _japanese_family() -> list[str]:
    # Importing matplotlib_fontja would change the font of every plot in the user's program.
    if (package := find_spec("matplotlib_fontja")) and package.origin:
        for path in Path(package.origin).parent.glob("fonts/*.ttf"):
            font_manager.fontManager.addfont(path)
    installed = set(font_manager.get_font_names())
    return [family for family in _JAPANESE if family in installed][:1]
