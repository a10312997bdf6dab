"""Saving: its time must grow only as the years do, and its memory not with the period at all.

`python -m benchmarks.saving STORE` measures a store of twelve years or more.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import Row, measure
from jmarain_core import open_store

_JMARAIN = [sys.executable, "-m", "jmarain_cli"]
# CSV has a row for every cell, so it gets two tiles of them and not all Japan.
_MAXIMA = {"nc": [], "zarr": [], "tif": [], "csv": ["--bbox", "130,32,134,33.33"]}


def run(store: Path, scratch: Path, endings: tuple[str, ...] = tuple(_MAXIMA)) -> list[Row]:
    times = open_store(store).indexes["time"]
    first = times[0].year + (times[0].month > 1)
    if times[-1].year < first + 11:
        return [Row("Saving twelve years of maxima", "not measured: the store is shorter")]
    rows = []
    for ending in endings:
        words = ["maxima", str(store), "--hours", "24", "--by", "year", "--min-coverage", "0.99"]
        words += [*_MAXIMA[ending], "--start", f"{first}-01-01"]
        (two, _), (twelve, peak) = (
            _cost([*words, "--end", f"{first + years}-01-01"], scratch / f"maxima.{ending}")
            for years in (2, 12)
        )
        rows.append(
            Row(
                f"Saving twelve years of maxima as .{ending}, against two",
                f"{twelve / two:.1f} times: {twelve:.0f} and {two:.1f} processor s, {peak:.1f} GB",
                "under 6 times",
            )
        )
    return rows


def _cost(words: list[str], output: Path) -> tuple[float, float]:
    """Processor seconds, and the peak in GB."""
    before = os.times()
    peak = measure([*_JMARAIN, *words, "-o", str(output)]).peak_total_gb
    after = os.times()
    (shutil.rmtree if output.is_dir() else os.unlink)(output)
    return sum(after[2:4]) - sum(before[2:4]), peak


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for row in run(Path(sys.argv[1]), Path(folder), tuple(sys.argv[2:] or _MAXIMA)):
            print(f"| {row.measure} | {row.result} | {row.target} |")
