"""Classes of rain on a matplotlib Axes, with coasts, degrees and a legend."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, NoNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator, StrMethodFormatter

from jmarain_core.fields.window import Window
from jmarain_core.language import translate
from jmarain_core.pictures.colours import COAST, LAND, NO_DATA, SEA, Classes, Scale
from jmarain_core.pictures.fonts import text_style
from jmarain_core.pictures.outline import shores
from jmarain_core.pictures.viewport import pooled
from jmarain_core.pictures.wording import Caption, legend_entries

_SIDE, _LEAST_WIDTH, _LEAST_HEIGHT = 6.0, 3.6, 2.2  # inches for the map
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.75, 1.4, 0.7, 0.7
_TICK_SPACINGS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5)


class RainImage(AxesImage):
    """Pools its cells to the pixels at hand; matplotlib's own resampling would drop storms."""

    def __init__(self, ax: Axes, window: Window, classes: Classes, scale: Scale) -> None:
        west, south, east, north = window.box
        super().__init__(
            ax,
            # Clear white, because PDF readers blend clear black into a dark fringe.
            cmap=ListedColormap(["#ffffff00", NO_DATA, *scale.colours]),
            norm=NoNorm(),
            interpolation="none",
            origin="upper",
            extent=(west, east, south, north),
            zorder=1,
        )
        self.window, self.classes = window, classes
        self.set_data(classes)
        self.set_clip_path(ax.patch)

    def draw(self, renderer: RendererBase, *args: Any, **kwargs: Any) -> None:
        classes = self.classes
        # SVG and PDF keep every cell. An animation's frames come pooled already.
        if not renderer.option_scale_image() and classes.shape == self.window.shape:
            classes = pooled(classes, self.window, *self.get_window_extent(renderer).size)
        self.set_data(classes)
        super().draw(renderer, *args, **kwargs)


def map_axes(window: Window, dpi: float) -> Axes:
    """Axes on a figure of their own that fits the map, its captions and its legend."""
    width, height = window.size_within(_SIDE)
    room_x, room_y = max(width, _LEAST_WIDTH), max(height, _LEAST_HEIGHT)
    size = np.array([_LEFT + room_x + _RIGHT, _BOTTOM + room_y + _TOP])
    left, bottom = np.array([_LEFT + (room_x - width) / 2, _BOTTOM + room_y - height]) / size
    figure = Figure(figsize=tuple(size), dpi=dpi, facecolor="white")
    return figure.add_axes((left, bottom, width / size[0], height / size[1]))


def draw_map(
    ax: Axes, window: Window, classes: Classes, scale: Scale, caption: Caption, language: str
) -> RainImage:
    west, south, east, north = window.box
    rings = shores(window.box)
    ax.set_facecolor(SEA)
    ax.add_collection(PolyCollection(rings, facecolor=LAND, edgecolor="none", zorder=0))
    image = RainImage(ax, window, classes, scale)
    ax.add_image(image)
    thickness = 0.35 if east - west > 12 else 0.55
    ax.add_collection(PolyCollection(rings, fc="none", ec=COAST, linewidth=thickness, zorder=2))
    ax.set(xlim=(west, east), ylim=(south, north), aspect=window.stretch)

    least = max(east - west, north - south) / 7
    spacing = next(degrees for degrees in _TICK_SPACINGS if degrees >= least)
    for axis, letter in ((ax.xaxis, "E"), (ax.yaxis, "N")):
        axis.set_major_locator(MultipleLocator(spacing))
        axis.set_major_formatter(StrMethodFormatter(f"{{x:.7g}}°{letter}"))
    ax.tick_params(labelsize="small", length=3, width=0.6)
    ax.spines[:].set_linewidth(0.6)
    ax.set_title(caption.title(language), fontsize="medium", linespacing=1.5, pad=8, **text_style())
    footer = caption.footer(language)
    ax.set_xlabel(footer, fontsize="x-small", color="#555555", labelpad=6, **text_style())
    _add_legend(ax, scale, language)
    return image


def _add_legend(ax: Axes, scale: Scale, language: str) -> None:
    entries = legend_entries(scale, language)
    ax.legend(
        handles=[Patch(fc=colour, ec=COAST, lw=0.4, label=text) for colour, text in entries],
        title=translate(scale.unit, language),
        prop={"family": text_style()["fontfamily"], "size": "small"},
        title_fontproperties={"family": text_style()["fontfamily"], "size": "small"},
        alignment="left",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        borderaxespad=0,
        borderpad=1.5,
        frameon=False,
        handleheight=1.7,
        handlelength=1.6,
        labelspacing=0.25,
    )
