"""Turns a pass through time into a dask array.

A fold takes in rain a block at a time and keeps only its answer so far, so memory does not grow
with the period. On the store one task reads a tile's chunks itself: the graph has a task for each
chunk of the answer, not of the input.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from itertools import groupby, pairwise
from math import prod
from typing import Any, Protocol
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode
from numpy.typing import NDArray

from jmarain_core.folding.amounts import HeavyHours, check_amounts
from jmarain_core.folding.rain import Rain, Values
from jmarain_core.folding.stored import Stored
from jmarain_core.grid import TILE
from jmarain_core.periods.calendar import Period, common, positions
from jmarain_core.store.axis import slab_of

# Rain as whole numbers, so that sums are exact: a row for each stamp, a column for each cell,
# and the type's greatest value where missing.
Counts = NDArray[Any]
TENTHS, MILLIONTHS = 10, 10**6  # counts to the millimetre: the store's, and any other array's
VALUES_IN_A_TASK = 2**21  # of a row of places, which unlike a map is not cut into tiles
_SLABS_OF_DAYS = 8  # in a task: 17 MB of daily totals. Shorter periods go a slab at a time


class Fold(Protocol):
    def add(self, steps: range, counts: Counts) -> None:
        """Take in the next steps. Those that are passed over are missing."""

    def result(self) -> NDArray[Any]:
        """The answer, by time and cell."""


@dataclass(frozen=True)
class Part:
    """One chunk of an answer along time."""

    steps: range  # what it reads
    length: int
    begin: Callable[[int, int], Fold]  # from the number of cells, and the counts to a millimetre


def fold(rain: Rain, parts: Sequence[Part], dtype: np.dtype[Any], name: str) -> da.Array:
    """The parts' answers, joined along time, over the rain's other dimensions."""
    name = f"{name}-{uuid4().hex}"
    if isinstance(rain.source, Values):
        return _fold_values(rain.source, parts, dtype, name)
    rows, cols = (_by_tile(indices) for indices in rain.cells())
    answer: da.Array = da.blockwise(
        partial(_fold_tile, rain.source),
        "tyx",
        *(one_per_block(parts), "t", kept_symbolic(rows), "y", one_per_block(cols), "x"),
        adjust_chunks={
            "t": tuple(part.length for part in parts),
            "y": tuple(map(len, rows)),
            "x": tuple(map(len, cols)),
        },
        align_arrays=False,
        meta=np.empty((0, 0, 0), dtype),
        name=name,
    )
    kept = (slice(None) if dim in rain.dims else 0 for dim in ("lat", "lon"))
    answer = answer[(slice(None), *kept)]
    return answer.swapaxes(1, 2) if rain.dims == ("lon", "lat") else answer


def one_per_block(things: Sequence[Any]) -> da.Array:
    """Hand each task its own argument, while the graph stays one symbolic layer."""
    boxed, name = np.fromiter(things, object, len(things)), f"plan-{uuid4().hex}"
    # Not `from_array`, whose bare values make dask list every key of the graph at each compute.
    graph = {(name, at): DataNode((name, at), boxed[at : at + 1]) for at in range(len(boxed))}
    return da.Array(graph, name, ((1,) * len(boxed),), meta=boxed[:0])


def kept_symbolic(things: Sequence[Any]) -> da.Array:
    """`one_per_block`, for one argument of each `blockwise`, so that a part of it costs a part.

    If every argument is a root of the graph, dask makes all the layer's tasks before it drops those
    not needed: 18 s for each piece of twenty years' hourly maps. A slice is no root.
    """
    return one_per_block([*things, None])[:-1]  # type: ignore[no-any-return]


def parts_by_period(
    periods: Sequence[Period], stride: int, begin: Callable[[Period, int, int], Fold], most: int = 0
) -> list[Part]:
    """A fold for each period, in tasks of a week of hours, some weeks of days, or a year.

    No task takes more than `most` periods, if that is given.
    """

    def task_of(period: Period) -> int | str:
        if period.label.count("-") < 2:
            return period.label[:4]
        return slab_of(period.start + 1) // (1 if "T" in period.label else _SLABS_OF_DAYS)

    groups = [list(group) for _, group in groupby(periods, task_of)]
    if most:
        groups = [each[at : at + most] for each in groups for at in range(0, len(each), most)]
    return [
        Part(
            Period(group[0].start, group[-1].end).steps(stride),
            len(group),
            partial(_EachPeriod, group, stride, begin),
        )
        for group in groups
    ]


def missing_mark(counts: Counts) -> int:
    return int(np.iinfo(counts.dtype).max)


def count_missing(counts: Counts, greatest: Counts | None = None) -> NDArray[np.int32]:
    """How many steps each cell lacks. `greatest`, each cell's maximum, saves a pass."""
    # Nearly every cell lacks all or none, which its extremes show far faster than counting.
    mark = missing_mark(counts)
    lacking = (counts.max(axis=0) if greatest is None else greatest) == mark
    missing: NDArray[np.int32] = lacking * np.int32(len(counts))
    if lacking.any():
        some = np.flatnonzero(lacking & (counts.min(axis=0) != mark))
        missing[some] = (counts[:, some] == mark).sum(axis=0, dtype=np.int32)
    return missing


