"""Which of the store's steps, rows and columns a dask array holds, read from its graph.

Encodings outlive assignment and `copy(data=...)`, and labels can be reassigned, so neither shows
that values are still the store's. The graph does: its selections are run on positions in place of
rain. Whatever cannot be followed gives None, and is then computed from its own values.

This is the only code that knows how dask lays out its tasks. An array class of our own could keep
its positions without that, but xarray refuses to compute one together with plain dask arrays.
"""

from collections import ChainMap
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import NDArray

Positions = list[NDArray[np.int64]]  # along time, lat and lon; 0-d where one was picked


def store_positions(
    array: da.Array, opened: str, chunks: tuple[tuple[int, ...], ...]
) -> Positions | None:
    """The positions in the array named `opened` that `array` holds, if it is a selection of it."""
    edges = [np.cumsum((0, *sizes)) for sizes in chunks]
    graph, name, layers = array.dask, array.name, []
    while name != opened:
        if not name.startswith("getitem-") or len(graph.dependencies.get(name, ())) != 1:
            return None
        layers.append(graph.layers[name])
        (name,) = graph.dependencies[name]
    tasks = ChainMap(*layers)

    def run(key: Any) -> Any:
        if key[0] == opened:
            spans = zip(key[1:], edges, strict=True)
            return _Block([np.arange(*along[at : at + 2]) for at, along in spans])
        return tasks[key]({needed: run(needed) for needed in tasks[key].dependencies})

    try:
        first: _Block = run((array.name, *[0] * array.ndim))
        positions = list(first.positions)
        for dim, (axis, sizes) in enumerate(zip(first.axes, array.chunks, strict=True)):
            edge = [
                run((array.name, *(at if other == dim else 0 for other in range(array.ndim))))
                for at in range(len(sizes))
            ]
            positions[axis] = np.concatenate([block.positions[axis] for block in edge])
    except (AttributeError, LookupError, TypeError, ValueError):
        return None
    return positions


class _Block:
    """Stands in for a chunk, and follows the operations with which dask selects."""

    def __init__(self, positions: Positions) -> None:
        self.positions = positions
        self.axes = [axis for axis, along in enumerate(positions) if along.ndim]

    def __getitem__(self, index: tuple[Any, ...]) -> "_Block":
        positions = list(self.positions)
        for axis, part in zip(self.axes, index, strict=True):
            positions[axis] = np.asarray(positions[axis][part])
        return _Block(positions)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function not in (np.take, np.concatenate):
            return NotImplemented
        positions, axis = list(self.positions), self.axes[kwargs["axis"]]
        if function is np.take:
            positions[axis] = positions[axis][args[1]]
        else:
            positions[axis] = np.concatenate([block.positions[axis] for block in args[0]])
        return _Block(positions)
