import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jmarain_core.questions import sliding
from jmarain_core.questions.sliding import NO_WINDOW, greatest_sums


def plain_greatest(column, mark, length, ends):
    """In Python's integers, which cannot overflow."""
    windows = {end: column[end - length + 1 : end + 1] for end in ends if end >= length - 1}
    sums = {end: sum(window) for end, window in windows.items() if mark not in window}
    return max(((total, -end) for end, total in sums.items()), default=None)


@pytest.mark.parametrize(
    ("dtype", "amounts", "rows"),
    [
        (np.uint16, [0, 0, 0, 4], 40),  # ties
        (np.uint16, [32767], 256),  # the running sum wraps, and the longest window only just fits
        (np.uint16, [32768], 256),  # which this one does not
        (np.uint16, [65534, 65533], 300),
        (np.int64, [0, 10**6, -(10**6)], 40),
        (np.int64, [2**53, 2**53 + 1], 300),  # too large to carry a row even in 64 bits
    ],
)
@pytest.mark.parametrize("every", [1, 24])
def test_sums_and_their_earliest_ends(monkeypatch, dtype, amounts, rows, every):
    monkeypatch.setattr(sliding, "_CELLS", 3)
    series, mark = np.random.default_rng(rows).choice(amounts, (rows, 11)), np.iinfo(dtype).max
    series[:, 3:7] = series[rows // 2, 9] = series[::2, 10] = mark
    assert_as_plain(series.astype(dtype), [1, 2, 24, 256], range(rows % 7, rows, every))


@settings(max_examples=300)
@given(
    seed=st.integers(0, 10**6),
    rows=st.integers(1, 90),
    heaviest=st.sampled_from([1, 113, 2550, 8190, 8191, 32767, 65534]),
    wet=st.sampled_from([0, 0.03, 0.3, 1]),
    gappy=st.booleans(),
    lengths=st.lists(st.integers(1, 72), min_size=1, max_size=4, unique=True),
)
def test_dry_hours_and_sums_at_the_edge_of_their_bits(seed, rows, heaviest, wet, gappy, lengths):
    random = np.random.default_rng(seed)
    series = random.choice([0, 1, heaviest], (rows, 4)) * (random.random((rows, 1)) < wet)
    series[:, 1] = series[random.integers(rows), 1 + gappy] = 65535
    assert_as_plain(series.astype(np.uint16), lengths, range(random.integers(rows), rows))


def assert_as_plain(series, lengths, ends):
    found, mark = {}, np.iinfo(series.dtype).max
    for cells, sums, last in greatest_sums(np.array_split(series, 2), lengths, ends):
        for number, cell in zip(*np.nonzero(sums != NO_WINDOW), strict=True):
            found[lengths[number], cells.start + cell] = sums[number, cell], -last[number, cell]
    for length in lengths:
        for cell, column in enumerate(series.T.tolist()):
            assert found.get((length, cell)) == plain_greatest(column, mark, length, ends)
