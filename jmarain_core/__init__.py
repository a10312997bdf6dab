"""JMA analysed rainfall (解析雨量): decode it, keep it in Zarr, and ask it questions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jmarain_core.errors import GribError, JmarainError, StoreError, UsageError

if TYPE_CHECKING:
    from jmarain_core.design.depths import frequency
    from jmarain_core.design.plan import design_storm
    from jmarain_core.design.rarity import return_period
    from jmarain_core.export.saving import save
    from jmarain_core.gauges.comparison import compare
    from jmarain_core.heavy_rain.depth_area import depth_area
    from jmarain_core.heavy_rain.events import events
    from jmarain_core.heavy_rain.transposition import transposed_storms
    from jmarain_core.pictures.hyetograph import plot_hyetograph
    from jmarain_core.pictures.maps import plot_map
    from jmarain_core.places.mesh import cell_at, cell_of_mesh, mesh_code
    from jmarain_core.questions.climatology import climatology
    from jmarain_core.questions.hours import hourly
    from jmarain_core.questions.indices import effective_rainfall, soil_water_index
    from jmarain_core.questions.maxima import maxima
    from jmarain_core.questions.series import basin_series, point_series
    from jmarain_core.questions.storms import storms
    from jmarain_core.questions.totals import total
    from jmarain_core.store.dataset import open_store

__version__ = "1.2.0"
__all__ = [
    "GribError",
    "JmarainError",
    "StoreError",
    "UsageError",
    "basin_series",
    "cell_at",
    "cell_of_mesh",
    "climatology",
    "compare",
    "depth_area",
    "design_storm",
    "effective_rainfall",
    "events",
    "frequency",
    "hourly",
    "maxima",
    "mesh_code",
    "open_store",
    "plot_hyetograph",
    "plot_map",
    "point_series",
    "return_period",
    "save",
    "soil_water_index",
    "storms",
    "total",
    "transposed_storms",
]

# Imported on first use, so that workers and `jmarain --help` do not pay for xarray.
_HOMES = {
    "basin_series": "questions.series",
    "cell_at": "places.mesh",
    "cell_of_mesh": "places.mesh",
    "climatology": "questions.climatology",
    "compare": "gauges.comparison",
    "depth_area": "heavy_rain.depth_area",
    "design_storm": "design.plan",
    "effective_rainfall": "questions.indices",
    "events": "heavy_rain.events",
    "frequency": "design.depths",
    "hourly": "questions.hours",
    "maxima": "questions.maxima",
    "mesh_code": "places.mesh",
    "open_store": "store.dataset",
    "plot_hyetograph": "pictures.hyetograph",
    "plot_map": "pictures.maps",
    "point_series": "questions.series",
    "return_period": "design.rarity",
    "save": "export.saving",
    "soil_water_index": "questions.indices",
    "storms": "questions.storms",
    "total": "questions.totals",
    "transposed_storms": "heavy_rain.transposition",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
