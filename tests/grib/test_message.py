import hashlib
import random
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from jmarain_core import GribError
from jmarain_core.errors import OtherProductError
from jmarain_core.grib import encode_message, read_messages
from jmarain_core.grib.encoder import USUAL_TABLE
from jmarain_core.grib.header import Grid
from tests.support.oracles import eccodes_tenths, section_offsets, with_octets

END = datetime(2014, 1, 14, 17, 30, tzinfo=UTC)
SMALL = Grid(30, 40, 10_000_000, -20_000_000, -19_000_000, 19_000_000)
LEVELS = np.random.default_rng(1).integers(0, 99, (30, 8)).repeat(5, axis=1).astype(np.uint8)
GOOD = encode_message(LEVELS, END, grid=SMALL)
WGRIB2_HASHES = {
    "20210817090000": "e2c6f53459563b2b7e6e7d219d81ccf07f4509d9ede69065cf1b1c0e2e6a8e95",
    "20161121010000": "2de6d2047a84fd8433a16e9d3afd7ec91a8f252ac365a107420aec06be56ecfa",
}


def tenths_of(data):
    (message,) = read_messages(data)
    return message.tenths()


@pytest.mark.parametrize("stamp", WGRIB2_HASHES)
def test_real_analyses_agree_with_wgrib2_and_eccodes_and_encode_to_the_same_bytes(shared, stamp):
    data = next((shared / "data").glob(f"*{stamp}*")).read_bytes()
    (message,) = read_messages(data)
    header, tenths = message.header, message.tenths()
    assert hashlib.sha256(tenths.astype("<u2")).hexdigest() == WGRIB2_HASHES[stamp]
    assert np.array_equal(tenths, *eccodes_tenths([data]))
    assert f"{header.end:%Y%m%d%H%M%S}" == stamp

    level_of = np.zeros(65536, np.uint8)
    level_of[list(header.packing.table)] = np.arange(1, len(header.packing.table) + 1)
    options = {"table": header.packing.table, "operations": header.operations}
    assert encode_message(level_of[tenths], header.end, **options) == data


@pytest.mark.parametrize("pattern", ["*FH01-06*", "*Psw*"])
def test_other_real_products_are_told_from_damage(shared, pattern):
    with pytest.raises(OtherProductError, match="another product"):
        read_messages(next((shared / "data").glob(pattern)).read_bytes())


def test_generated_fields_agree_with_eccodes():
    shape = (3360, 2560)
    one_long_run = np.full(shape, 7, np.uint8)
    one_long_run[0, 0], one_long_run[-1, -1] = 0, 98
    no_repeats = (np.arange(1200) % 99).astype(np.uint8).reshape(30, 40)
    cases = {
        "all missing": (np.zeros(shape, np.uint8), {}),
        "all dry": (np.ones(shape, np.uint8), {}),
        "one long run": (one_long_run, {}),
        "no repeats": (no_repeats, {"grid": SMALL}),
        "short table": (LEVELS % 4, {"grid": SMALL, "table": (0, 4, 250)}),
        "wide codes": (LEVELS, {"grid": SMALL, "code_bits": 16}),
    }
    messages = [encode_message(levels, END, **options) for levels, options in cases.values()]
    for name, data, expected in zip(cases, messages, eccodes_tenths(messages), strict=True):
        levels, options = cases[name]
        table = np.array([65535, *options.get("table", USUAL_TABLE)], np.uint16)
        assert np.array_equal(expected, table[levels]), name
        assert np.array_equal(tenths_of(data), expected), name


def test_what_the_manual_calls_variable_is_read_from_the_file():
    options = {"minutes": 180, "production_status": 1, "operations": (2**64 - 1, 2, 3)}
    data = encode_message(LEVELS % 3, END, grid=SMALL, table=(1, 7), code_bits=5, **options)
    assert data[section_offsets(data)[4] + 18 :][:4] == bytes.fromhex("800000b4")
    header = read_messages(data)[0].header
    assert (header.start, header.end) == (END - timedelta(hours=3), END)
    assert (header.production_status, header.operations) == (1, (2**64 - 1, 2, 3))
    lats, lons = header.grid.centres()
    assert lats.tolist() == list(range(10, -20, -1))
    assert lons.tolist() == list(range(-20, 20))


