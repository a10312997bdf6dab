import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from jmarain_core.grib.message import Runs
from jmarain_core.ingest.tiling import cut_into_tiles, expand_tile

CELLS = 3360 * 2560
near_an_edge = st.builds(
    lambda segment, offset: segment * 160 + offset,
    st.one_of(st.integers(0, 40), st.integers(2550, 2570), st.integers(0, CELLS // 160)),
    st.integers(-2, 2) | st.integers(0, 159),
).filter(lambda cell: 0 < cell < CELLS)
values = st.sampled_from([65535, 65535, 65535, 0, 4, 2550])


@settings(max_examples=25)
@given(st.dictionaries(near_an_edge, values, max_size=30), values)
@example({}, 65535)
@example({CELLS - 1: 4}, 65535)
@example({5: 65535, 161: 65535}, 65535)
def test_tiles_equal_slices_of_the_whole_field(changes, first_value):
    starts = [0, *sorted(changes)]
    tenths = np.array([first_value, *map(changes.get, starts[1:])], np.uint16)
    lengths = np.diff([*starts, CELLS])
    field = np.repeat(tenths, lengths).reshape(21, 160, 16, 160)
    tiled = cut_into_tiles(Runs(tenths, lengths))
    assert list(tiled.spans) == [tuple(tile) for tile in np.argwhere((field != 65535).any((1, 3)))]
    for row, col in tiled.spans:
        blank, expanded = expand_tile([None, tiled], (row, col))
        assert np.array_equal(expanded, field[row, :, col])
        assert blank.min() == 65535
