import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from jmarain_core import GribError
from jmarain_core.grib.runlength import decode_runs, encode_runs
from tests.support.oracles import expand_codes


def packed(codes, bits):
    text = "".join(f"{code:0{bits}b}" for code in codes)
    text += "0" * (-len(text) % 8)
    return int(text, 2).to_bytes(len(text) // 8)


def decoded(data, bits, top, cells):
    return np.repeat(*decode_runs(data, bits, top, cells)).tolist()


def test_the_specifications_examples():
    codes = [3, 9, 12, 6, 4, 15, 2, 1, 0, 13, 12, 2, 3]
    expected = [3, 9, 9, 6, 4, 4, 4, 4, 4, 2, 1, 0, 0, 0, 0, 0, 0, 0, 0, 2, 3]
    assert decoded(packed(codes, 4), 4, 10, 21) == expected
    assert decoded(bytes.fromhex("00141c"), 8, 3, 6065) == [0] * 6065


@st.composite
def code_streams(draw):
    bits = draw(st.integers(2, 16))
    top = draw(st.integers(0, 2**bits - 2))
    digit = st.integers(top + 1, min(2**bits - 1, top + 40))
    run = st.tuples(st.integers(0, top), st.lists(digit, max_size=3 if bits < 6 else 2))
    runs = draw(st.lists(run, min_size=1, max_size=12))
    return [code for level, digits in runs for code in (level, *digits)], bits, top


@given(code_streams())
def test_any_code_stream_decodes_as_the_manual_says_and_survives_the_encoder(stream):
    codes, bits, top = stream
    cells = expand_codes(codes, bits, top)
    assume(len(codes) <= 2 * len(cells) and len(cells) < 200_000)
    levels, lengths = decode_runs(packed(codes, bits), bits, top, len(cells))
    assert np.repeat(levels, lengths).tolist() == cells
    assert decoded(encode_runs(levels, lengths, bits, top), bits, top, len(cells)) == cells


@pytest.mark.parametrize(
    ("codes", "cause"),
    [
        ([1, 12], "cover 9 cells, and the grid has 10"),
        ([1, 14], "cover 11 cells"),
        ([1, 13, 0], "cover 11 cells"),  # a whole octet is never padding
        ([13, 1], "no level before it"),
        ([1, *[255] * 20], "more than the grid"),
        ([1, 13, *[4] * 7, 5], "more than the grid"),
        ([1] * 100, "cannot describe"),
    ],
)
def test_runs_that_do_not_fill_the_grid_exactly_are_refused(codes, cause):
    with pytest.raises(GribError, match=cause):
        decode_runs(bytes(codes), 8, 3, 10)
