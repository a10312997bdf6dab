"""The page's charts, as SVG whose words stay text."""

import io
import re
from collections.abc import Callable, Mapping
from functools import wraps
from math import cos, radians
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import xarray as xr
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator, NullLocator

from jmarain_core.design.distributions import Floats
from jmarain_core.design.names import FORMULA_NAMES, duration_name, is_sliding_hours
from jmarain_core.design.plan import formula_of
from jmarain_core.language import say, say_as, translate
from jmarain_core.pictures.fonts import text_style
from jmarain_core.pictures.outline import shores
from jmarain_core.pictures.probability import draw_probability
from jmarain_core.text import display_width

Arguments = ParamSpec("Arguments")

_INK, _BLUE, _PALE, _AMBER, _RULE = "#1c2430", "#0b5cad", "#cfe0f2", "#b45309", "#d9dde3"
_WIDTH = 7.0  # inches: A4 within its margins
# In the curves, as shares of an axis: a line of type and a figure's width, with room to spare.
_LINE, _FIGURE = 0.1, 0.026
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "jmarain",
    "font.size": 8,
    "axes.axisbelow": True,
    "axes.edgecolor": "#7b8491",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.unicode_minus": False,
    "figure.constrained_layout.use": True,
    "grid.color": _RULE,
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "xtick.color": "#4b5563",
    "ytick.color": "#4b5563",
}


def _svg(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Markup]:
    """No text of the user's goes into a chart."""

    @wraps(draw)
    def inline(*arguments: Arguments.args, **options: Arguments.kwargs) -> Markup:
        with mpl.rc_context(), io.StringIO() as file:
            mpl.rcdefaults()
            mpl.rcParams.update(_STYLE | {"font.family": text_style()["fontfamily"]})  # type: ignore[arg-type]
            draw(*arguments, **options).savefig(file, format="svg")
            text = file.getvalue()
        text = text[text.index("<svg") :]
        # What only a file of its own needs, and what would clash with the page's other charts.
        spare = (
            r'(?s)<metadata>.*?</metadata>|<style.*?</style>|(?<=<g) id="[^"]*"| xmlns\S*?="[^"]*"'
        )
        text = re.sub(r"(\d\.\d{3})\d+", r"\1", re.sub(spare, "", text))
        return Markup(re.sub(r"\s*\n\s*", " ", text))

    return inline


@_svg
def location(outline: Mapping[str, Any] | None, lon: float, lat: float) -> Figure:
    figure = Figure(figsize=(_WIDTH * 0.46, 1.95))
    axes = figure.subplots(1, 2 if outline else 1, squeeze=False)[0]
    box = (lon - 3, lat - 2.5, lon + 3, lat + 2.5)
    for ring in shores(box):
        axes[-1].fill(*ring.T, fc="#e9ecef", ec="#9aa3ae", lw=0.3)
    axes[-1].plot(lon, lat, "o", color=_BLUE, mec="w", ms=6)
    axes[-1].set(xlim=box[::2], ylim=box[1::2])
    if outline:
        rings = [Path(ring, closed=True) for ring in rings_of(outline)]
        axes[0].add_patch(PathPatch(Path.make_compound_path(*rings), fc=_PALE, ec=_BLUE, lw=0.9))
        corners = np.concatenate(rings_of(outline))
        half = 0.58 * (np.ptp(corners, axis=0) * (cos(radians(lat)), 1)).max()
        across = half / cos(radians(lat))
        axes[0].set(xlim=(lon - across, lon + across), ylim=(lat - half, lat + half))
    for ax in axes:
        ax.set_aspect(1 / cos(radians(lat)))
        ax.spines[:].set_visible(True)
        ax.tick_params(labelsize=6, length=2, pad=1.5)
        ax.tick_params(axis="y", labelrotation=90)
        for axis, side in ((ax.xaxis, "E"), (ax.yaxis, "N")):
            axis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(f"{{x:g}}°{side}")
    return figure


def rings_of(outline: Mapping[str, Any]) -> list[Floats]:
    """A GeoJSON polygon's rings, with each hole wound against its shell so that it is drawn."""
    polygons = outline["coordinates"]
    rings = []
    for polygon in [polygons] if outline["type"] == "Polygon" else polygons:
        for number, ring in enumerate(np.array(each)[:, :2] for each in polygon):
            x, y = (ring - ring[0]).T
            rings.append(ring[:: 1 if (x[:-1] @ y[1:] > y[:-1] @ x[1:]) == (number == 0) else -1])
    return rings


@_svg
def annual_maxima(design: xr.Dataset, language: str) -> Figure:
    figure, ax = _chart(1.35, "", translate(say("Rainfall (mm)"), language))
    years, used = design["year"].values, design["maximum"].notnull().values
    recorded, gaps = design["recorded"].values, design["incomplete"].values
    kinds: list[tuple[Any, str, dict[str, Any]]] = [
        (used & ~gaps, say_as("design page", "Used"), {"fc": _BLUE}),
        (used & gaps, say("Used, with gaps"), {"fc": _PALE, "ec": _BLUE}),
        (
            ~used & ~np.isnan(recorded),
            say_as("design page", "Left out"),
            {"fc": "w", "ec": _AMBER, "ls": "--"},
        ),
    ]
    for which, label, style in kinds:
        if which.any():
            ax.bar(
                years[which],
                recorded[which],
                0.7,
                lw=0.7,
                label=translate(label, language),
                **style,
            )
    ax.set_xlim(years[0] - 0.7, years[-1] + 0.7)
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, steps=[1, 2, 5, 10]))
    if ax.containers:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, borderpad=0)
    return figure


