"""Which radars and gauge networks went into an analysis: section 4, octets 59-82."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmarain_core.language import say, say_as

# Each list starts at its word's least significant end.
_JMA_RADARS = """札幌 釧路 函館 仙台 秋田 新潟 東京 長野 静岡 福井 名古屋 大阪 松江 広島 室戸岬 福岡
    種子島 名瀬 沖縄 石垣島 名瀬SP 沖縄SP""".split()  # noqa: SIM905
_OTHER_INPUTS = ["アメダス", "他レーダー", "他雨量計"]
_MINISTRY_RADARS = """ピンネシリ 乙部岳 霧裏山 函岳 物見山 白鷹山 西岳 宝達山 薬師岳 聖高原 赤城山
    三ッ峠 大楠山 高鈴山 御在所 蛇峠 深山 城ヶ森山 羅漢山 大和山 明神山 高城山 釈迦岳 国見山 五島
    八重岳""".split()  # noqa: SIM905
_PREFECTURES = """北海道 青森 秋田 岩手 宮城 山形 福島 茨城 栃木 群馬 埼玉 東京 千葉 神奈川 長野
    山梨 静岡 愛知 岐阜 三重 新潟 富山 石川 福井 滋賀 京都 大阪 兵庫 奈良 和歌山 岡山 広島 島根 鳥取
    徳島 香川 愛媛 高知 山口 福岡 大分 長崎 佐賀 熊本 宮崎 鹿児島 沖縄""".split()  # noqa: SIM905
_GAUGE_BITS = {
    **dict(enumerate(["アメダス", "水管理・国土保全局", "道路局"])),
    **dict(enumerate(_PREFECTURES, start=17)),
}
# name -> (word, position of its two bits)
_RADAR_BITS = {
    name: (word, 2 * index)
    for word, names in enumerate((_JMA_RADARS, _MINISTRY_RADARS))
    for index, name in enumerate(names)
}

_NOT_OPERATING = 3
_RADAR_STATES = (say("no report"), say("echo"), say("no echo"), say("not operating"))
_INPUT_STATES = (
    say_as("input", "not used"),
    say_as("input", "used"),
    *(say("reserved code {code}", code=code) for code in (2, 3)),
)


def radar_states(words: Sequence[int]) -> dict[str, str]:
    return {
        name: _RADAR_STATES[int(words[word]) >> shift & 3]
        for name, (word, shift) in _RADAR_BITS.items()
    }


def input_states(words: Sequence[int]) -> dict[str, str]:
    return {
        name: _INPUT_STATES[int(words[0]) >> 2 * index & 3]
        for index, name in enumerate(_OTHER_INPUTS, start=len(_JMA_RADARS))
    }


def gauges_used(words: Sequence[int]) -> dict[str, bool]:
    return {name: bool(int(words[2]) >> bit & 1) for bit, name in _GAUGE_BITS.items()}


def outages(words: NDArray[np.uint64]) -> dict[str, NDArray[Any]]:
    """For each radar, whether it was not operating in each row of three words.

    "No report" is common, and is no outage.
    """
    return {
        name: words[:, word] >> np.uint64(shift) & np.uint64(3) == _NOT_OPERATING
        for name, (word, shift) in _RADAR_BITS.items()
    }