@pytest.mark.parametrize(("scale", "entry", "tenths"), [(0, 3, 30), (2, 120, 12), (-1, 2, 200)])
def test_the_decimal_scale_is_applied(scale, entry, tenths):
    field = np.ones((30, 40), np.uint8)
    unused = 32767  # which tenths could not hold, at any of these scales
    data = encode_message(field, END, grid=SMALL, table=(entry, unused), scale=scale)
    assert (tenths_of(data) == tenths).all()


def test_headings_padding_section_2_and_joined_messages_are_read():
    at = section_offsets(GOOD)[3]
    local = GOOD[:at] + b"\0\0\0\x07\x02hi" + GOOD[at:]
    local = with_octets(local, 0, 9, len(local).to_bytes(8))
    heading = b"\x01\r\r\n123\r\r\nYEXA60 RJTD 141730\r\r\n"
    messages = read_messages(heading + GOOD + b"\0" * 3000 + heading + local + b"\r\r\n\x03")
    assert [np.array_equal(m.tenths(), tenths_of(GOOD)) for m in messages] == [True, True]
    assert messages[0].sha256() == hashlib.sha256(GOOD).hexdigest()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"hello", "no GRIB message"),
        (GOOD[:12], "ends after 12 bytes"),
        (GOOD[:200], f"ends after 200 of {len(GOOD)} bytes"),
        (GOOD[:-4] + b"\0" * 4, "end mark"),
        (GOOD + b"XRIB" + GOOD[4:] * 3, "no GRIB message"),
        (with_octets(GOOD, 3, 1, b"\xff"), "section at byte 37 claims"),
        (with_octets(GOOD, 3, 5, b"\x05"), "section 5 follows section 1"),
        (with_octets(GOOD, 1, 15, b"\x0d"), r"implausible \(section 1"),
        (with_octets(GOOD, 3, 13, b"\0\x1e"), "template 3.30"),
        (with_octets(GOOD, 3, 31, b"\x7f"), "limit of 50,000,000 cells"),
        (with_octets(GOOD, 3, 10, b"\x01"), "claims 1,025 cells"),
        (with_octets(GOOD, 3, 72, b"\x40"), r"scan order.*section 3, octet 72"),
        (with_octets(GOOD, 4, 18, b"\x09"), "time unit 9"),
        (with_octets(GOOD, 4, 19, b"\0"), "times disagree"),
        (with_octets(GOOD, 5, 10, b"\0\0"), "template 5.0"),
        (with_octets(GOOD, 5, 12, b"\0"), "0 bits wide"),
        (with_octets(GOOD, 5, 13, b"\0\x63"), "level 99 is beyond the table of 98"),
        (with_octets(GOOD, 5, 15, b"\x01\0"), "section 5 has 213 octets where 529"),
        (with_octets(GOOD, 5, 17, b"\x02"), "0.04 mm, which tenths"),
        (with_octets(GOOD, 5, 20, b"\x80\x04"), "-0.4 mm, which tenths"),
        (with_octets(GOOD, 6, 6, b"\0"), "bitmap"),
        (with_octets(GOOD, 7, 7, b"\xff"), r"runs cover.*section 7"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_says_what_is_wrong_and_where(data, cause):
    with pytest.raises(GribError, match=cause):
        tenths_of(data)


def test_mutated_messages_decode_or_give_the_decoders_own_error():
    rng, outcomes = random.Random(2014), {"decoded": 0, "refused": 0}
    for _ in range(8000):
        data = bytearray(GOOD)
        for _ in range(rng.choice((1, 1, 2, 6))):
            at, size = rng.randrange(rng.choice((220, len(data) + 1))), rng.choice((1, 1, 2, 4))
            filling = rng.choice((rng.randbytes(size), b"\xff" * size, b"\0" * size, b"", b"\x80"))
            data[at : at + size] = filling
        try:
            for message in read_messages(bytes(data)):
                grid = message.header.grid
                assert message.tenths().shape == (grid.rows, grid.cols)
            outcomes["decoded"] += 1
        except GribError:
            outcomes["refused"] += 1
    assert min(outcomes.values()) > 500
