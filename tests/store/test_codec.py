import numpy as np
import pytest
from numcodecs import Zstd

from jmarain_core.store import codec


@pytest.fixture(scope="module")
def chunk():
    """Its blocks are of all three kinds: compressed, one byte repeated, and raw."""
    tenths = np.full((336, 160, 160), 65535, np.uint16)
    tenths[:100] = np.arange(100, dtype=np.uint16)[:, None, None]
    tenths[200:210] = np.random.default_rng(0).integers(0, 65535, (10, 160, 160))
    tenths[-1, -1, -1] = 7
    return tenths


@pytest.mark.parametrize("steps", [1, 64, 150, 205, 335, 336])
def test_only_the_steps_wanted_are_decompressed(chunk, steps):
    tenths = codec.decode_tile(codec.encode(chunk), steps)
    assert np.array_equal(tenths, chunk[:steps])
    assert tenths.base.nbytes < tenths.nbytes + 128 * 1024


@pytest.mark.parametrize("zstd", [Zstd(level=1), Zstd(level=16, checksum=True)])
def test_frames_laid_out_otherwise_are_read_too(chunk, zstd):
    assert np.array_equal(codec.decode_tile(zstd.encode(chunk), 205), chunk[:205])
