import numpy as np
import pytest
from PIL import ImageColor

from jmarain_core.errors import UsageError
from jmarain_core.pictures.colours import DRY, FIRST_RAIN, RAIN, UNKNOWN, scale_for
from tests.support import storm


def test_colours_and_breaks_are_jmas():
    assert [ImageColor.getrgb(colour) for colour in RAIN] == storm.COLOURS
    assert scale_for(1).breaks == storm.HOURLY_BREAKS
    assert scale_for(24).breaks == storm.DAILY_BREAKS


def test_a_break_belongs_to_the_colour_above_it():
    tenths = np.array([0, 65535, 4, 9, 10, 49, 50, 799, 800, 65534], np.uint16)
    expected = [DRY, UNKNOWN, *(FIRST_RAIN + np.array([0, 0, 1, 1, 2, 6, 7, 7]))]
    assert scale_for(1).classify_tenths(tenths).tolist() == expected


def test_tenths_added_as_floats_reach_their_break():
    almost = np.cumsum([0.1] * 10)[-1:]
    assert almost < 1
    assert scale_for(1).classify(almost) == FIRST_RAIN + 1


def test_longer_periods_get_higher_breaks():
    tops = [scale_for(hours).breaks[-1] for hours in (1, 3, 12, 24, 72, 744, 2000, 8784, 87600)]
    assert tops == sorted(set(tops))


@pytest.mark.parametrize(
    "breaks",
    [[1, 2, 3], [0, 1, 2, 3, 4, 5, 6], [1, 2, 3, 3, 4, 5, 6], [1, 2, 3, 4, 5, 6, np.nan]],
)
def test_unusable_breaks_are_refused(breaks):
    with pytest.raises(UsageError, match="seven rising amounts"):
        scale_for(1, breaks)
