"""Small tables from lazy data stay lazy: one task works out the whole table."""

from collections.abc import Callable
from operator import getitem

import dask
import dask.array as da
import numpy as np
import xarray as xr


def deferred(
    data: xr.Dataset,
    work: Callable[[xr.Dataset], xr.Dataset],
    check: Callable[[xr.Dataset], None],
    review: Callable[[xr.Dataset, xr.Dataset], None],
) -> xr.Dataset:
    """`work(data)`, put off if `data` is lazy.

    `work` is also given zeros, to learn the table's shape. So only `check(data)` before it, and
    `review(data, result)` after it, may refuse or warn.
    """

    def reviewed(data: xr.Dataset) -> xr.Dataset:
        check(data)
        review(data, result := work(data))
        return result

    if not (lazy := [name for name, values in data.variables.items() if values.chunks]):
        return reviewed(data)
    blank = data.copy()
    for name in lazy:
        blank[name] = data[name].variable.copy(data=np.zeros(data[name].shape, data[name].dtype))

    def finish(*arrays: np.ndarray) -> dict[str, np.ndarray]:
        filled = blank.copy()
        for name, values in zip(lazy, arrays, strict=True):
            filled[name] = blank[name].variable.copy(data=values)
        return {str(name): each.values for name, each in reviewed(filled).data_vars.items()}

    # Unoptimised, the arrays keep their common tasks, so the store is read once for all of them.
    parts = [data[name].data.rechunk(-1).to_delayed(optimize_graph=False).item() for name in lazy]
    whole, shaped = dask.delayed(finish)(*parts), work(blank)  # type: ignore[attr-defined]
    return shaped.copy(
        data={
            name: da.from_delayed(dask.delayed(getitem)(whole, name), each.shape, each.dtype)  # type: ignore[attr-defined]
            for name, each in shaped.data_vars.items()
        }
    )
