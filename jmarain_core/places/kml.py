"""KML, whose folders GDAL takes for layers."""

import re
from typing import NamedTuple

from jmarain_core.errors import UsageError
from jmarain_core.language import note, say
from jmarain_core.tables.notes import about

# GDAL parses the whole file again for each layer that is read.
_FEW_FOLDERS = 4
_NOT_MARKUP = r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)"
_TAG = re.compile(
    rf"{_NOT_MARKUP}|<(?P<end>/)?(?P<prefix>\w+:|)(?P<tag>kml|Document|Folder|Placemark|Schema)"
    r"(?:\s[^<>]*?)?(?P<empty>/)?>",
    re.DOTALL,
)
_FIELD = re.compile(r"<(?:\w+:)?SimpleField\b[^<>]*?\bname=([\"'])(.*?)\1[^<>]*?(/?)>")
_SCHEMA_URL = re.compile(r"(<(?:\w+:)?SchemaData\b[^<>]*?\bschemaUrl=)([\"']).*?\2")


class _Parts(NamedTuple):
    root: re.Match[str]
    schemas: list[str]
    folders: list[list[str]]  # the placemarks of each, in the order that the folders open


def count_placemarks(name: str, text: str) -> int:
    text = re.sub(f"(?s){_NOT_MARKUP}", "", text)
    if wrong := re.search(r"<coordinates>[-+\d.,eE\s]*+([^<]{1,20})", text):
        problem = say("it has {text!r} among its coordinates. Export it again.", text=wrong[1])
        raise UsageError(about(name, problem))
    if re.search(r"<(\w+:)?NetworkLink\b", text):
        note(about(name, say("it links to other files, which were not read.")))
    return len(re.findall(r"(?i)<(?:\w+:)?Placemark\b", text))


def in_few_folders(text: str) -> str:
    """The same placemarks, in the order that reading folder after folder would give them."""
    parts = _parts(text)
    if not parts or len(parts.folders) <= _FEW_FOLDERS:
        return text
    prefix = parts.root["prefix"]
    # A layer takes its fields from one schema, so that one must have them all.
    fields = {
        found[2]: found[0] + f"</{prefix}SimpleField>" * (not found[3])
        for schema in parts.schemas
        for found in _FIELD.finditer(schema)
    }
    schema = f'<{prefix}Schema name="all" id="all">{"".join(fields.values())}</{prefix}Schema>'
    placemarks = (_SCHEMA_URL.sub(r'\1"#all"', each) for folder in parts.folders for each in folder)
    opening = [parts.root[0], f"<{prefix}Document>", schema * bool(fields)]
    return "".join([*opening, *placemarks, f"</{prefix}Document></{prefix}kml>"])


def _parts(text: str) -> _Parts | None:
    """None if the tags do not nest. GDAL then says what is wrong."""
    root, schemas, folders = None, list[str](), list[list[str]]()
    opened: list[tuple[re.Match[str], list[str]]] = []  # each tag, and its folder's placemarks
    for found in _TAG.finditer(text):
        if not found["tag"] or found["empty"]:
            continue
        root = root or found
        if not found["end"]:
            if not opened or found["tag"] in ("Document", "Folder"):
                folders.append([])
                opened.append((found, folders[-1]))
            else:
                opened.append((found, opened[-1][1]))
            continue
        if not opened or opened[-1][0]["tag"] != found["tag"]:
            return None
        start, placemarks = opened.pop()
        if found["tag"] in ("Placemark", "Schema"):
            kept = placemarks if found["tag"] == "Placemark" else schemas
            kept.append(text[start.start() : found.end()])
    return _Parts(root, schemas, folders) if root and root["tag"] == "kml" and not opened else None
