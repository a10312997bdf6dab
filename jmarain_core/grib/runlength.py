"""Run-length packing, template 5.200.

A code up to V is a level. The codes above V that follow it are the digits of its repeat count,
least significant first, in base 2**N - 1 - V. A digit is code - V - 1; the run is the count plus 1.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmarain_core.errors import GribError
from jmarain_core.grib.framing import COPY_AGAIN
from jmarain_core.language import say

Codes = NDArray[np.unsignedinteger[Any]]
Lengths = NDArray[np.int64]


def decode_runs(data: memoryview | bytes, bits: int, top: int, cells: int) -> tuple[Codes, Lengths]:
    """Return each run's level and length. The lengths add up to `cells`."""
    # A run of one cell needs one code; twice that allows for an encoder that writes zero digits.
    if not 0 < len(data) * 8 // bits <= 2 * cells + 8:
        raise _fault(
            say(
                "{size:,} bytes of codes cannot describe {cells:,} cells",
                size=len(data),
                cells=cells,
            )
        )
    codes = _unpack(data, bits)
    is_digit = codes > top
    if is_digit[0]:
        raise _fault(say("the first code is a repeat count with no level before it"))
    starts = np.flatnonzero(~is_digit)

    # Nearly all runs have one digit or none, so the first digit is read for every run at once.
    following = np.append(codes[1:], codes.dtype.type(0)).take(starts)
    lengths = np.maximum(following.astype(np.int64) - top, 1)
    _add_higher_digits(lengths, codes, is_digit, starts, top, (1 << bits) - 1 - top, cells)

    levels = codes.take(starts)
    excess = int(lengths.sum()) - cells
    # The zero bits that fill the last octet read as single missing cells.
    if 0 < excess <= (7 - len(data) * 8 % bits) // bits and not codes[-excess:].any():
        return levels[:-excess], lengths[:-excess]
    if excess:
        raise _fault(
            say(
                "the runs cover {covered:,} cells, and the grid has {cells:,}",
                covered=cells + excess,
                cells=cells,
            )
        )
    return levels, lengths


def _add_higher_digits(
    lengths: Lengths,
    codes: Codes,
    is_digit: NDArray[np.bool_],
    starts: NDArray[np.intp],
    top: int,
    base: int,
    cells: int,
) -> None:
    positions = np.flatnonzero(is_digit[1:] & is_digit[:-1]) + 1
    positions = positions[codes[positions] > top + 1]  # a zero digit adds nothing
    runs = np.searchsorted(starts, positions) - 1
    places = positions - starts[runs] - 1
    # In floats, which are exact far beyond any grid and cannot wrap round.
    powers = float(base) ** np.arange(33)
    amounts = (codes[positions] - (top + 1.0)) * powers.take(places, mode="clip")
    if amounts.sum() > cells:
        raise _fault(say("the runs cover more than the grid's {cells:,} cells", cells=cells))
    np.add.at(lengths, runs, amounts.astype(np.int64))


def _unpack(data: memoryview | bytes, bits: int) -> Codes:
    octets = np.frombuffer(data, np.uint8)
    if bits == 8:
        return octets
    count = octets.size * 8 // bits
    widened = np.zeros((count, 16), np.uint8)
    widened[:, 16 - bits :] = np.unpackbits(octets, count=count * bits).reshape(count, bits)
    return np.packbits(widened).view(">u2").astype(np.uint16)


def _fault(problem: str) -> GribError:
    return GribError(say("{problem} (section 7). {remedy}", problem=problem, remedy=COPY_AGAIN))


def encode_runs(levels: Codes, lengths: Lengths, bits: int, top: int) -> bytes:
    base = (1 << bits) - 1 - top
    if base < 0:
        raise ValueError(f"level {top} does not fit a code of {bits} bits")
    if base < 2:  # no digits to count with, so every cell is spelled out
        levels, lengths = np.repeat(levels, lengths), np.ones(lengths.sum(), np.int64)
    columns, present = [levels.astype(np.int64)], [np.ones(levels.size, bool)]
    count = lengths - 1
    while count.any():
        present.append(count > 0)
        count, digit = np.divmod(count, base)
        columns.append(digit + top + 1)
    codes = np.column_stack(columns)[np.column_stack(present)].astype(">u2")
    return np.packbits(np.unpackbits(codes.view(np.uint8)).reshape(-1, 16)[:, -bits:]).tobytes()
