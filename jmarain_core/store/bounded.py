"""A dataset whose time bounds do not double the rows of its tables.

CF keeps both ends of a period along a dimension of their own, and xarray gives a table a row for
each combination of dimensions. The rain of such a table adds up to twice what fell.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import wraps
from typing import Any

import xarray as xr


class BoundedDataset(xr.Dataset):
    """An `xarray.Dataset` in all but this: its tables leave out `time_bnds`."""

    __slots__ = ()

    def to_dataframe(self, dim_order: Sequence[Hashable] | None = None) -> Any:
        return self._unbounded().to_dataframe(_without_bnds(dim_order))

    def to_dask_dataframe(
        self, dim_order: Sequence[Hashable] | None = None, set_index: bool = False
    ) -> Any:
        return self._unbounded().to_dask_dataframe(_without_bnds(dim_order), set_index)

    def to_pandas(self) -> Any:
        return self._unbounded().to_pandas()

    @property
    def hvplot(self) -> Any:
        """hvPlot knows xarray's objects by their module, and it too would draw each time twice."""
        return self._unbounded().hvplot

    def _unbounded(self) -> xr.Dataset:
        return self.drop_dims("bnds", errors="ignore")


def bounded(dataset: xr.Dataset) -> xr.Dataset:
    """With bounds, the subclass; without, a plain Dataset."""
    kind = BoundedDataset if "bnds" in dataset.dims else xr.Dataset
    if type(dataset) is kind:
        return dataset
    result = kind(dataset.data_vars, dataset.coords, dataset.attrs)
    result.encoding = dataset.encoding
    return result


def _without_bnds(dims: Sequence[Hashable] | None) -> list[Hashable] | None:
    return None if dims is None else [dim for dim in dims if dim != "bnds"]


class _Windows:
    """What `rolling` or `coarsen` returns, whose reductions keep the class too."""

    def __init__(self, windows: Any) -> None:
        self._windows = windows

    def __getattr__(self, name: str) -> Any:
        found = getattr(object.__getattribute__(self, "_windows"), name)
        return _keeping_class(found) if callable(found) else found

    def __repr__(self) -> str:
        return repr(self._windows)


def _keeping_class(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def kept(*args: Any, **kwargs: Any) -> Any:
        result = method(*args, **kwargs)
        if method.__name__ in _WINDOWED:
            return _Windows(result)
        return bounded(result) if isinstance(result, xr.Dataset) else result

    return kept


# Most of xarray's methods return their own class. These return a plain Dataset, or may drop the
# bounds, after which a plain one is right.
_WINDOWED = ("coarsen", "cumulative", "rolling", "rolling_exp")
for _name in (
    *_WINDOWED,
    *("__array_ufunc__", "astype", "clip", "combine_first", "fillna", "isin", "isnull"),
    *("map_blocks", "notnull", "where"),
    *("drop_dims", "drop_vars", "reset_coords"),
):
    setattr(BoundedDataset, _name, _keeping_class(getattr(xr.Dataset, _name)))
