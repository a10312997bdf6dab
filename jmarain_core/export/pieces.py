"""Computes a lazy result a piece at a time, so that memory does not grow with its size."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import xarray as xr
from dask.base import get_scheduler
from dask.callbacks import Callback

from jmarain_core.language import say
from jmarain_core.progress import Progress

Region = dict[Hashable, slice]
Pieces = Iterator[tuple[Region, xr.Dataset]]

PIECE_BYTES = 200 * 2**20
_CUT_ALONG = ("time", "lat", "lon")


def computed_pieces(result: xr.Dataset, progress: Progress, *, whole_maps: bool = False) -> Pieces:
    """The result in order of time. `whole_maps` may read a chunk again to keep each map whole."""
    regions = list(
        _regions(result, _CUT_ALONG[: 1 if whole_maps else None], _size(result), whole_maps)
    )

    def report(finished: int, share: float) -> None:
        progress(say("Computing (%)"), int(100 * (finished + share) / len(regions)), 100)

    for number, region in enumerate(regions):
        yield region, _compute(result.isel(region), partial(report, number))
    report(len(regions), 0)


def times_at_once(result: xr.Dataset) -> int:
    """The most times that one of the pieces holds."""
    everything = slice(0, result.sizes.get("time", 1))
    runs = (
        region.get("time", everything)
        for region in _regions(result, ["time"], _size(result), False)
    )
    return max(int(run.stop - run.start) for run in runs)


def _size(result: xr.Dataset) -> int:
    return sum(values.nbytes for values in result.data_vars.values())


def _regions(
    result: xr.Dataset, dims: Sequence[str], size: float, cut_chunks: bool
) -> Iterator[Region]:
    """Runs of whole chunks along the first of `dims`, cut along the next while too large."""
    dims = [dim for dim in dims if dim in result.dims]
    if not dims or size <= PIECE_BYTES:
        yield {}
        return
    dim, length = dims[0], result.sizes[dims[0]]
    fitting = max(int(length * PIECE_BYTES / size), 1)
    layouts = [each.chunksizes[dim] for each in result.data_vars.values() if dim in each.chunksizes]
    edges = [0]
    for first, stop in pairwise(accumulate(min(layouts, key=len, default=[length]), initial=0)):
        if stop - edges[-1] > fitting and first > edges[-1]:
            edges.append(first)
        if cut_chunks or not layouts:
            edges.extend(range(edges[-1] + fitting, stop, fitting))
    for first, stop in pairwise([*edges, length]):
        for rest in _regions(result, dims[1:], size * (stop - first) / length, cut_chunks):
            yield {dim: slice(first, stop), **rest}


def _compute(piece: xr.Dataset, report: Callable[[float], None]) -> xr.Dataset:
    client = getattr(get_scheduler(), "__self__", None)
    if not hasattr(client, "scheduler_info"):

        def count(key: Any, value: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
            left = sum(len(state[stage]) for stage in ("ready", "waiting", "running"))
            report(len(state["finished"]) / (len(state["finished"]) + left))

        with Callback(posttask=count):
            return piece.compute()
    from distributed import as_completed, futures_of

    piece = piece.persist()
    futures = futures_of(piece)
    for done, _ in enumerate(as_completed(futures), 1):
        report(done / len(futures))
    return piece.compute()


def key_of(region: Region, dims: tuple[Hashable, ...]) -> tuple[slice, ...]:
    """Where a piece of a variable goes in the whole."""
    return tuple(region.get(dim, slice(None)) for dim in dims)
