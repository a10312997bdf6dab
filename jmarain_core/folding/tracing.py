"""Which of the store's steps, rows and columns a dask array holds, read from its graph.

Encodings outlive assignment and `copy(data=...)`, and labels can be reassigned, so neither shows
that values are still the store's. The graph does: its selections, rechunkings and transposes are
run on positions in place of rain. Whatever else gives None, and is computed from its own values.

This is the only code that knows how dask lays out its tasks. An array class of our own could keep
its positions without that, but xarray refuses to compute one together with plain dask arrays.
"""

from collections import ChainMap
from collections.abc import Sequence
from functools import cache
from typing import Any

import dask.array as da
import numpy as np
from dask.blockwise import Blockwise
from numpy.typing import NDArray

Positions = list[NDArray[np.int64]]  # along time, lat and lon; 0-d where one was picked
_FOLLOWED = ("getitem-", "rechunk-merge-", "transpose-")


def store_positions(
    array: da.Array, opened: str, chunks: tuple[tuple[int, ...], ...], axes: list[int] | None = None
) -> Positions | None:
    """The positions in the array named `opened` that `array` holds, if it is a selection of it.

    `axes` are those of `opened` along which the array is said to lie, in its own order.
    """
    edges = [np.cumsum((0, *sizes)) for sizes in chunks]
    graph, name, layers = array.dask, array.name, []
    transposes: dict[str, tuple[str, list[int]]] = {}
    while name != opened:
        if not name.startswith(_FOLLOWED) or len(graph.dependencies.get(name, ())) != 1:
            return None
        layer, (below,) = graph.layers[name], graph.dependencies[name]
        if not isinstance(layer, Blockwise):
            layers.append(layer)
        elif name.startswith("transpose-"):  # its tasks would be made for every chunk
            given = layer.indices[0][1] or ()
            transposes[name] = below, list(map(given.index, layer.output_indices))
        else:
            return None
        name = below
    tasks = ChainMap(*layers)

    @cache
    def run(key: Any) -> Any:
        if key[0] == opened:
            spans = zip(key[1:], edges, strict=True)
            return _Block([np.arange(*along[at : at + 2]) for at, along in spans])
        if key[0] in transposes:
            below, order = transposes[key[0]]
            block = run((below, *(key[1 + order.index(at)] for at in range(len(order)))))
            return _Block(block.positions, [block.axes[at] for at in order])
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
    return positions if axes in (None, first.axes) else None


class _Block:
    """Stands in for a chunk, and follows the operations with which dask selects and joins."""

    def __init__(self, positions: Positions, axes: Sequence[int] = (0, 1, 2)) -> None:
        self.positions = positions
        self.axes = [axis for axis in axes if positions[axis].ndim]
        self.ndim = len(self.axes)

    def __getitem__(self, index: tuple[Any, ...]) -> "_Block":
        positions = list(self.positions)
        for axis, part in zip(self.axes, index, strict=True):
            positions[axis] = np.asarray(positions[axis][part])
        return _Block(positions, self.axes)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function not in (np.take, np.concatenate):
            return NotImplemented
        positions, axis = list(self.positions), self.axes[kwargs["axis"]]
        if function is np.take:
            positions[axis] = positions[axis][args[1]]
        else:
            positions[axis] = np.concatenate([block.positions[axis] for block in args[0]])
        return _Block(positions, self.axes)
