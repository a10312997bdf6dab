import gzip

import pytest
import xarray as xr

from jmarain_core import GribError
from jmarain_core.store.bounded import bounded
from tests.support.stores import HALF_HOUR, T0, message


@pytest.mark.parametrize("mask_and_scale", [True, False])
def test_a_file_opens_as_its_step_of_the_store(real_file, real_store, mask_and_scale):
    opened = xr.open_dataset(real_file, engine="jmarain", mask_and_scale=mask_and_scale)
    stored = xr.open_zarr(real_store, mask_and_scale=mask_and_scale).isel(time=[-1])
    part = {"lat": slice(2400, 2600), "lon": slice(500, 900)}
    xr.testing.assert_identical(opened.isel(part), bounded(stored.isel(part)))


def test_joined_and_compressed_messages_become_steps(tmp_path):
    path = tmp_path / "二つ.bin.gz"
    path.write_bytes(gzip.compress(message(T0, [[4]]) + message(T0 + HALF_HOUR, [[50]])))
    rain = xr.open_dataset(path, engine="jmarain").precipitation
    assert rain[:, 1598, 1300].values.tolist() == [0.4, 5]
    assert str(rain.time.values[1]).startswith("2014-08-19T18:30")


def test_a_bad_file_is_named(tmp_path):
    (tmp_path / "cut.bin").write_bytes(message(T0, [[4]])[:100])
    with pytest.raises(GribError, match=r"cut\.bin: the file ends after 100 of"):
        xr.open_dataset(tmp_path / "cut.bin", engine="jmarain")
