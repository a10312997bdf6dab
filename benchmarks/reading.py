"""Processor time of reading and asking, beside plain xarray and beside the floor.

The floor is decompressing the same chunks, and nothing else. Run alone:
`python -m benchmarks.reading STORE`.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np
import xarray as xr
from numcodecs import Zstd
from numpy.testing import assert_array_equal

import jmarain_core as jmarain
from benchmarks.measuring import Row, measure
from jmarain_core.grid import TILE
from jmarain_core.questions.year import USUAL_HOURS
from jmarain_core.store import codec, schema
from jmarain_core.store.axis import SLAB_STEPS, slab_of
from jmarain_core.store.reader import StoreReader
from jmarain_core.times import format_step

WEEKS, FIELDS, PATCHES, ROUNDS = 4, 6, 30, 3
PATCH_HOURS, PATCH_CELLS = 24, 128
CHUNKINGS: tuple[Any, ...] = ({}, None)


def run(store: Path) -> list[Row]:
    reader = StoreReader(store)
    steps = first_weeks(reader)
    if len(steps) < 2 * max(USUAL_HOURS):
        return [Row("Reading", "not measured: it needs three days of data")]
    return [*_through_xarray(reader, steps), *_questions(reader, steps), _memory(store, steps)]


def first_weeks(reader: StoreReader) -> range:
    known = reader.ingested_steps()
    return range(known.start + known.start % 2, known.stop)[: WEEKS * SLAB_STEPS]


def chunks_of(reader: StoreReader, steps: range) -> list[bytes]:
    slabs = range(slab_of(steps.start), slab_of(steps[-1]) + 1)
    keys = [
        schema.chunk_key(slab, tile, reader.axis.first_slab)
        for slab in slabs
        for tile in reader.tiles(slab)
    ]
    return [reader.storage.read(key) or b"" for key in keys]


def _through_xarray(reader: StoreReader, steps: range) -> list[Row]:
    first = steps.start - reader.axis.steps.start
    # A field costs more the later in its week it lies, so these are spread evenly through one.
    week = min(SLAB_STEPS, len(steps))
    fields = [first + week * (2 * n + 1) // (2 * FIELDS) for n in range(FIELDS)]
    random, tiles = np.random.default_rng(0), reader.tiles(slab_of(steps.start))
    patches = []
    for tile in random.choice(tiles, PATCHES):
        start = first + 2 * int(random.integers(len(steps) // 2 - PATCH_HOURS))
        corner = np.maximum(tile * TILE + random.integers(-TILE // 2, TILE // 2, 2), 0).tolist()
        cells = (slice(at, at + PATCH_CELLS) for at in corner)
        patches.append((slice(start, start + 2 * PATCH_HOURS, 2), *cells))
    rows = []
    for title, keys, count, target in (
        ("One field", fields, FIELDS, "1 or less; aim for 0.6"),
        (f"{PATCHES} patches of 24 hours by 128 by 128 cells", patches, 1, "1 or less"),
    ):
        for chunks in CHUNKINGS:
            ours = jmarain.open_store(reader.location, chunks=chunks)["precipitation"]
            plain = xr.open_zarr(reader.location, chunks=chunks)["precipitation"]
            assert_array_equal(ours[keys[0]], plain[keys[0]])
            mine, theirs = in_turn(_reading(ours, keys), _reading(plain, keys))
            how = "with dask" if chunks is not None else "`chunks=None`"
            result = (
                f"{mine / theirs:.2f} times: {mine / count:.2f} s against {theirs / count:.2f} s"
            )
            rows.append(Row(f"{title}, against `open_zarr`, {how}", result, target))
    return rows


def _reading(rain: xr.DataArray, keys: list[Any]) -> Callable[[], None]:
    def read() -> None:
        for key in keys:
            rain[key].to_numpy()

    return read


def _questions(reader: StoreReader, steps: range) -> list[Row]:
    chunks = chunks_of(reader, steps)
    period: Any = dict(zip(("start", "end"), bounds(steps), strict=True), min_coverage=0)

    def decompress(decode: Callable[[bytes], object]) -> None:
        for chunk in chunks:
            decode(chunk)

    floor, unchecked, total, maxima = in_turn(
        lambda: decompress(Zstd().decode),
        lambda: decompress(codec.decode_tile),
        lambda: jmarain.total(reader.location, **period).compute(),
        lambda: jmarain.maxima(reader.location, hours=USUAL_HOURS, **period).compute(),
    )
    return [
        Row(
            f"The floor: decompress the {len(chunks):,} chunks of {len(steps) / 48:.0f} days",
            f"{floor:.2f} s; {unchecked:.2f} s without zstd's checksum, as jmarain reads them",
        ),
        Row("The total", f"{total / floor:.2f} times the floor: {total:.2f} s", "1.0 to 1.2"),
        Row(
            "Maxima of 1, 2, 3, 6, 12, 24, 48 and 72 hours",
            f"{maxima / floor:.1f} times the floor: {maxima:.1f} s",
            "5; aim for 3",
        ),
    ]


def _memory(store: Path, steps: range) -> Row:
    def peak(part: range, *words: str) -> float:
        start, end = bounds(part)
        with TemporaryDirectory() as folder:
            options = ["--start", start, "--end", end, "--min-coverage", "0", "--workers", "2"]
            command = [sys.executable, "-m", "jmarain_cli", *words, str(store), *options]
            return measure([*command, "-o", f"{folder}/answer.zarr"]).peak_total_gb

    questions = {"total": (), "maxima": ("--hours", ",".join(map(str, USUAL_HOURS)))}
    week = steps[:SLAB_STEPS]
    result = "; ".join(
        f"{name} {peak(week, name, *words):.2f} and {peak(steps, name, *words):.2f} GB"
        for name, words in questions.items()
    )
    return Row("Peak memory, for a week and for the whole", result, "under 1 GB, and the same")


def bounds(steps: range) -> tuple[str, str]:
    return format_step(steps.start - 2), format_step(steps[::2][-1])


def in_turn(*works: Callable[[], object]) -> list[float]:
    """Each one's median processor seconds. Taking turns evens out a machine's changing speed."""

    def seconds(work: Callable[[], object]) -> float:
        began = process_time()
        work()
        return process_time() - began

    rounds = [[seconds(work) for work in works] for _ in range(ROUNDS)]
    return [median(times) for times in zip(*rounds, strict=True)]


if __name__ == "__main__":
    for row in run(Path(sys.argv[1])):
        print(f"| {row.measure} | {row.result} | {row.target} |")
