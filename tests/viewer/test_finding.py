import pytest

from jmarain_core.errors import UsageError
from jmarain_core.viewer.finding import find

BASINS = ["白川", "白川支川 黒川", "緑川", "Kuma River", "53394547", "関東"]


@pytest.mark.parametrize(
    "typed",
    [
        "32度48分0秒 130度54分0秒",
        "32度48分0秒130度54分0秒",
        "北緯32.8 東経130.9",
        "北緯３２．８度、東経１３０．９度",
        "東経130.9北緯32.8",
        "32°48'00\"N 130°54'00\"E",
        "N32.8 E130.9",
        "32 48 0 130 54 0",
        "32 48 130 54",
        "32:48:00, 130:54:00",
        "324800 1305400",
        "32,8 130,9",
        "(130.9, 32.8)",
        "lat=32.8 lon=130.9",
        "緯度：32.8／経度：130.9",
        "4930-17-62",
        "49,301,762",
    ],
)
def test_a_position_however_it_is_written(typed):
    # 32.8 N and 130.9 E are the south and west edges of this cell.
    assert find(typed, BASINS) == {"cell": {"row": 1823, "col": 1032}}


@pytest.mark.parametrize(
    ("typed", "index"),
    [("白川", 0), ("黒川", 1), ("ｋｕｍａ", 3), ("kumariver", 3), ("53394547", 4), ("関東", 5)],
)
def test_a_basin_by_its_name_or_a_part_of_it(typed, index):
    assert find(typed, BASINS) == {"basin": index}


def test_a_region():
    assert find("九州", BASINS) == find("Kyushu", []) == {"box": (127.5, 29, 133.5, 35)}


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("51.5, 0.1", "Latitude 51.5, longitude 0.1 is outside the grid"),
        ("-32.8, 130.9", "Latitude -32.8, longitude 130.9 is outside the grid"),
        ("32.8 -130.9", "longitude -130.9 is outside the grid"),
        ("32.8S 130.9E", "No such place"),
        ("32.8N 130.9W", "No such place"),
        ("32度61分 130度54分", "No such place"),
        ("99394547", "Mesh 99394547 is outside the grid"),
        ("533945471", "The cell that holds it is 53394547"),
        ("川", "Several basins match: 白川, 白川支川 黒川, 緑川"),
        ("利根川", "No such place"),
        ("", "No such place"),
    ],
)
def test_each_mistake_has_its_own_message(typed, cause):
    with pytest.raises(UsageError, match=cause):
        find(typed, BASINS)
