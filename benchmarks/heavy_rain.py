"""Processor time and memory of `events`, `depth-area` and `transpose`.

The floor is decompressing the same chunks, and nothing else. Run alone:
`python -m benchmarks.heavy_rain STORE`.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from time import process_time

import numpy as np
import shapely
from numcodecs import Zstd

import jmarain_core as jmarain
from benchmarks.measuring import Row, measure
from jmarain_core.store import schema
from jmarain_core.store.axis import slab_of, steps_of
from jmarain_core.store.reader import StoreReader
from jmarain_core.times import format_step

WEEKS, MOST_WEEKS, WEEKS_IN_TWENTY_YEARS = 4, 10, 1044


def run(store: Path) -> list[Row]:
    reader = StoreReader(store)
    known = reader.ingested_steps()
    slabs = range(slab_of(known[0]), slab_of(known[-1]) + 1)
    whole = slabs[1:-1][:WEEKS] or slabs
    period, floor = _period(whole, known), _seconds(lambda: _decompress(reader, whole))
    events = jmarain.events(store, **period)
    listing = _seconds(lambda: jmarain.events(store, **period))
    depths = _seconds(lambda: jmarain.depth_area(store, hours=[3, 24], **period))
    minutes = listing / len(whole) * WEEKS_IN_TWENTY_YEARS / 60
    rows = [
        Row(
            f"`events`, {len(whole)} weeks",
            f"{listing / floor:.1f} times: {listing:.1f} s",
            "5; aim for 2.5",
        ),
        Row("The same, scaled to twenty years", f"{minutes:.0f} minutes"),
        Row(
            "`depth-area --hours 3,24`",
            f"{depths / floor:.1f} times: {depths:.1f} s",
            "15; aim for 8",
        ),
    ]
    if count := events.sizes["id"]:
        basin = {"shapes": {"circle": shapely.Point(135, 35).buffer(0.18)}}
        for title, place in (("a point", {"lat": 35, "lon": 135}), ("1,000 km²", basin)):
            asked = {"hours": 24, "events": events, "radius": 5000, **place}
            each = _seconds(lambda asked=asked: jmarain.transposed_storms(store, **asked)) / count
            rows.append(Row(f"`transpose` of {title}, {count} events", f"{each:.2f} s an event"))
    for words in (["events"], ["depth-area", "--hours", "3,24"]):
        peaks = []
        for some in (whole[:1], slabs[:MOST_WEEKS]):
            bounds = [f"--{name}={time}" for name, time in _period(some, known).items()]
            command = [sys.executable, "-m", "jmarain_cli", *words, str(store), *bounds]
            peaks.append(f"{measure(command).peak_total_gb:.2f} GB for {len(some)}")
        rows.append(Row(f"Memory of `{words[0]}`, by weeks", ", ".join(peaks), "under 1.5 GB"))
    return rows


def _period(slabs: range, known: range) -> dict[str, str]:
    first, last = max(steps_of(slabs[0])[0], known[0]), min(steps_of(slabs[-1])[-1], known[-1])
    return {"start": format_step(first + first % 2 - 2), "end": format_step(last - last % 2)}


def _decompress(reader: StoreReader, slabs: range) -> None:
    plain = np.empty(schema.CHUNK_SHAPE, np.uint16)
    for slab in slabs:
        for tile in reader.tiles(slab):
            key = schema.chunk_key(slab, tile, reader.axis.first_slab)
            Zstd().decode(reader.storage.read(key), plain)


def _seconds(work: Callable[[], object]) -> float:
    began = process_time()
    work()
    return process_time() - began


if __name__ == "__main__":
    for row in run(Path(sys.argv[1])):
        print(f"| {row.measure} | {row.result} | {row.target} |")
