"""A map of an hour's rain, or of a period's total."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from jmarain_core.errors import UsageError
from jmarain_core.extras import require
from jmarain_core.pictures.colours import UNKNOWN, scale_for
from jmarain_core.pictures.viewport import Window, chosen_window
from jmarain_core.pictures.wording import HOUR, period_title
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
    breaks: Sequence[float] | None = None,
    zone: tzinfo = JST,
    language: str = "en",
) -> "Axes":
    """Draw one field in JMA's colours, with coasts, a legend, its period and JMA's credit.

    `rain` is one time of a store or file, a result of `total`, one duration of `maxima`, or
    any field of mm on the grid together with the `hours` that it covers. The map shows a
    `region` or a `bbox` (west, south, east, north), or else the field's part of Japan. `breaks`
    are the seven amounts at which the colour changes. The Axes, which is returned, has
    longitude as x and latitude as y.
    """
    require("plot", "Drawing a map", "matplotlib")
    from jmarain_core.pictures.basemap import draw_map
    from jmarain_core.pictures.fonts import writable_words

    words = writable_words(language)
    field = _one_field(rain)
    if "time" in field.coords and field["time"].dtype.kind == "M":
        words = words.about(_aware(field["time"].to_numpy()))
    if field.name == "maximum" and "hours" in field.coords:
        hours = float(field["hours"])
        title = words.title.format(words.maximum.format(hours))
    elif hours is not None:
        title = words.title.format(words.hours.format(hours))
    else:
        start, end = _period(rain, field)
        hours, title = (end - start) / HOUR, period_title(start, end, zone, words)
    if (least := rain.attrs.get("min_coverage", 1)) < 1:
        words = words._replace(
            coast_credit=f"{words.coast_credit}\n{words.coverage.format(100 - 100 * least)}"
        )
    scale = scale_for(hours, breaks)

    held, window = _cells_of(field), chosen_window(region, bbox)
    if region is None and bbox is None:
        window = window if window.overlap(held) == window else held
    classes = np.full(window.shape, UNKNOWN, np.uint8)
    if all(part := window.overlap(held)):
        classes[part.inside(window)] = scale.classify(field[part.inside(held)].to_numpy())
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(7, 7), layout="compressed")
    draw_map(ax, window, classes, scale, words, title)
    return ax


def _one_field(rain: xr.Dataset | xr.DataArray) -> xr.DataArray:
    if isinstance(rain, xr.Dataset):
        names = [name for name in ("precipitation", "total", "maximum") if name in rain]
        if not names:
            raise UsageError(
                "The dataset has no precipitation, total or maximum. Pass the variable to draw."
            )
        rain = rain[names[0]]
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


def _cells_of(field: xr.DataArray) -> Window:
    lat, lon = field["lat"].to_numpy(), field["lon"].to_numpy()
    (top, left), (bottom, right) = cell_at(lat[0], lon[0]), cell_at(lat[-1], lon[-1])
    held = Window(range(top, bottom + 1), range(left, right + 1))
    if held.shape != field.shape:
        raise UsageError(
            "The field skips cells of the 1 km grid. Pass it whole: the map thins it to fit."
        )
    return held


def _period(rain: xr.Dataset | xr.DataArray, field: xr.DataArray) -> tuple[datetime, datetime]:
    # xarray keeps a variable's encoding through selection, and drops it in any computation.
    if field.name == "precipitation" and field.encoding and "time" in field.coords:
        end = _aware(field["time"].to_numpy())
        return end - timedelta(hours=1), end
    if field.name == "total" and isinstance(rain, xr.Dataset) and "time_bnds" in rain:
        first, last = rain["time_bnds"].to_numpy().ravel()
        return _aware(first), _aware(last)
    raise UsageError(
        "The field does not say how long a period it covers, which decides the legend. "
        "Give hours=..., or pass the whole dataset that jmarain_core.total returned."
    )


def _aware(time: np.ndarray | np.datetime64) -> datetime:
    return datetime.fromtimestamp(int(time.astype("datetime64[s]").astype(np.int64)), UTC)
