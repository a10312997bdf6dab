"""What people use without jmarain. Nothing here imports it.

Run as a program, this is the script that a user would write: STORE FILE...
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path
from statistics import median

import numpy as np
from numpy.typing import NDArray

SHAPE = (3360, 2560)


def eccodes_mm(path: Path) -> NDArray[np.float64]:
    """Millimetres, 9999 where missing. ecCodes lacks template 4.50008, so it is cut to 4.8."""
    import eccodes

    data, at = bytearray(path.read_bytes()), 16
    while data[at + 4] != 4:
        at += int.from_bytes(data[at : at + 4])
    del data[at + 58 : at + 82]
    data[at : at + 4], data[at + 7 : at + 9] = (58).to_bytes(4), (8).to_bytes(2)
    data[8:16] = len(data).to_bytes(8)
    handle = eccodes.codes_new_from_message(bytes(data))
    values: NDArray[np.float64] = eccodes.codes_get_values(handle).reshape(SHAPE)
    eccodes.codes_release(handle)
    return values


def nakametpy_mm(path: Path) -> NDArray[np.float64]:
    from nakametpy.util import load_jmara_grib2

    values: NDArray[np.float64] = load_jmara_grib2(str(path))[::-1].filled(9999)
    return values


def has_wgrib2() -> bool:
    return shutil.which("wgrib2") is not None


def wgrib2_decode(path: Path, output: str = os.devnull) -> int:
    """Decode every message of a file, and return how many there were."""
    command = ["wgrib2", str(path), "-order", "raw", "-no_header", "-bin", output]
    one_core = os.environ | {"OMP_NUM_THREADS": "1"}
    inventory = subprocess.run(command, check=True, capture_output=True, env=one_core).stdout
    return len(inventory.splitlines())


def wgrib2_milliseconds(paths: list[Path]) -> tuple[float, float]:
    """A file's bare decode, written nowhere: by a process each, and by one on the files joined."""

    def a_file(files: list[Path]) -> float:
        began = time.perf_counter()
        if sum(map(wgrib2_decode, files)) != len(paths):
            raise SystemExit("wgrib2 did not decode every file")
        return (time.perf_counter() - began) / len(paths) * 1000

    with tempfile.TemporaryDirectory() as folder:
        joined = Path(folder, "joined.bin")
        joined.write_bytes(b"".join(path.read_bytes() for path in paths))
        each, together = (median(a_file(files) for _ in range(3)) for files in (paths, [joined]))
    return each, together


def wgrib2_mm(path: Path) -> NDArray[np.float64]:
    with tempfile.TemporaryDirectory() as folder:
        wgrib2_decode(path, f"{folder}/field")
        values = np.fromfile(f"{folder}/field", np.float32).reshape(SHAPE)
    return np.minimum(values, 9999).astype(np.float64)


def as_tenths(mm: NDArray[np.float64]) -> NDArray[np.uint16]:
    return np.where(mm < 9999, np.rint(mm * 10), 65535).astype(np.uint16)


def append_file_by_file(store: str, paths: list[Path]) -> float:
    """Return the seconds that the files took, without Python's start and imports."""
    import eccodes  # noqa: F401
    import xarray as xr
    import zarr  # noqa: F401

    lat, lon = 48 - (np.arange(SHAPE[0]) + 0.5) / 120, 118 + (np.arange(SHAPE[1]) + 0.5) / 80
    began = time.perf_counter()
    for index, path in enumerate(paths):
        mm = eccodes_mm(path).astype(np.float32)
        mm[mm == 9999] = np.nan
        stamp = datetime.strptime(path.name.split("_RJTD_")[1][:14], "%Y%m%d%H%M%S")
        step = xr.Dataset(
            {"precipitation": (("time", "lat", "lon"), mm[None])},
            {"time": [stamp], "lat": lat, "lon": lon},
        )
        if index:
            step.to_zarr(store, append_dim="time")
        else:
            step.to_zarr(store, encoding={"time": {"units": "minutes since 1970-01-01"}})
    return time.perf_counter() - began


if __name__ == "__main__":
    print(append_file_by_file(sys.argv[1], list(map(Path, sys.argv[2:]))))
