"""Other people's programs, and a small synthetic store whose rain numpy knows."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from tests.support.stores import write_store
from tests.support.weather import HALF_HOUR, jst, stamps

BOX = "132.4,34.4,132.6,34.6"
ROW, COL, LAT, LON = 14, 7, 34.479, 132.491  # one cell of the box
GAP = jst("2014-08-20T12:00")
_TIMES = stamps(jst("2014-08-18T23:00"), jst("2014-08-21T00:00"), HALF_HOUR)
_TENTHS = np.random.default_rng(18).choice([0, 4, 20, 70, 140], (len(_TIMES), 24, 16))


def write_rain(path):
    fields = {time: field for time, field in zip(_TIMES, _TENTHS, strict=True) if time != GAP}
    return write_store(path, fields, corner=(1608, 1152))


def hours_of(day):
    """The mm of each hour of a day of August, in JST."""
    ends = stamps(jst(f"2014-08-{day}"), jst(f"2014-08-{day + 1}"))
    fields = [_TENTHS[_TIMES.index(end)] * (np.nan if end == GAP else 1) for end in ends]
    return np.array(fields) / 10


def program(name, *words, folder=None, **environment):
    """What a program prints. The test is skipped without it."""
    if not (path := shutil.which(name)):
        pytest.skip(f"needs {name} on the PATH")
    done = subprocess.run(
        [path, *map(str, words)],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        encoding="utf-8",
        timeout=600,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def recent_gdal(name):
    """QGIS may have brought an older one, which cannot read Zarr v3."""
    for folder in os.get_exec_path():
        if path := shutil.which(name, path=folder):
            version = re.search(r"(\d+)\.(\d+)", program(path, "--version"))
            if tuple(map(int, version.groups())) >= (3, 10):
                return path
    return pytest.skip(f"needs {name} of GDAL 3.10 or later on the PATH")


def numbers(text):
    return [float(word) for word in text.split()]
