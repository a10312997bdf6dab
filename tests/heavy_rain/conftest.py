import subprocess
import sys
from functools import cache

import pytest

from tests.support import heavy_rain
from tests.support.stores import ingest, write_files


@pytest.fixture(scope="session")
def rain_of(tmp_path_factory):
    """Tenths and their store, by "shapes" or a seed."""

    @cache
    def made(name):
        tenths = heavy_rain.made_shapes() if name == "shapes" else heavy_rain.showers(name)
        fields = {
            heavy_rain.FIRST + hour * heavy_rain.HOUR: field
            for hour, field in enumerate(tenths)
            if (field != heavy_rain.MISSING).any()
        }
        # A field at half past must count for nothing.
        fields[heavy_rain.FIRST + 20.5 * heavy_rain.HOUR] = tenths[0] * 0 + 2000
        folder = tmp_path_factory.mktemp("heavy")
        write_files(folder / "disc", fields, heavy_rain.CORNER)
        ingest(folder / "disc", folder / "rain.zarr")
        return tenths, folder / "rain.zarr"

    return made


@pytest.fixture(scope="session")
def harvey(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("harvey")
    subprocess.run(
        [sys.executable, shared / "tools/make_real_disc.py", folder / "disc"], check=True
    )
    ingest(folder / "disc", folder / "rain.zarr")
    return folder / "rain.zarr"
