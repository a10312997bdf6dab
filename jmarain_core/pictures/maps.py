"""A map of one field: an hour's rain, a total, maxima, design depths or return periods."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from jmarain_core.errors import UsageError
from jmarain_core.extras import require
from jmarain_core.fields.window import Window
from jmarain_core.folding.clock import in_utc
from jmarain_core.folding.gate import check_amounts, check_units, checked
from jmarain_core.pictures.colours import UNKNOWN
from jmarain_core.pictures.viewport import chosen_window
from jmarain_core.places.mesh import Box, cell_at
from jmarain_core.times import JST

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Of a dataset's variables, the first of these is drawn.
DRAWN = ("return_period", "depth", "precipitation", "total", "maximum")


def plot_map(
    rain: xr.Dataset | xr.DataArray,
    ax: "Axes | None" = None,
    *,
    region: str | None = None,
    bbox: Box | None = None,
    hours: float | None = None,
    return_period: float | None = None,
    breaks: Sequence[float] | None = None,
    zone: tzinfo = JST,
    language: str = "en",
) -> "Axes":
    """Draw one field, with coasts, a legend, what it shows and JMA's credit.

    `rain` is one time of a store or file, or a result of `total`, `maxima`, `frequency` or
    `return_period`; `hours` and `return_period` choose among several. Any other field of mm on
    the grid needs the `hours` that it covers. The map shows a `region` or a `bbox` (west, south,
    east, north), or else the field's part of Japan. `breaks` are the seven values at which the
    colour changes. The Axes, which is returned, has longitude as x and latitude as y.
    """
    require("plot", "Drawing a map", "matplotlib")
    from jmarain_core.pictures.basemap import draw_map
    from jmarain_core.pictures.captions import Subject
    from jmarain_core.pictures.fonts import check_language

    checked(rain)
    check_language(language)
    rain = in_utc(rain)  # type: ignore[type-var]
    field = one_field(rain, hours, return_period)
    if field.name != "return_period":
        check_units(field)
    held, window = _cells_of(field), window_for(field, region, bbox)
    part = window.overlap(held)
    shown = field[part.inside(held)].to_numpy() if all(part) else np.empty((0, 0))
    check_amounts(shown)
    scale, caption = Subject(field, rain, hours, zone, language).describe(shown, breaks)
    classes = np.full(window.shape, UNKNOWN, np.uint8)
    if shown.size:
        classes[part.inside(window)] = scale.classify(shown)
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(7, 7), layout="compressed")
    draw_map(ax, window, classes, scale, caption, language)
    return ax


def window_for(field: xr.DataArray, region: str | None, bbox: Box | None) -> Window:
    """The cells asked for, or else the field's part of Japan."""
    held, window = _cells_of(field), chosen_window(region, bbox)
    return held if region is None and bbox is None and window.overlap(held) != window else window


def one_field(
    rain: xr.Dataset | xr.DataArray, hours: float | None, return_period: float | None
) -> xr.DataArray:
    if isinstance(rain, xr.Dataset):
        if not (names := [name for name in DRAWN if name in rain.data_vars]):
            raise UsageError(f"The dataset has no {' or '.join(DRAWN)}. Pass the variable to draw.")
        rain = rain[names[0]]
    if return_period is not None and rain.name != "depth":
        raise UsageError("A return period chooses among the depths of `frequency`. Leave it out.")
    for name, wanted in (("hours", hours), ("return_period", return_period)):
        rain = _chosen(rain, name, wanted)
    others = [str(name) for name in rain.dims if name not in ("lat", "lon")]
    if several := [name for name in others if rain.sizes[name] != 1]:
        raise UsageError(
            f"A map shows one field, but this has {rain.sizes[several[0]]} along {several[0]}. "
            f"Choose one with .sel({several[0]}=...), or add hours up with jmarain_core.total."
        )
    if not (rain.size and {"lat", "lon"} <= set(rain.dims) & set(rain.coords)):
        raise UsageError(
            "A map needs cells along lat and lon. Select with slices, north first: "
            ".sel(lat=slice(36, 35), lon=slice(139, 140))."
        )
    field = rain.squeeze(others).transpose("lat", "lon")
    return field[::-1] if field["lat"][0] < field["lat"][-1] else field


def _chosen(field: xr.DataArray, name: str, wanted: float | None) -> xr.DataArray:
    if name not in field.coords or (field.name != "depth" and name not in field.dims):
        return field
    held = np.atleast_1d(field[name]).tolist()
    if wanted is None and len(held) == 1:
        return field
    if wanted not in held:
        raise UsageError(
            f"A map shows one field, and these are for {name} {', '.join(f'{n:g}' for n in held)}. "
            f"Choose one with --{name.replace('_', '-')}, or in Python with {name}=..."
        )
    return field.isel({name: held.index(wanted)}, missing_dims="ignore")


def _cells_of(field: xr.DataArray) -> Window:
    lat, lon = field["lat"].to_numpy(), field["lon"].to_numpy()
    (top, left), (bottom, right) = cell_at(lat[0], lon[0]), cell_at(lat[-1], lon[-1])
    held = Window(range(top, bottom + 1), range(left, right + 1))
    if held.shape != field.shape:
        raise UsageError(
            "The field skips cells of the 1 km grid. Pass it whole: the map thins it to fit."
        )
    return held
