"""What GDAL needs done before and after it reads a Japanese user's file."""

import codecs
import json
import mmap
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jmarain_core.errors import UsageError
from jmarain_core.language import say
from jmarain_core.places import kml
from jmarain_core.tables.notes import about
from jmarain_core.text import decode, likely_encodings

_BLOCK = 2**24
_CP932 = ("sjis", "shiftjis", "xsjis", "ms932", "windows31j", "mskanji")
_DEPTHS = {"point": 0, "multipoint": 1, "linestring": 1, "multilinestring": 2}
_DEPTHS |= {"polygon": 2, "multipolygon": 3}


class Census(NamedTuple):
    """GDAL drops a misspelled feature, ring or part unannounced, so they are counted apart."""

    features: int = 0
    sound: Sequence[bool] = ()  # for each feature that GDAL will give


def prepare_text(name: str, file: Path, scratch: Path, layer: str | None) -> tuple[Path, Census]:
    """A JSON or KML file in UTF-8, and what it holds. `layer` is the folder wanted, if one is."""
    is_kml = file.suffix.lower() == ".kml"
    with file.open("rb") as stream:
        start = stream.read(4096)
    opening = start.lstrip(b"\xef\xbb\xbf\xff\xfe\0\x1e \t\r\n")
    if not opening.startswith(b"<" if is_kml else b"{"):
        problem = say("it is not {kind}. Export it again.", kind="KML" if is_kml else "GeoJSON")
        raise UsageError(about(name, problem))
    if is_kml or b"\0" in start or not _is_utf8(file):
        text = decode(file.read_bytes(), name).lstrip()
        file = scratch / f"recoded{file.suffix.lower()}"
        text = re.sub(r"^<\?xml[^>]*>", "", text)
        file.write_bytes((kml.in_few_folders(text) if is_kml and not layer else text).encode())
        if is_kml:
            return file, Census(kml.count_placemarks(name, text))
    return file, _json_census(name, file)


def _is_utf8(file: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with file.open("rb") as stream, suppress(UnicodeDecodeError):
        while block := stream.read(_BLOCK):
            decoder.decode(block)
        return True
    return False


def _json_census(name: str, file: Path) -> Census:
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        text = str(data, "latin-1")  # a byte for each character, whatever the names
    try:
        decoder = json.JSONDecoder(object_hook=_verdict, parse_float=bool, strict=False)
        found, end = decoder.raw_decode(text, text.index("{"))
        if text[end:].strip(" \t\r\n\0\x1a"):
            raise ValueError("more follows the first object")
    except RecursionError:
        raise UsageError(about(name, say("it is nested too deeply to be GeoJSON."))) from None
    except ValueError:  # GDAL forgives more, and names what it does not
        return Census(len(re.findall(r'(?i)"type"\s*:\s*"feature"', text)))
    return found if isinstance(found, Census) else Census(0, [found is not False])


def _verdict(members: dict[str, Any]) -> Census | bool | None:
    """Whether a feature or a geometry is well formed. Keeping nothing else spares memory."""
    kind = members.get("type")
    if isinstance(features := members.get("features"), list):
        return Census(len(features), [each for each in features if isinstance(each, bool)])
    if kind == "Feature":
        return members.get("geometry") is not False
    if kind == "GeometryCollection" and isinstance(parts := members.get("geometries"), list):
        return None if all(part is None for part in parts) else False
    if "coordinates" in members and "arcs" not in members:
        depth = _DEPTHS.get(str(kind).lower())
        return None if depth is not None and _is_nested(members["coordinates"], depth) else False
    return None


def _is_nested(item: Any, depth: int) -> bool:
    if not isinstance(item, list):
        return False
    if depth:
        return all(_is_nested(each, depth - 1) for each in item)
    return len(item) > 1 and isinstance(item[0], int) and isinstance(item[1], int)


def recode_fields(file: Path, fields: dict[str, Any]) -> dict[str, Any]:
    """A Shapefile's text, which was read as Latin-1, in the encoding that it has."""
    texts = {title: set(values) - {None} for title, values in fields.items() if values.dtype == "O"}
    words = [word.encode("latin-1") for word in set(fields).union(*texts.values())]
    words = sorted(word for word in words if not word.isascii())
    guesses = likely_encodings(b"\n".join(words))
    encodings = [*_declared(file), *guesses]
    # The first that reads whole; else the first that reads but for characters cut by the width.
    tries = [(each, whole) for whole in (True, False) for each in encodings]
    if any(len(word) > 9 for word in words):  # long enough to tell, and to have been cut
        tries = [(each, False) for each in encodings]
    for encoding, whole in tries:
        with suppress(UnicodeError):
            decoder = codecs.getincrementaldecoder(encoding)
            meant = {word.decode("latin-1"): decoder().decode(word, whole) for word in words}
            break
    else:
        meant = {word.decode("latin-1"): word.decode("cp932", "replace") for word in words}
    return {
        meant.get(title, title): np.array([meant.get(each, each) for each in values], object)
        if title in texts
        else values
        for title, values in fields.items()
    }


def _declared(file: Path) -> list[str]:
    """The encoding in a Shapefile's .cpg, if that names one."""
    for ending in (".cpg", ".CPG"):
        with suppress(OSError, LookupError, ValueError), file.with_suffix(ending).open("rb") as cpg:
            word = re.sub(r"[\W_]|ansi|oem", "", cpg.read(100).decode("ascii", "ignore").lower())
            word = "cp932" if word in _CP932 else re.sub(r"^(?:iso)?8859", "iso8859-", word)
            encoding = re.sub(r"^(?:windows)?(?=\d+$)", "cp", word)
            if b"ab".decode(encoding) == "ab":
                return [encoding]
    return []
