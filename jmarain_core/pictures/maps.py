"""A map of one field: an hour's rain, a total, maxima, a climatology, or a fit's results."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from jmarain_core.answers.description import describe
from jmarain_core.errors import UsageError
from jmarain_core.extras import require
from jmarain_core.fields.window import Window
from jmarain_core.folding.amounts import check_values
from jmarain_core.folding.clock import in_utc
from jmarain_core.folding.gate import check_units, checked
from jmarain_core.language import say
from jmarain_core.pictures.choosing import Choice, one_map
from jmarain_core.pictures.colours import UNKNOWN
from jmarain_core.pictures.viewport import chosen_window
from jmarain_core.places.mesh import Box, cell_at
from jmarain_core.times import JST

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    variable: str | None = None,
    month: int | None = None,
    hour: int | None = None,
    threshold: float | None = None,
    percentile: float | None = None,
) -> "Axes":
    """Draw one field, with coasts, a legend, what it shows and whose rain it is.

    `rain` is one time of a store or file, or a result of `total`, `maxima`, `climatology`,
    `frequency` or `return_period`. `variable`, `hours`, `return_period`, `month`, `hour`,
    `threshold` and `percentile` choose among several. Any other field of mm on the grid needs the
    `hours` that it covers. The map shows a `region` or a `bbox` (west, south, east, north), or
    else the field's part of Japan. `breaks` are the seven values at which the colour changes.
    The Axes, which is returned, has longitude as x and latitude as y.
    """
    require("plot", say("Drawing a map"), "matplotlib")
    from jmarain_core.pictures.basemap import draw_map
    from jmarain_core.pictures.captions import Subject
    from jmarain_core.pictures.fonts import check_language

    checked(rain)
    check_language(language)
    choice = Choice(
        variable=variable,
        hours=hours,
        return_period=return_period,
        month=month,
        hour=hour,
        threshold=threshold,
        percentile=percentile,
    )
    field, answer = one_map(in_utc(rain), choice)  # type: ignore[type-var]
    about = describe(answer, field.name)
    is_rain = about.quantity not in ("return_period", "valid_hours", "hours_at_least")
    if is_rain:
        check_units(field)
    held, window = _cells_of(field), window_for(field, region, bbox)
    part = window.overlap(held)
    in_view = (field[part.inside(held)] if all(part) else field[:0]).compute()
    if is_rain:
        check_values(in_view, hours or (None if about.doubtful else about.duration))
    shown = in_view.to_numpy()
    years = int(answer["years"].max()) if "years" in getattr(answer, "data_vars", ()) else None
    subject = Subject(field, about, hours, years, zone)
    scale, caption = subject.caption(shown, breaks)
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


def _cells_of(field: xr.DataArray) -> Window:
    lat, lon = field["lat"].to_numpy(), field["lon"].to_numpy()
    (top, left), (bottom, right) = cell_at(lat[0], lon[0]), cell_at(lat[-1], lon[-1])
    held = Window(range(top, bottom + 1), range(left, right + 1))
    if held.shape != field.shape:
        raise UsageError(
            say("The field skips cells of the 1 km grid. Pass it whole: the map thins it to fit.")
        )
    return held
