"""The questions, as whole commands, beside plain xarray with dask on the same store.

Plain xarray's total and maxima would take hours, so their computing is timed on a part and scaled.
"""

import json
import sys
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.testing import assert_allclose

import jmarain_core as jmarain
from benchmarks.measuring import Row, measure
from benchmarks.plain_xarray import DURATIONS, on_the_hour
from jmarain_core import grid
from jmarain_core.answers.building import as_times
from jmarain_core.places.mesh import centre_of
from jmarain_core.store.axis import slab_of, steps_of
from jmarain_core.store.reader import StoreReader
from jmarain_core.times import time_of

PART_WEEKS = 2
MEMORY = "under 3 GB"
TOKYO = centre_of(1475, 1737)
# South-west to north-east along the islands, as latitude and longitude.
SPINE = np.array([(31.5, 130.7), (34.5, 133), (35.2, 137), (36.3, 139.5), (40, 141), (43.8, 143)])


def run(store: Path, scratch: Path) -> list[Row]:
    if len(StoreReader(store).ingested_steps()) < 4 * 48:
        return [Row("The questions", "not measured: 72-hour maxima need four days of data")]
    questions = _Questions(store, scratch)
    return [
        *questions.point(),
        *questions.total(),
        *questions.maxima(),
        *questions.many_points(),
        *questions.basins(),
        questions.graphs(),
    ]


