"""The viewer's server over HTTP: a cold map of all Japan against a step to a neighbouring time."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from statistics import median

import numpy as np
import psutil
import xarray as xr
from numpy.typing import NDArray

from benchmarks.measuring import Row
from jmarain_core.grid import COLS, ROWS, TILE, TILE_COLS
from jmarain_core.places.mesh import cell_at
from jmarain_core.store.axis import SLAB_STEPS, slab_of, steps_of
from jmarain_core.times import time_of
from jmarain_core.viewer.frames import CACHE_BYTES, MISSING_HOUR

WEEKS = 8  # more than the cache holds
HIROSHIMA = (34.4, 132.46)
LOOKING_SECONDS = 3  # in which the server reads ahead
NEIGHBOURS = (1, -1, 2, -2, 48, -48)  # half an hour, an hour and a day, each way


class Viewer:
    def __init__(self, connection: HTTPConnection, process: psutil.Process) -> None:
        self.connection, self.process, self.peak_bytes = connection, process, 0

    def get(self, path: str) -> bytes:
        self.connection.close()  # the server drops a connection that has been idle
        self.connection.request("GET", path)
        response = self.connection.getresponse()
        if response.status != 200:
            raise SystemExit(f"The viewer refused {path}: {response.read().decode()}")
        return response.read()

    def frame(self, step: int, hours: int) -> tuple[float, bytes]:
        began = time.perf_counter()
        body = self.get(
            f"/api/frame?step={step}&hours={hours}&top=0&bottom={ROWS}&left=0&right={COLS}"
        )
        seconds = time.perf_counter() - began
        self.peak_bytes = max(self.peak_bytes, self.process.memory_info().rss)
        return seconds, body


@contextmanager
def viewing(store: Path) -> Iterator[Viewer]:
    command = [sys.executable, "-m", "jmarain_cli", "view", str(store), "--port", "0"]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            if not (address := process.stdout.readline().decode().strip()):
                raise SystemExit(f"{command} failed.")
            with closing(HTTPConnection(address.split("/")[2], timeout=120)) as connection:
                yield Viewer(connection, process)
        finally:
            process.terminate()


def millimetres(body: bytes) -> NDArray[np.float64]:
    numbers = np.frombuffer(body, "<u4")
    indices, tiles = np.split(numbers[1:], [numbers[0]])
    field = np.full((ROWS, COLS), np.nan)
    for index, cells in zip(indices, tiles.reshape(-1, TILE, TILE), strict=True):
        top, left = (TILE * part for part in divmod(int(index), TILE_COLS))
        field[top : top + TILE, left : left + TILE] = np.where(
            cells < MISSING_HOUR, cells / 10, np.nan
        )
    return field


def plain_map(rain: xr.DataArray, step: int, body: bytes) -> float:
    """The seconds that xarray takes to read a map, which must be the viewer's."""
    began = time.perf_counter()
    expected = rain.sel(time=time_of(step).replace(tzinfo=None)).to_numpy()
    seconds = time.perf_counter() - began
    if not np.allclose(millimetres(body), expected, equal_nan=True):
        raise SystemExit(f"The viewer and xarray disagree at {time_of(step)}.")
    return seconds


def storm_search(viewer: Viewer, weeks: int) -> Row:
    viewer.get("/api/store")
    row, col = cell_at(*HIROSHIMA)
    began, found = time.perf_counter(), {"read": 0, "hours": 1}
    while found["read"] < found["hours"]:
        found = json.loads(viewer.get(f"/api/storms?row={row}&col={col}&hours=24"))
    seconds = time.perf_counter() - began
    return Row("Viewer, a cell's storms", f"{1000 * seconds / weeks:.0f} ms for each week")


def weeks_bar(viewer: Viewer, step: int) -> list[Row]:
    """What the page asks for beside its maps."""
    viewer.frame(step, 1)
    rows = []
    for name, path in (
        ("the week's bar of rain", f"peaks?step={step}&top=0&bottom={ROWS}&left=0&right={COLS}"),
        ("a look for changes", "edition"),
    ):
        began = time.perf_counter()
        viewer.get(f"/api/{path}")
        rows.append(Row(f"Viewer, {name}", f"{1000 * (time.perf_counter() - began):.0f} ms"))
    return rows


def run(store: Path, scratch: Path) -> list[Row]:
    rain = xr.open_zarr(store, chunks=None)["precipitation"]
    rows, plain = [], []
    with viewing(store) as viewer:
        about = json.loads(viewer.get("/api/store"))
        held = range(about["first"], about["last"] + 1)
        # Late on each Thursday, where even a 72-hour total lies in one week.
        slabs = range(slab_of(held[0]), slab_of(held[-1]) + 1)
        times = [step for slab in slabs if (step := steps_of(slab)[SLAB_STEPS * 3 // 5]) in held]
        times = times[:WEEKS] or [held[len(held) // 2]]
        for hours, chosen in ((1, times), (72, times[:3])):
            viewer.get("/api/store")  # which empties the cache
            cold, warm = [], []
            for step in chosen:
                cold.append(viewer.frame(step, hours)[0])
                for other in (step + move for move in NEIGHBOURS if step + move in held):
                    seconds, body = viewer.frame(other, hours)
                    warm.append(seconds)
                    if hours == 1 and other == step + 1:
                        plain.append(plain_map(rain, other, body))
            rows += [
                Row(f"Viewer, cold {hours}-hour map of Japan", f"{median(cold):.2f} s"),
                Row(
                    f"Viewer, step to a neighbouring {hours}-hour map",
                    f"{1000 * median(warm):.0f} ms (slowest {1000 * max(warm):.0f}), "
                    f"{median(cold) / median(warm):.0f} times as fast",
                    "5 times",
                ),
            ]
        if (monday := steps_of(slabs[-1]).start) - 1 in held:
            viewer.get("/api/store")
            viewer.frame(monday - 1, 1)
            time.sleep(LOOKING_SECONDS)
            crossing = f"{1000 * viewer.frame(monday, 1)[0]:.0f} ms"
            rows.append(Row(f"Viewer, step into a new week after {LOOKING_SECONDS} s", crossing))
        rows += [*weeks_bar(viewer, times[0]), storm_search(viewer, len(slabs))]
    return [
        Row("Plain xarray, cold 1-hour map of Japan", f"{median(plain):.2f} s"),
        *rows,
        Row(
            f"Viewer, memory after {len(times)} weeks",
            f"{viewer.peak_bytes / 1e9:.2f} GB",
            f"bounded: a cache of {CACHE_BYTES / 1e9:.2f} GB",
        ),
    ]
