"""JMA analysed rainfall (解析雨量): decode it, keep it in Zarr, and ask it questions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jmarain_core.errors import GribError, JmarainError, StoreError

if TYPE_CHECKING:
    from jmarain_core.store.dataset import open_store

__version__ = "1.0.0"
__all__ = ["GribError", "JmarainError", "StoreError", "open_store"]

# Imported on first use, so that workers and `jmarain --help` do not pay for xarray.
_HOMES = {
    "open_store": "store.dataset",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
