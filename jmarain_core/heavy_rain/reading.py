"""Hands a dask task the hours of a rectangle of cells, a chunk at a time, and runs such tasks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from typing import Any, NamedTuple

import dask
import numpy as np
import xarray as xr
from dask.base import compute, get_scheduler
from dask.delayed import delayed
from dask.system import CPU_COUNT
from numpy.typing import NDArray

from jmarain_core.errors import UsageError
from jmarain_core.fields.window import overlap, within
from jmarain_core.folding.amounts import HeavyHours
from jmarain_core.folding.passes import MILLIONTHS, TENTHS, Counts, to_counts
from jmarain_core.folding.rain import Rain, Values
from jmarain_core.folding.stored import GRID_DIMS, Stored
from jmarain_core.grid import TILE
from jmarain_core.language import say
from jmarain_core.periods.calendar import positions
from jmarain_core.questions.durations import Durations, choose_durations

LONGEST_HOURS = 744  # a task holds every hour of its windows
_TASKS_A_THREAD = 4  # in a round: more leave fewer threads idle at its end, but report less often


class Piece(NamedTuple):
    """Rain by hour, row and column. Whatever no piece holds is missing."""

    hours: NDArray[np.intp]  # which of the hours that were asked for, rising
    row: int
    col: int
    counts: Counts


class Cells:
    """Rain on an unbroken rectangle of JMA's grid."""

    def __init__(self, rain: Rain) -> None:
        held = rain.cells()
        if any((np.diff(np.sort(indices)) != 1).any() for indices in held):
            raise UsageError(
                say(
                    "These data leave out rows or columns of the grid, so the rain's extent "
                    "cannot be measured. Pass the store, or a selection with every cell of a box."
                )
            )
        self.rows, self.cols = (range(int(each.min()), int(each.max()) + 1) for each in held)
        self.source = rain.source
        self.per_mm = TENTHS if isinstance(self.source, Stored) else MILLIONTHS
        if isinstance(self.source, Values):
            grid = xr.Variable(("time", *rain.dims), self.source.array).set_dims(GRID_DIMS)
            order = dict(zip(("lat", "lon"), map(np.argsort, held), strict=True))
            unsorted = {dim: at for dim, at in order.items() if (np.diff(at) != 1).any()}
            self.source = replace(self.source, array=grid.isel(unsorted).data)

    def pieces(self, steps: range, rows: range, cols: range, reduce: Callable[[Piece], Any]) -> Any:
        """An argument for a delayed call, which there iterates over each piece, reduced."""
        rows, cols = overlap(rows, self.rows), overlap(cols, self.cols)
        if not rows or not cols:
            return []
        if isinstance(self.source, Stored):
            return _StoredPieces(self.source, steps, rows, cols, reduce)
        found = np.flatnonzero(np.isin(self.source.steps, steps))
        if not found.size:
            return []
        hours = (self.source.steps[found] - steps.start) // steps.step
        task = delayed(partial(_reduced, reduce, steps, self.source.heavy))
        array = self.source.array[:, within(rows, self.rows), within(cols, self.cols)][found]
        times, down, across = (np.cumsum((0, *sizes)).tolist() for sizes in array.chunks)
        corners = product(pairwise(times), down[:-1], across[:-1])
        return [
            task(hours[first:stop], rows[row], cols[col], chunk)
            for ((first, stop), row, col), chunk in zip(
                corners, array.to_delayed().flat, strict=True
            )
        ]


def short_durations(hours: int | Sequence[int]) -> Durations:
    durations = choose_durations(hours, None, "on-the-hour", 0)
    if max(durations.hours) > LONGEST_HOURS:
        raise UsageError(
            say(
                "The longest duration of a storm is {limit} hours, or 31 days. Give a shorter one.",
                limit=LONGEST_HOURS,
            )
        )
    return durations


def in_rounds(
    work: Sequence[Any], task: Callable[[Any], object], report: Callable[[int, int], None]
) -> Iterator[Any]:
    """The tasks' results in order, from dask's current scheduler.

    A round's tasks are made only when the round before is over. So the graph stays small however
    long the record is, and a task can be told what has been found so far.
    """
    client = getattr(get_scheduler(), "__self__", None)
    done = 0
    report(done, len(work))
    while done < len(work):
        if client is not None and hasattr(client, "nthreads"):
            threads = sum(client.nthreads().values())
        else:
            threads = dask.config.get("num_workers", None) or CPU_COUNT
        some = work[done : done + _TASKS_A_THREAD * max(threads, 1)]
        yield from compute(*map(task, some))
        report(done := done + len(some), len(work))


class _StoredPieces:
    """Read inside the task, so that it holds one chunk at a time."""

    def __init__(
        self, stored: Stored, steps: range, rows: range, cols: range, reduce: Callable[[Piece], Any]
    ) -> None:
        self.stored, self.steps, self.reduce = stored, steps, reduce
        self.rows, self.cols = rows, cols

    def __iter__(self) -> Iterator[Any]:
        for rows, cols in product(_by_tile(self.rows), _by_tile(self.cols)):
            (down, top), (across, left) = divmod(rows.start, TILE), divmod(cols.start, TILE)
            for found, tenths in self.stored.read(self.steps, (down, across)):
                hours = np.arange(len(self.steps))[positions(found, self.steps)]
                inside = tenths[:, top : top + len(rows), left : left + len(cols)]
                yield self.reduce(Piece(hours, rows.start, cols.start, inside))
                del tenths, inside  # before the next is read


def _by_tile(indices: range) -> list[range]:
    starts = range(indices.start - indices.start % TILE, indices.stop, TILE)
    return [overlap(indices, range(start, start + TILE)) for start in starts]


def _reduced(
    reduce: Callable[[Piece], Any],
    steps: range,
    heavy: HeavyHours | None,
    hours: NDArray[np.intp],
    row: int,
    col: int,
    chunk: NDArray[Any],
) -> Any:
    if heavy:
        heavy.look(np.asarray(steps)[hours], chunk)
    return reduce(Piece(hours, row, col, to_counts(chunk)))