@_svg
def probability(design: xr.Dataset, language: str) -> Figure:
    figure = Figure(figsize=(_WIDTH, 2.7))
    name, period = design["design_distribution"].item(), design.attrs["design_return_period"]
    draw_probability(ax := figure.add_subplot(), design, language, name)
    depth = design["depth"].sel(distribution=name, return_period=period)
    ax.plot(-np.log(-np.log1p(-1 / period)), depth, "D", mfc="w", mec=_INK, ms=6, zorder=6)
    return figure


@_svg
def curves(place: xr.Dataset, language: str) -> Figure:
    figure = Figure(figsize=(_WIDTH, 2.3))
    depths, rates = figure.subplots(1, 2)
    hours = place["hours"].values
    _depth_curves(depths, place, language)
    if formula := formula_of(place):
        along = np.geomspace(hours[0], hours[-1], 60)
        label = translate(FORMULA_NAMES[formula.name], language)
        rates.plot(along, formula.intensity(60 * along), color=_BLUE, lw=1.5, label=label)
    label = translate(say("Design intensity"), language)
    rates.plot(hours, place["design_depth"] / hours, "o", color=_INK, ms=3.5, label=label)
    rates.legend(loc="upper right")
    rates.set_ylim(bottom=0)
    lengths = list(zip(hours, place["windows"].values, strict=True))
    if all(is_sliding_hours(*each) for each in lengths):
        title, names = say("Duration (hours)"), [f"{each:g}" for each in hours]
    else:
        title = say_as("design page", "Duration")
        names = [translate(duration_name(*each), language) for each in lengths]
    ticks = _with_room(names, hours, place.attrs["design_hours"])
    for ax, label in ((depths, say("Rainfall (mm)")), (rates, say("Intensity (mm/h)"))):
        ax.set(xscale="log", xlabel=translate(title, language), ylabel=translate(label, language))
        ax.set_xticks(hours[ticks], [names[at] for at in ticks])
        ax.xaxis.set_minor_locator(NullLocator())
        ax.grid()
    return figure


def _depth_curves(ax: Axes, place: xr.Dataset, language: str) -> None:
    hours, period = place["hours"].values, place.attrs["design_return_period"]
    periods = sorted({2, 10, 100, period})
    chosen = place["depth"].sel(distribution=place["design_distribution"].item())
    fitted = chosen.sel(return_period=periods).transpose("return_period", ...).values
    top, height = 1.15 * np.nanmax(fitted), -np.inf
    for each, curve in zip(periods, fitted, strict=True):
        style = {"color": _BLUE, "lw": 1.8} if each == period else {"color": "#7b8491", "lw": 0.8}
        ax.plot(hours, curve, "o-", ms=2.5, **style)  # type: ignore[arg-type]
        height = max(curve[~np.isnan(curve)][-1] / top, height + _LINE)  # clear of the one below
        label = translate(say_as("design page", "{period} years", period=f"{each:,g}"), language)
        ax.text(0.98, height, label, transform=ax.transAxes, va="center", c=style["color"])
    ax.set_ylim(0, top)


def _with_room(names: list[str], hours: Floats, foremost: float) -> list[int]:
    """Which labels of a logarithmic axis touch none that matters more."""
    along = np.log(hours / hours[0]) / np.log(hours[-1] / hours[0])
    halves = [_FIGURE * (display_width(name) + 1.5) / 2 for name in names]
    kept: list[int] = []
    for at in dict.fromkeys(
        [*np.flatnonzero(hours == foremost), 0, len(hours) - 1, *range(len(hours))]
    ):
        if all(abs(along[at] - along[other]) > halves[at] + halves[other] for other in kept):
            kept.append(at)
    return sorted(kept)


@_svg
def hyetograph(rain: Floats, observed: Floats | None, top: float, language: str) -> Figure:
    height, across = (1.55, 2) if observed is None else (1.25, 3)
    title = translate(say("Hours from the start"), language)
    figure, ax = _chart(height, title, "mm/h", _WIDTH / across)
    starts, width = np.arange(len(rain)) + 0.5, 0.86
    ax.bar(starts, rain, width, fc=_BLUE if observed is None else "#8db4dd")
    if observed is not None:
        ax.bar(starts, observed, width, fc=_BLUE)
    ax.set(xlim=(0, len(rain)), ylim=(0, 1.05 * top))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 1.2, 3, 6, 10]))
    return figure


def _chart(height: float, x: str, y: str, width: float = _WIDTH) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height))
    ax = figure.add_subplot(xlabel=x, ylabel=y)
    ax.grid(axis="y")
    return figure, ax
