"""Coverage-guided fuzzing of the GRIB2 parser. Anything but GribError is a finding.

pip install atheris
python tools/fuzz_decoder.py -max_total_time=600 -rss_limit_mb=1024 -timeout=10
"""

import sys
import tempfile
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import atheris
import numpy as np

# Atheris leaks the result of each comparison that it watches. Tiling's are large, and decide
# no branch.
with atheris.instrument_imports(include=["jmarain_core"], exclude=["jmarain_core.ingest.tiling"]):
    from jmarain_core.errors import GribError
    from jmarain_core.grib import encode_message
    from jmarain_core.grib.framing import split_messages
    from jmarain_core.grib.header import Grid
    from jmarain_core.grib.message import Message
    from jmarain_core.ingest.tiling import cut_into_tiles
    from jmarain_core.sources.screening import screen


def decode(data: bytes) -> None:
    for piece in split_messages(data):
        with suppress(GribError):
            message = Message.parse(piece)
            runs, grid = message.runs(), message.header.grid
            assert runs.lengths.min() > 0
            assert message.tenths().shape == (grid.rows, grid.cols)
            if isinstance(screen(piece, "name"), tuple):
                tiled = cut_into_tiles(runs)
                assert all(tiled.of(tile)[1].sum() == 160 * 160 for tile in tiled.spans)


def seeds() -> list[bytes]:
    time, small = datetime(2014, 8, 20, tzinfo=UTC), Grid(6, 8, 6, 0, 1, 7)
    levels = np.arange(12, dtype=np.uint8).repeat(4).reshape(6, 8) % 4
    lengths = np.array([4_000_000, 170, 1, 4_601_429])
    return [
        *(
            encode_message(levels, time, grid=small, table=(0, 4, 10), code_bits=n)
            for n in (3, 8, 12)
        ),
        encode_message(np.array([0, 1, 2, 0], np.uint8), time, lengths=lengths, table=(0, 4)),
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as corpus:
        for index, seed in enumerate([*seeds(), b"heading\r\n".join(seeds()[:2])]):
            Path(corpus, str(index)).write_bytes(seed)
        atheris.Setup([*sys.argv, corpus], decode)
        atheris.Fuzz()
