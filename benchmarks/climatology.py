"""The climatology's processor time beside the floor, and what a long record costs.

Run alone: `python -m benchmarks.climatology STORE`, or for the whole of a long record,
`python -m benchmarks.climatology STORE --whole`.
"""

import json
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil
from numcodecs import Zstd

import jmarain_core as jmarain
from benchmarks.measuring import Row, measure
from benchmarks.reading import bounds, chunks_of, first_weeks, in_turn
from jmarain_core.export.pieces import computed_pieces
from jmarain_core.fields.window import window_of
from jmarain_core.progress import no_progress
from jmarain_core.store.axis import slab_of
from jmarain_core.store.reader import StoreReader

HEAVIEST = ("climatology", "--by", "hour", "--percentiles", "99")
TARGETS = {(): "4; aim for 2.5", (95, 99): "8; aim for 4"}


def run(store: Path) -> list[Row]:
    reader = StoreReader(store)
    steps = first_weeks(reader)
    chunks = chunks_of(reader, steps)
    period: Any = dict(zip(("start", "end"), bounds(steps), strict=True))

    def decompress() -> None:
        for chunk in chunks:
            Zstd().decode(chunk)

    def ask(by: Any, percentiles: tuple[int, ...]) -> None:
        """In pieces, as the command does: all Japan by hour would not fit in memory."""
        lazy = jmarain.climatology(store, by=by, percentiles=percentiles, **period)
        for _ in computed_pieces(lazy, no_progress):
            pass

    cases = [(by, percentiles) for by in (None, "month", "hour") for percentiles in TARGETS]
    floor, *times = in_turn(decompress, *(partial(ask, *case) for case in cases))
    rows = [
        Row(
            f"Climatology{f' by {by}' * bool(by)}{', with percentiles' * bool(percentiles)}",
            f"{seconds / floor:.1f} times the floor of {floor:.1f} s",
            TARGETS[percentiles],
        )
        for (by, percentiles), seconds in zip(cases, times, strict=True)
    ]
    return [*rows, _command("By hour with a percentile", store, *HEAVIEST, target="under 2 GB")]


def whole_record(store: Path) -> list[Row]:
    """Whole commands. The point and the basin lie in the first tile that has rain."""
    reader = StoreReader(store)
    west, south, east, north = window_of(reader.tiles(slab_of(reader.ingested_steps()[0]))[0]).box
    lat, lon = (south + north) / 2, (west + east) / 2
    ring = [[lon + x / 4, lat + y / 5] for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))]
    with TemporaryDirectory() as folder:
        basin = Path(folder, "basin.geojson")
        basin.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
        return [
            _command("Climatology", store, "climatology"),
            _command("By hour with a percentile", store, *HEAVIEST, target="under 2 GB"),
            _command("The total", store, "total", "--min-coverage", 0),
            _command("A point's hours", store, "point", "--lat", lat, "--lon", lon),
            _command("The hours of a basin of 2,000 km²", store, "basin", basin),
        ]


def _command(title: str, store: Path, command: str, *words: object, target: str = "") -> Row:
    def spent() -> float:
        times = psutil.Process().cpu_times()
        return float(times.children_user + times.children_system)

    with TemporaryDirectory() as folder:
        options = (*words, "--workers", 2, "-o", Path(folder, "answer.nc"))
        before = spent()
        ran = measure([sys.executable, "-m", "jmarain_cli", command, *map(str, (store, *options))])
    result = (
        f"{ran.seconds:.0f} s ({spent() - before:.0f} s of processor), {ran.peak_total_gb:.2f} GB"
    )
    return Row(f"{title}, whole store to netCDF", result, target)


if __name__ == "__main__":
    for row in (whole_record if "--whole" in sys.argv else run)(Path(sys.argv[1])):
        print(f"| {row.measure} | {row.result} | {row.target} |")
