"""A place's rain through time, with its running total."""

from datetime import tzinfo
from typing import TYPE_CHECKING

import xarray as xr

from jmarain_core.answers.description import describe
from jmarain_core.errors import UsageError
from jmarain_core.extras import require
from jmarain_core.folding.amounts import check_values
from jmarain_core.folding.gate import check_units, checked
from jmarain_core.language import say
from jmarain_core.times import JST

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_hyetograph(
    series: xr.Dataset, ax: "Axes | None" = None, *, zone: tzinfo = JST, language: str = "en"
) -> "Axes":
    """Draw one point's or basin's series as bars, with its running total on a second axis.

    Missing periods are shaded, and the total is dashed from the first of them. Of half-hourly
    values, which overlap, every other one is a bar and is added up; the rest are dots. A soil
    water index or effective rainfall in the series is drawn too. Returns the Axes of the bars.
    """
    require("plot", say("Drawing a hyetograph"), "matplotlib")
    from jmarain_core.pictures.bars import draw_hyetograph
    from jmarain_core.pictures.fonts import check_language

    check_language(language)
    series = _one_place(checked(series))
    check_units(rain := series[describe(series).name])
    check_values(rain)
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
    draw_hyetograph(ax, series, zone, language, number=1)
    return ax


def _one_place(series: xr.Dataset) -> xr.Dataset:
    about = describe(series)
    if about.quantity not in ("rain", "total") or about.start is None or about.end is None:
        raise UsageError(
            say(
                "A hyetograph needs precipitation and time_bnds. Pass the whole dataset of a "
                "series."
            )
        )
    sizes = dict(series[about.name].sizes)
    if not sizes.pop("time", 0):
        raise UsageError(say("The series has no times to draw. Select a period with a slice."))
    for name, size in sizes.items():
        if size != 1:
            raise UsageError(
                say(
                    "A hyetograph shows one place, but the series has {size} along {name}. "
                    "Choose one with .sel({name}=...).",
                    size=size,
                    name=name,
                )
            )
    return series.squeeze(list(sizes)).compute().sortby("time")
