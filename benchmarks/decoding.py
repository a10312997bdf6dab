"""One file to its full field, on one core."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
from numpy.typing import NDArray

from benchmarks import peers
from benchmarks.measuring import Row
from jmarain_core.grib import read_messages


def run(files: list[Path]) -> list[Row]:
    sample = files[:: len(files) // 96][:96]
    checks = {"ecCodes": (peers.eccodes_mm, sample), "nakametpy": (peers.nakametpy_mm, sample[:4])}
    if peers.has_wgrib2():
        checks["wgrib2"] = (peers.wgrib2_mm, sample[:4])
    for name, (decode, paths) in checks.items():
        for path in paths:
            if not np.array_equal(peers.as_tenths(decode(path)), _tenths(path)):
                raise SystemExit(f"{path}: {name} and jmarain disagree")

    ours, eccodes = _milliseconds(_tenths, sample), _milliseconds(peers.eccodes_mm, sample)
    rows = [
        Row(
            "Decode a file to its full field",
            f"{ours:.1f} ms, {eccodes / ours:.1f} times as fast as ecCodes ({eccodes:.1f} ms)",
            "4 times",
        ),
        Row("The same by nakametpy", f"{_milliseconds(peers.nakametpy_mm, sample[::24]):.0f} ms"),
    ]
    if peers.has_wgrib2():
        each, joined = peers.wgrib2_milliseconds(sample)
        rows += [
            Row("The same by wgrib2, a process for each file", f"{each:.1f} ms"),
            Row("The same by wgrib2, one process on the files joined", f"{joined:.1f} ms"),
        ]
    return rows


def _tenths(path: Path) -> NDArray[np.uint16]:
    return read_messages(path.read_bytes())[0].tenths()


def _milliseconds(decode: Callable[[Path], object], paths: list[Path]) -> float:
    def one_pass() -> float:
        began = time.perf_counter()
        for path in paths:
            decode(path)
        return (time.perf_counter() - began) / len(paths) * 1000

    return median(one_pass() for _ in range(3))
