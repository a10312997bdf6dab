"""Fonts that can write a text, on machines with and without Japanese ones."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager

from jmarain_core.extras import require
from jmarain_core.pictures.wording import Words, words_in

_JAPANESE = ("IPAexGothic", "Yu Gothic", "Meiryo", "MS Gothic", "Hiragino Sans", "Noto Sans CJK JP")


def text_style() -> dict[str, Any]:
    """The user's own font with a Japanese one behind it, and no meaning given to `$`."""
    return {"fontfamily": _families(), "parse_math": False}


def can_write(text: str) -> bool:
    fonts = [
        font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
        for family in _families()
    ]
    return all(any(font.get_char_index(ord(letter)) for font in fonts) for letter in text)


def writable_words(language: str) -> Words:
    words = words_in(language)
    if not can_write(words.title):
        require("plot", "Without a Japanese font, a Japanese caption", "matplotlib_fontja")
    return words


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
