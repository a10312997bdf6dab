"""The fields of a store or of a single GRIB2 file, read the same way."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta, tzinfo
from itertools import product
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from jmarain_core.errors import GribError, StoreError, UsageError
from jmarain_core.fields.window import WHOLE_GRID, Window, window_of
from jmarain_core.folding.stored import Stored
from jmarain_core.grid import MISSING, TILE_COLS, TILE_ROWS, Tile
from jmarain_core.language import joined, say
from jmarain_core.locations import Location
from jmarain_core.periods.calendar import common
from jmarain_core.sources import read_analysis
from jmarain_core.store.axis import slab_of
from jmarain_core.store.reader import StoreReader
from jmarain_core.store.schema import Status
from jmarain_core.times import format_step, format_time, step_at_or_before, time_of

Tenths = NDArray[np.uint16]
THREADS = min(8, os.cpu_count() or 1)  # each holds a chunk of 17 MB
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class StoreFields:
    def __init__(self, location: Location) -> None:
        self._reader = StoreReader(location)
        self.name = self._reader.location.replace("\\", "/").rstrip("/").rpartition("/")[2]
        self.steps = self._reader.ingested_steps()
        if not self.steps:
            raise StoreError(
                say("{store} holds no rain yet. Run `jmarain ingest` first.", store=location)
            )
        self.read = Stored(self._reader, self.steps).read

    def present(self, steps: range) -> NDArray[np.bool_]:
        return np.equal(self._reader.status(steps), Status.INGESTED)

    def operations(self, steps: range) -> NDArray[np.uint64]:
        return self._reader.operations(steps)

    def tiles(self, slab: int) -> list[Tile]:
        return self._reader.tiles(slab)


class FileFields:
    def __init__(self, path: Path) -> None:
        message = read_analysis(path)
        header, step = message.header, step_at_or_before(message.header.end)
        usual = (time_of(step) - timedelta(hours=1), time_of(step))
        if not header.grid.is_national() or (header.start, header.end) != usual:
            raise GribError(
                say(
                    "{path}: it covers {start} to {end} on the grid {grid}. Maps need the national "
                    "grid, and an hour that ends on the hour or half hour. Read it with "
                    "xarray.open_dataset(file, engine='jmarain').",
                    path=path,
                    start=format_time(header.start),
                    end=format_time(header.end),
                    grid=header.grid,
                )
            )
        self.name = path.name
        self.steps = range(step, step + 1)
        self._tenths, self._operations = message.tenths(), np.array(header.operations, np.uint64)

    def present(self, steps: range) -> NDArray[np.bool_]:
        return np.equal(steps, self.steps.start)

    def operations(self, steps: range) -> NDArray[np.uint64]:
        return np.where(self.present(steps)[:, None], self._operations, np.uint64(0))

    def tiles(self, slab: int) -> list[Tile]:
        tiles = product(range(TILE_ROWS), range(TILE_COLS))
        held = slab == slab_of(self.steps.start)
        return [tile for tile in tiles if held and self._cells(tile).min() < MISSING]

    def read(self, wanted: range, tile: Tile) -> Iterator[tuple[range, Tenths]]:
        if common(wanted, self.steps):
            yield self.steps, self._cells(tile)[np.newaxis].copy()

    def _cells(self, tile: Tile) -> Tenths:
        return self._tenths[window_of(tile).inside(WHOLE_GRID)]


Fields = StoreFields | FileFields


def open_fields(location: Location) -> Fields:
    return (
        FileFields(path)
        if (path := Path(location).expanduser()).is_file()
        else StoreFields(location)
    )


def step_ending(fields: Fields, time: datetime, zone: tzinfo) -> int:
    """The step of the hour that ends at `time`, which must be there."""
    step, asked = step_at_or_before(time), format_time(time, zone)
    if time_of(step) != time:
        raise UsageError(
            say(
                "No hour ends at {time}. Give a time on the hour or half hour, such as {example}.",
                time=asked,
                example=format_step(step, zone),
            )
        )
    if fields.present(range(step, step + 1))[0]:
        return step
    first, last = (format_step(fields.steps[end], zone) for end in (0, -1))
    if first == last:
        held = say("It holds only {time}.", time=first)
    elif step in fields.steps:
        held = say(
            "It holds the hours ending from {first} to {last}, with gaps that `jmarain status` "
            "lists.",
            first=first,
            last=last,
        )
    else:
        held = say("It holds the hours ending from {first} to {last}.", first=first, last=last)
    raise UsageError(
        joined([say("{store} has no field for {time}.", store=fields.name, time=asked), held])
    )


def read_hour(fields: Fields, step: int, window: Window) -> Tenths:
    tenths = np.full(window.shape, MISSING, np.uint16)

    def paste(part: Window, steps: range, cells: Tenths) -> None:
        tenths[part.inside(window)] = cells[0]

    read_window(fields, range(step, step + 1), window, paste)
    return tenths


def read_window(
    fields: Fields, steps: range, window: Window, take: Callable[[Window, range, Tenths], None]
) -> None:
    """Hand `take` each part of the window that has data, in threads. The steps lie in one week."""

    def read(item: tuple[Tile, Window]) -> None:
        tile, part = item
        for found, tenths in fields.read(steps, tile):
            take(part, found, tenths[:, *part.inside(window_of(tile))])

    list(in_threads(read, window.parts(fields.tiles(slab_of(steps.start)))))


def in_threads(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    with ThreadPoolExecutor(THREADS) as pool:
        yield from pool.map(work, items)
