"""Depth-area curves: one for each duration."""

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from jmarain_core.answers.description import describe
from jmarain_core.language import say, translate
from jmarain_core.locations import Location
from jmarain_core.pictures.files import PICTURE_SUFFIXES, check_path, save_figure
from jmarain_core.pictures.fonts import check_language, text_style
from jmarain_core.pictures.wording import credit

_MARKERS = "osD^vPX"  # with the colours, so that a grey print tells the curves apart
_MOST_TICKS = 8


def save_curves(answer: xr.Dataset, path: Location, language: str) -> None:
    """Draw what `depth_area` returns, as PNG, SVG or PDF."""
    check_path(path, PICTURE_SUFFIXES)
    check_language(language)
    figure = Figure(figsize=(7.2, 4.6), dpi=200, layout="constrained", facecolor="white")
    ax, areas = figure.add_subplot(xscale="log"), answer["area"].values
    for number, hours in reversed(list(enumerate(answer["hours"].values))):
        depth, truncated = (answer[name].values[number] for name in ("depth", "truncated"))
        marker = _MARKERS[number % len(_MARKERS)]
        label = translate(say("{hours:g}-hour", hours=hours), language)
        (line,) = ax.plot(areas, depth, marker=marker, label=label)
        ax.plot(areas[truncated == 1], depth[truncated == 1], marker, c=line.get_color(), mfc="w")
    if (answer["truncated"] == 1).any():
        ax.plot(
            [], [], "o", c="0.3", mfc="w", label=translate(say("Beside missing data"), language)
        )
    if answer["depth"].isnull().all():
        nothing = translate(say("No patch of rain is so large."), language)
        ax.text(0.5, 0.5, nothing, ha="center", transform=ax.transAxes, **text_style())
    ax.set(xlim=(areas[0] / 1.5, areas[-1] * 1.5), ylim=(0, None))
    if len(areas) <= _MOST_TICKS:
        ax.set_xticks(areas, [f"{km2:,.8g}" for km2 in areas])
        ax.xaxis.set_minor_locator(NullLocator())
    ax.grid(color="#d9dde3", lw=0.5)
    ax.set_title(translate(say("Depth, area and duration"), language), loc="left", **text_style())
    ax.set_xlabel(translate(say("Least area (km²)"), language), **text_style())
    ax.set_ylabel(translate(say("Greatest mean rainfall (mm)"), language), **text_style())
    font = {"family": text_style()["fontfamily"], "size": "small"}
    figure.legend(loc="outside right upper", prop=font, frameon=False)
    origin = describe(answer, "depth").origin
    footer = translate(credit(None if origin == "own" else origin), language)
    figure.supxlabel(footer, x=0.01, ha="left", size="x-small", color="0.4", **text_style())
    save_figure(ax, path)
