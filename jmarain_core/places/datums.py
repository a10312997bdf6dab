"""Datums and coordinate systems as they are named in Japan, and the shift from the Tokyo datum."""

import re
from typing import Any

import numpy as np

from jmarain_core.grid import EPSG
from jmarain_core.text import in_digits, plain

TOKYO, JGD2000, JGD2011 = 4301, 4612, EPSG

# 日本測地系2000 and 2011 are not the Tokyo datum, so they are looked for first.
DATUM_WORDS = re.compile(
    r"(?P<jgd2000>(?:日本測地系|測地成果|jgd)\(?(?:jgd)?2000|epsg:?4612)"
    r"|(?P<jgd2011>(?:日本測地系|測地成果|jgd)\(?(?:jgd)?20(?:11|24)|(?:世界|新日本|新)(?:測地|座標)系?"
    r"|jgd|wgs(?:19)?84|grs80|epsg:?(?:6668|4326))"
    r"|(?P<tokyo>(?:旧?日本|旧|東京)測地系?|旧座標系?|tokyo(?:datum|97)|(?<=\()(?:tokyo|tky)(?=\))"
    r"|bessel|ベッセル|epsg:?4301)"
)
_CODES = {"jgd2000": JGD2000, "jgd2011": JGD2011, "tokyo": TOKYO}
# Enough where nothing but a datum can be meant.
_SHORT = dict.fromkeys(("旧", "日本", "旧日本", "東京", "tokyo", "tky", "4301"), TOKYO) | (
    dict.fromkeys(("新", "世界", "world", "wgs", "6668", "4612", "4326"), JGD2011)
)
_FIRST_ZONE = {JGD2011: 6669, JGD2000: 2443, TOKYO: 30161}
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix".split()  # noqa: SIM905

# Equatorial radius and squared eccentricity.
_BESSEL, _GRS80 = (6377397.155, 0.006674372231802), (6378137.0, 0.006694380022901)
_TOKYO_TO_JGD = (-146.414, 507.337, 680.507)  # metres, between the ellipsoids' centres


def datums_in(text: str) -> set[int]:
    """The EPSG codes of the datums that a title or a remark mentions."""
    return {_CODES[str(match.lastgroup)] for match in DATUM_WORDS.finditer(_key(text))}


def is_tokyo(name: str) -> bool | None:
    """Whether the name of a datum is the Tokyo datum's. None if it cannot be told."""
    found = {_SHORT[_key(name)]} if _key(name) in _SHORT else datums_in(name)
    return None if not found or (TOKYO in found and len(found) > 1) else TOKYO in found


def japanese_system(name: str) -> int | None:
    """The EPSG code for a name such as 日本測地系, 第Ⅲ系 or JGD2000 平面直角座標系3系."""
    key = in_digits(_key(name))
    if re.fullmatch(r"epsg:\d+", key):
        return None
    found = datums_in(name) or {TOKYO if key.startswith("旧") else JGD2011}
    if TOKYO in found and len(found) > 1:
        return None
    datum = min(found)  # 世界測地系(JGD2000) is JGD2000
    rest = re.sub(r"^旧|平面直角(座標)?系?|公共座標系?|[()/・,]", "", DATUM_WORDS.sub("", key))
    if not rest:
        return datum if datums_in(name) and not re.search("平面|公共", key) else None
    if match := re.fullmatch(r"系?第?(\d\d?|[ivx]+)系?", rest):
        zone = _ROMAN.index(match[1]) + 1 if match[1] in _ROMAN else match[1]
        if re.search("系|平面", key) and str(zone).isdigit() and 1 <= int(zone) <= len(_ROMAN):
            return _FIRST_ZONE[datum] + int(zone) - 1
    return None


def from_tokyo(lon: Any, lat: Any) -> tuple[Any, Any]:
    """Degrees in the Tokyo datum to JGD2011, through geocentric coordinates."""
    (radius, e2), east, north = _BESSEL, np.radians(lon), np.radians(lat)
    normal = radius / np.sqrt(1 - e2 * np.sin(north) ** 2)
    x = normal * np.cos(north) * np.cos(east) + _TOKYO_TO_JGD[0]
    y = normal * np.cos(north) * np.sin(east) + _TOKYO_TO_JGD[1]
    z = normal * (1 - e2) * np.sin(north) + _TOKYO_TO_JGD[2]
    radius, e2 = _GRS80
    for _ in range(3):  # each round is over a hundred times nearer: from 500 m to under 1 mm
        normal = radius / np.sqrt(1 - e2 * np.sin(north) ** 2)
        north = np.arctan2(z + e2 * normal * np.sin(north), np.hypot(x, y))
    return np.degrees(np.arctan2(y, x)), np.degrees(north)


def _key(text: str) -> str:
    return re.sub(r"[\s_-]", "", plain(text).lower().replace("[", "(").replace("]", ")"))
