"""Text as Japanese Windows saves it and as people type it."""

import codecs
import re
import unicodedata
from pathlib import Path

from jmarain_core.errors import UsageError, describe_fault
from jmarain_core.language import say

# These patterns are compiled when first used, since every command imports this module.
# Much EUC-JP is also valid CP932, as half-width kana that spell nothing.
_NOT_KANA = (
    r"[\ue000-\uf8ff]|(?<![ｳｶ-ﾄﾊ-ﾎ])ﾞ|(?<![ﾊ-ﾎ])ﾟ|(?<![ｷｼﾁﾆﾋﾐﾘﾃﾌﾞﾟ])[ｬ-ｮ]|(?<![ｦ-ﾟ])[ｧ-ｫｯﾝ]"
    r"|(?<![ｲｳｷ-ｽﾁ-ﾄﾌﾞ])[ｧ-ｫ]|[｡､ｦ][ｦ-ﾟ]|[ｦ-ﾟ][一-龠]|[一-龠][ｦ-ﾟ]"
)
_DIGITS = str.maketrans("〇一二三四五六七八九", "0123456789")
_UNBROKEN = r"\s*[（「]*(?:\[\w+\]|[!-~]+|\S)[、。，）」：；ーゃゅょっャュョッ]*"


def describe_size(size: int) -> str:
    return f"{size / 2**30:g} GB" if size >= 2**30 else f"{size / 2**20:g} MB"


def read_bytes(path: Path, limit: int, name: str, remedy: str) -> bytes:
    """A whole file, or a pipe, of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise UsageError(
            say("{name}: {cause}. {remedy}", name=name, cause=describe_fault(error), remedy=remedy)
        ) from None
    if len(data) > limit:
        raise UsageError(
            say(
                "{name}: it is over {limit}, the limit. {remedy}",
                name=name,
                limit=describe_size(limit),
                remedy=remedy,
            )
        )
    return data


def decode(data: bytes, name: str) -> str:
    """Text in any encoding that Notepad, Excel or an old Unix program writes, with \\n for EOL."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif data.rstrip(b"\0").count(0) > len(data) / 10:  # UTF-16 without its mark
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    else:
        encodings = likely_encodings(data)
    readable = 0
    for encoding in encodings:
        try:
            text = data.decode(encoding).replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
            return text.replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeDecodeError as error:
            readable = max(readable, error.start)
    line = data.count(b"\n", 0, readable) + 1
    raise UsageError(
        say(
            "{name}, line {line}: the text is not UTF-8, UTF-16 or CP932, nor EUC-JP. Save it "
            "as UTF-8.",
            name=name,
            line=line,
        )
    )


def likely_encodings(data: bytes) -> list[str]:
    """The encodings to try on unmarked text, in order."""
    # Digits and commas are no part of a character in either, and most of a table.
    sample = re.sub(rb"[\0-\x3f]+", b" ", data[: 2**20])
    if re.search(_NOT_KANA, sample.decode("cp932", "ignore")):
        return ["utf-8", "euc-jp", "cp932"]
    return ["utf-8", "cp932", "euc-jp"]


def plain(text: str) -> str:
    """Half-width, and without what makes Excel keep a number as text."""
    text = unicodedata.normalize("NFKC", text).replace("\u200b", "").strip().lstrip("'")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def in_digits(text: str) -> str:
    """Write kanji numerals, such as 二十六 or 二〇一四, as digits."""
    return re.sub(
        "([二三四五六七八九]?)十([一二三四五六七八九]?)",
        lambda tens: (tens[1] or "1") + (tens[2] or "0"),
        text,
    ).translate(_DIGITS)


def display_width(text: str) -> int:
    """The columns that text takes in a terminal, where a kanji takes two."""
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in text)


def wrapped(text: str, width: int) -> list[str]:
    """Lines of at most `width` columns. Japanese breaks anywhere but before its closing marks."""
    lines, line, used = [], "", 0
    for word in re.findall(_UNBROKEN, text):
        used += display_width(word)
        if line and used <= width:
            line += word
        else:
            lines += [line] * bool(line)
            line = word.lstrip()
            used = display_width(line)
    return [*lines, line] if line else lines
