import numpy as np
import pytest

from jmarain_core.errors import UsageError
from jmarain_core.fields.window import Window, window_of
from jmarain_core.pictures.viewport import chosen_window, pool_into

# From RAV_GRIB: north, west, south, east.
REGIONS = [
    ("全国", "Japan", (47, 125.4, 24.8, 147.6)),
    ("北海道", "Hokkaidō", (46.5, 139, 39.5, 146)),
    ("東北", "tohoku", (42, 137, 36, 143)),
    ("関東", "KANTO", (39, 135, 32, 142)),
    ("近畿", "ｋｉｎｋｉ", (37, 131, 30, 138)),
    ("九州", "Kyūshū", (35, 127.5, 29, 133.5)),
    ("名瀬", "naze", (31, 126.5, 25, 132.5)),
    ("沖縄", " okinawa ", (31, 121.5, 22, 130.5)),
    ("全国（含沖縄）", "all", (47, 121.5, 21, 147.5)),
    ("全国(含沖縄)", "Japan with Okinawa", (47, 121.5, 21, 147.5)),
]


@pytest.mark.parametrize(("japanese", "english", "corners"), REGIONS)
def test_regions_by_either_name(japanese, english, corners):
    north, west, south, east = corners
    assert chosen_window(japanese) == chosen_window(english)
    assert chosen_window(english).box == pytest.approx((west, south, east, north))


def test_an_unknown_region_lists_the_known():
    with pytest.raises(UsageError, match=r"no region 'shikoku'.*kyushu \(九州\)"):
        chosen_window("shikoku")


@pytest.mark.parametrize("seed", range(10))
def test_each_pixel_takes_its_highest_cell_however_tiles_cut_it(seed):
    random = np.random.default_rng(seed)
    window = Window(range(150, 150 + random.integers(11, 60)), range(300, 345))
    cells = (random.random(window.shape) ** 12 * 10).astype(np.uint8)
    shape = [random.integers(1, side + 1) for side in window.shape]
    expected, pixels = np.zeros((2, *shape), np.uint8)
    for (row, col), value in np.ndenumerate(cells):
        pixel = tuple((2 * np.array([row, col]) + 1) * shape // (2 * np.array(cells.shape)))
        expected[pixel] = max(expected[pixel], value)

    parts = list(window.parts([(0, 1), (0, 2), (1, 1), (1, 2), (5, 5)]))
    for tile, part in parts:
        assert part.overlap(window_of(tile)) == part
        pool_into(pixels, window, part, cells[part.inside(window)])
    assert len(parts) == 4
    np.testing.assert_array_equal(pixels, expected)