def to_counts(millimetres: NDArray[Any]) -> Counts:
    check_amounts(millimetres)
    exact = millimetres.astype(np.float64)
    if millimetres.dtype == np.float32:  # which holds 123.4 as 123.400002
        exact = exact.round(4)
    missing = np.isnan(exact)
    exact[missing] = 0
    counts = np.rint(exact * MILLIONTHS).astype(np.int64)
    counts[missing] = missing_mark(counts)
    return counts


def to_millimetres(counts: Counts, per_mm: int) -> NDArray[np.float64]:
    return np.where(counts == missing_mark(counts), np.nan, counts / per_mm)


def runs(steps: NDArray[np.int64], wanted: range) -> Iterator[tuple[range, NDArray[np.intp]]]:
    """The unbroken stretches of `wanted` that are among `steps`, and where they lie there."""
    among = (steps >= wanted.start) & (steps < wanted.stop)
    found = np.flatnonzero(among & ((steps - wanted.start) % wanted.step == 0))
    for run in np.split(found, np.flatnonzero(np.diff(steps[found]) != wanted.step) + 1):
        if run.size:
            yield range(int(steps[run[0]]), int(steps[run[-1]]) + 1, wanted.step), run


class _EachPeriod:
    def __init__(
        self,
        periods: Sequence[Period],
        stride: int,
        begin: Callable[[Period, int, int], Fold],
        cells: int,
        per_mm: int,
    ) -> None:
        self.folds = [(period.steps(stride), begin(period, cells, per_mm)) for period in periods]

    def add(self, steps: range, counts: Counts) -> None:
        for wanted, period in self.folds:
            if shared := common(wanted, steps):
                period.add(shared, counts[positions(shared, steps)])

    def result(self) -> NDArray[Any]:
        results = [period.result() for _, period in self.folds]
        return np.concatenate(results) if len(results) > 1 else results[0]


def _by_tile(indices: NDArray[np.int64]) -> list[range]:
    """Evenly spaced rows or columns, cut where the tile changes."""
    stride = int(indices[1] - indices[0]) if len(indices) > 1 else 1
    pieces = np.split(indices, np.flatnonzero(np.diff(indices // TILE)) + 1)
    return [range(piece[0], piece[-1] + stride, stride) for piece in pieces]


def _in_tile(indices: range) -> slice:
    stop = indices[-1] % TILE + (1 if indices.step > 0 else -1)
    return slice(indices[0] % TILE, stop if stop >= 0 else None, indices.step)


def _fold_tile(stored: Stored, *boxed: NDArray[np.object_]) -> NDArray[Any]:
    part, rows, cols = (box[0] for box in boxed)
    state: Fold = part.begin(len(rows) * len(cols), TENTHS)
    for steps, tenths in stored.read(part.steps, (rows[0] // TILE, cols[0] // TILE)):
        state.add(steps, tenths[:, _in_tile(rows), _in_tile(cols)].reshape(len(steps), -1))
        del tenths  # before the next is read
    return state.result().reshape(-1, len(rows), len(cols))


def _fold_values(
    values: Values, parts: Sequence[Part], dtype: np.dtype[Any], name: str
) -> da.Array:
    """A chain of tasks for each block of cells, a link for each of the array's own chunks."""
    array = values.array
    edges = np.cumsum((0, *array.chunks[0]))
    steps = [values.steps[first:stop] for first, stop in pairwise(edges)]
    graph: dict[Any, Any] = {}
    for number, part in enumerate(parts):
        first, stop = np.searchsorted(values.steps, (part.steps.start, part.steps.stop))
        links = np.flatnonzero((edges[1:] > first) & (edges[:-1] < stop)).tolist()
        for block in np.ndindex(array.numblocks[1:]):
            shape = [sizes[at] for sizes, at in zip(array.chunks[1:], block, strict=True)]
            state: Any = (partial(part.begin, prod(shape), MILLIONTHS),)
            for link in links:
                key = (f"fold-{name}", number, link, *block)
                feed = partial(_fed, part.steps, steps[link], values.heavy)
                graph[key], state = (feed, state, (array.name, link, *block)), key
            graph[(name, number, *block)] = (partial(_finished, shape), state)
    chunks = (tuple(part.length for part in parts), *array.chunks[1:])
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[array])  # type: ignore[list-item]
    return da.Array(layers, name, chunks, meta=np.empty((0,) * array.ndim, dtype))


def _fed(
    wanted: range,
    steps: NDArray[np.int64],
    heavy: HeavyHours | None,
    state: Fold,
    block: NDArray[Any],
) -> Fold:
    state = deepcopy(state)  # dask may run a task again on the same input
    for run, rows in runs(steps, wanted):
        if not np.isnan(millimetres := block[rows]).all():
            if heavy:
                heavy.look(run, millimetres)
            state.add(run, to_counts(millimetres.reshape(len(rows), -1)))
    return state


def _finished(shape: list[int], state: Fold) -> NDArray[Any]:
    return state.result().reshape(-1, *shape)