class _Questions:
    def __init__(self, store: Path, scratch: Path) -> None:
        self.store, self.scratch, self.reader = str(store), scratch, StoreReader(store)
        known = self.reader.ingested_steps()
        self.hours = len(known) // 2
        # Whole slabs where there are any, so that the peer reads nothing that it does not use.
        self.slab = slab_of(known.start) + (len(known) > 4 * 336)
        first = max(steps_of(self.slab).start, known.start)
        stop = min(steps_of(self.slab + PART_WEEKS).start, known.stop)
        self.part = range(first + first % 2, stop, 2)
        self.bounds: Any = {"start": time_of(self.part[0] - 2), "end": time_of(self.part[-1])}
        self.tokyo = on_the_hour(self.store)[:, 1475, 1737].to_series()

    def point(self) -> list[Row]:
        place, ours_csv = ("--lat", TOKYO[0], "--lon", TOKYO[1]), self.scratch / "point.csv"
        runs = [
            (self._ours("point", *place, "-o", ours_csv), self._plain("point", "plain.csv", *TOKYO))
            for _ in range(5)
        ]
        ours, plain = (median(pair[side].seconds for pair in runs) for side in (0, 1))
        theirs = pd.read_csv(self.scratch / "plain.csv")["precipitation"]
        assert_allclose(pd.read_csv(ours_csv)["precipitation_mm"].dropna(), theirs.dropna())
        result = f"{ours:.1f} s; plain xarray {plain:.1f} s (medians of 5 whole processes)"
        return [Row("A point's year", result, "no slower"), _memory("a point", runs[0][0])]

    def total(self) -> list[Row]:
        ours = self._ours("total", "--min-coverage", 0, "-o", self.scratch / "total.zarr")
        seconds, theirs = self._plain_part("total", 0, grid.ROWS, 0, grid.COLS)
        assert_allclose(jmarain.total(self.store, **self.bounds)["total"], theirs)
        whole = xr.open_zarr(self.scratch / "total.zarr")["total"]
        assert_allclose(whole[1475, 1737], self.tokyo.sum())
        result = _beside(ours.seconds, seconds, f"{len(self.part)} hours")
        return [Row("The year's total over Japan", result, "8 times"), _memory("the total", ours)]

    def maxima(self) -> list[Row]:
        output, hours = self.scratch / "maxima.zarr", ",".join(map(str, DURATIONS))
        ours = self._ours("maxima", "--hours", hours, "--min-coverage", 0, "-o", output)
        whole = xr.open_zarr(output)["maximum"][:, 1475, 1737]
        assert_allclose(whole, [self.tokyo.rolling(n).sum().max() for n in DURATIONS])
        # Tiles without data may cost the peer less, so each kind is timed and scaled by itself.
        with_data = len(self.reader.tiles(self.slab))
        kinds = {(9, 9): with_data, (0, 0): grid.TILE_ROWS * grid.TILE_COLS - with_data}
        part = jmarain.maxima(self.store, hours=DURATIONS, min_coverage=0, **self.bounds)
        seconds = 0.0
        for (row, col), count in kinds.items():
            top, bottom, left, right = (grid.TILE * n for n in (row, row + 1, col, col + 2))
            pair, theirs = self._plain_part("maxima", top, bottom, left, right)
            assert_allclose(part["maximum"][:, top:bottom, left:right], theirs)
            seconds += pair * count / 2
        result = _beside(ours.seconds, seconds, f"{len(self.part)} hours of 4 tiles")
        title = "The year's 1, 3, 24 and 72-hour maxima over Japan"
        return [Row(title, result, "10 times"), _memory("the maxima", ours)]

    def many_points(self) -> list[Row]:
        places = np.vstack([TOKYO, _along_japan(999)])
        pd.DataFrame(places, columns=["lat", "lon"]).to_csv(self.scratch / "p.csv", index=False)
        rows, series = self._many("1,000 points", "point", "--points", self.scratch / "p.csv")
        assert_allclose(series[:, 0], self.tokyo[series["time"].values])
        return rows

    def basins(self) -> list[Row]:
        turn = np.linspace(0, 2 * np.pi, 500)
        lobed = (0.25 + 0.06 * np.sin(7 * turn)) * np.array([np.cos(turn), np.sin(turn)])
        rings = [[[139, 35], [139.5, 35], [139.5, 35.5], [139, 35.5]]]
        rings += [(lobed.T + place[::-1]).tolist()[:-1] for place in _along_japan(99)]
        polygons = [{"type": "Polygon", "coordinates": [[*ring, ring[0]]]} for ring in rings]
        features = [{"type": "Feature", "geometry": polygon} for polygon in polygons]
        shapes = self.scratch / "basins.geojson"
        shapes.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        rows, series = self._many("100 basins of 2,000 km²", "basin", shapes)
        times = as_times(self.part)
        box = on_the_hour(self.store).sel(time=times, lat=slice(35.5, 35), lon=slice(139, 139.5))
        theirs = box.weighted(np.cos(np.radians(box["lat"]))).mean(("lat", "lon"))
        assert_allclose(series.sel(time=times)[:, 0], theirs, rtol=1e-3, atol=1e-5)
        return rows

    def graphs(self) -> Row:
        year = time_of(self.part[0]).year
        twenty: Any = {"start": f"{year - 10}-01-01", "end": f"{year + 10}-01-01"}
        began = perf_counter()
        results = {
            "total": jmarain.total(self.store, **twenty)["total"],
            "annual maxima": jmarain.maxima(self.store, hours=DURATIONS, by="year", **twenty)[
                "maximum"
            ],
            "a point": jmarain.point_series(self.store, mesh=53394547, **twenty)["precipitation"],
        }
        sizes = ", ".join(f"{name} {len(result.data.dask):,}" for name, result in results.items())
        return Row(
            "Tasks in a twenty-year graph",
            f"{sizes}; built in {perf_counter() - began:.1f} s",
            "small (the store would have 351,000 chunks)",
        )

    def _many(self, title: str, command: str, *places: object) -> tuple[list[Row], xr.DataArray]:
        output = self.scratch / f"{command}s.zarr"
        ours = self._ours(
            command, *places, "--min-coverage", 0, "-o", output, module="benchmarks.counting_reads"
        )
        reads, chunks = map(int, ours.stdout.split())
        result = f"{ours.seconds:.0f} s; {reads:,} reads of {chunks:,} chunks"
        rows = [Row(f"A year at {title}", result, "each chunk once"), _memory(title, ours)]
        return rows, xr.open_zarr(output)["precipitation"]

    def _ours(self, command: str, *arguments: object, module: str = "jmarain_cli") -> Any:
        return measure([sys.executable, "-m", module, command, self.store, *map(str, arguments)])

    def _plain(self, question: str, output: str, *arguments: object) -> Any:
        words = (question, self.store, self.scratch / output, *arguments)
        return measure([sys.executable, "-m", "benchmarks.plain_xarray", *map(str, words)])

    def _plain_part(self, question: str, *box: int) -> tuple[float, Any]:
        """The peer's answer on the part, and its seconds scaled to the store's whole period."""
        first, last = as_times([self.part[0], self.part[-1]])
        seconds = float(self._plain(question, "plain.npy", first, last, *box).stdout)
        return seconds * self.hours / len(self.part), np.load(self.scratch / "plain.npy")


def _along_japan(count: int) -> Any:
    along = np.linspace(0, len(SPINE) - 1, count)
    line = np.column_stack([np.interp(along, range(len(SPINE)), axis) for axis in SPINE.T])
    return line + np.random.default_rng(0).uniform(-0.6, 0.6, (count, 2))


def _beside(ours: float, plain: float, part: str) -> str:
    return (
        f"{plain / ours:.1f} times: {ours:.0f} s; plain xarray {plain:,.0f} s, scaled from {part}"
    )


def _memory(title: str, run: Any) -> Row:
    return Row(f"Peak memory, {title}", f"{run.peak_total_gb:.2f} GB", MEMORY)
