import numpy as np

from jmarain_core.grib import operations


def test_sites_are_counted_from_the_least_significant_end():
    words = (
        0b11 | 0b10 << 12 | 0b01 << 42 | 0b01 << 44 | 0b11 << 48,
        0b11 << 50,
        1 | 1 << 19 | 1 << 63,
    )
    states = operations.radar_states(words)
    assert len(states) == 22 + 26
    assert {name: state for name, state in states.items() if state != "no report"} == {
        "札幌": "not operating",
        "東京": "no echo",
        "沖縄SP": "echo",
        "八重岳": "not operating",
    }
    outages = operations.outages(np.array([words], np.uint64))
    assert [name for name in outages if outages[name][0]] == ["札幌", "八重岳"]
    assert operations.input_states(words) == {
        "アメダス": "used",
        "他レーダー": "not used",
        "他雨量計": "reserved code 3",
    }
    gauges = operations.gauges_used(words)
    assert [name for name in gauges if gauges[name]] == ["アメダス", "秋田", "沖縄"]
