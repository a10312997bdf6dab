"""The named regions of RAV_GRIB, the viewer on JMA's discs."""

import re
import unicodedata
from typing import NamedTuple

from jmarain_core.errors import UsageError
from jmarain_core.language import joined, say

Box = tuple[float, float, float, float]  # west, south, east, north


class Region(NamedTuple):
    name: str
    english: str
    japanese: str
    box: Box


REGIONS = (
    Region("all", "Japan with Okinawa", "全国（含沖縄）", (121.5, 21, 147.5, 47)),
    Region("japan", "Japan", "全国", (125.4, 24.8, 147.6, 47)),
    Region("hokkaido", "Hokkaido", "北海道", (139, 39.5, 146, 46.5)),
    Region("tohoku", "Tohoku", "東北", (137, 36, 143, 42)),
    Region("kanto", "Kanto", "関東", (135, 32, 142, 39)),
    Region("kinki", "Kinki", "近畿", (131, 30, 138, 37)),
    Region("kyushu", "Kyushu", "九州", (127.5, 29, 133.5, 35)),
    Region("naze", "Naze", "名瀬", (126.5, 25, 132.5, 31)),
    Region("okinawa", "Okinawa", "沖縄", (121.5, 22, 130.5, 31)),
)
ALL_JAPAN = REGIONS[0].box


def region_box(name: str) -> Box:
    """Find a region by any of its names, whatever the case, width, brackets or macrons."""
    for region in REGIONS:
        if _bare(name) in map(_bare, (region.name, region.english, region.japanese)):
            return region.box
    known = joined((f"{region.name} ({region.japanese})" for region in REGIONS), ", ")
    raise UsageError(
        say("There is no region {name!r}. Give a box, or one of: {known}.", name=name, known=known)
    )


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())
