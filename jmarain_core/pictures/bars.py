"""The parts of a hyetograph on a matplotlib Axes."""

from datetime import tzinfo
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray

from jmarain_core.answers.description import describe, describe_all
from jmarain_core.language import joined, say, translate
from jmarain_core.pictures.colours import NO_DATA
from jmarain_core.pictures.fonts import drawable_name, text_style
from jmarain_core.pictures.wording import INDICES, credit, index_name, period_text

_BAR, _TOTAL, _LINES = "#218cff", "#b40068", ("#007a4d", "#c66a00", "#555555")
# For ticks of years, months, days, hours, minutes and seconds. Figures suit both languages.
_TICKS = ["%Y", "%Y-%m", "%m-%d", "%H:%M", "%H:%M", "%H:%M"]
_FIRST_TICKS = ["%Y", "%Y-%m", "%m-%d", "%m-%d", "%H:%M", "%H:%M"]


def draw_hyetograph(
    ax: Axes, series: xr.Dataset, zone: tzinfo, language: str, *, number: int
) -> None:
    style, about = text_style(), describe(series)
    spans = dates.date2num(np.column_stack([np.asarray(about.start), np.asarray(about.end)]))
    mm = series[about.name].to_numpy().astype(np.float64)
    short = np.isnan(mm) if about.missing_hours is None else about.missing_hours.values > 0
    adding = _end_to_end(spans)
    totals = ax.twinx()
    _draw_bars(ax, spans[adding], mm[adding], short[adding], language)
    if (others := ~adding & (mm > 0)).any():
        middles = spans[others].mean(axis=1)
        label = translate(say("Overlapping hours"), language)
        ax.plot(middles, mm[others], ".", ms=3, color="#0b3c8c", label=label)
    _draw_total(totals, spans[adding], mm[adding], short[adding], language)
    indices = _indices(series, language)
    for index, (label, values) in enumerate(indices.items()):
        totals.plot(spans[:, 1], values, lw=1.1, color=_LINES[index % 3], label=label)

    locator = dates.AutoDateLocator(tz=zone, minticks=4, maxticks=10)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(
            locator, zone, formats=_TICKS, zero_formats=_FIRST_TICKS, show_offset=False
        )
    )
    ax.set_xlim(spans[0, 0], spans[-1, 1])
    hours = round(24 * np.diff(spans).max())
    rain_axis = {1: say("Hourly rainfall (mm)"), 24: say("Daily rainfall (mm)")}.get(
        hours, say("Rainfall (mm)")
    )
    for axes, label in ((ax, rain_axis), (totals, "mm" if indices else say("Running total (mm)"))):
        axes.set_ylim(0, max(1, 1.08 * axes.dataLim.y1))
        axes.set_ylabel(translate(label, language), fontsize="small", **style)
        axes.tick_params(labelsize="small", length=3, width=0.6)
        axes.spines[:].set_linewidth(0.6)
        axes.spines["top"].set_visible(False)
    ax.grid(axis="y", color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    start, end = (dates.num2date(round(day * 48) / 48) for day in ax.get_xlim())
    footer = joined(filter(None, (period_text(start, end, zone), credit(about.origin))), "\n")
    ax.set_xlabel(translate(footer, language), fontsize="small", **style)

    handles = [*totals.get_legend_handles_labels()[0], *ax.get_legend_handles_labels()[0]]
    totals.legend(
        handles=handles,
        prop={"family": style["fontfamily"], "size": "x-small"},
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4,
        frameon=False,
        borderpad=0,
    )
    pad = 20 if len(handles) <= 4 else 31
    ax.set_title(_name(series, language, number), loc="left", fontsize="medium", pad=pad, **style)


def _end_to_end(spans: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The periods that can be added up: none overlaps another."""
    half_hours = np.rint(spans * 48).astype(np.int64)
    (_, first_end), (_, last_end) = half_hours[0], half_hours[-1]
    overlapping = len(spans) > 1 and half_hours[1, 0] < first_end
    # Hours on the hour are the usual ones, unless the series begins and ends at half past.
    reached = half_hours[int(overlapping and first_end % 2 > last_end % 2), 0]
    adding = np.zeros(len(spans), bool)
    for index, (start, end) in enumerate(half_hours.tolist()):
        if start >= reached:
            adding[index], reached = True, end
    return adding


def _draw_bars(
    ax: Axes,
    spans: NDArray[np.float64],
    mm: NDArray[np.float64],
    short: NDArray[np.bool_],
    language: str,
) -> None:
    def boxes(chosen: NDArray[np.bool_], tops: NDArray[np.float64]) -> Any:
        heights = tops[chosen, None] * [0, 1, 1, 0]
        return np.stack([spans[chosen][:, [0, 0, 1, 1]], heights], axis=-1)

    absent = np.isnan(mm)
    for chosen, colour, label in (
        (short & ~absent, "#e4e4e4", translate(say("Partly missing"), language)),
        (absent, NO_DATA, translate(say("No data"), language)),
    ):
        if chosen.any():
            shade = PolyCollection(boxes(chosen, np.ones_like(mm)), color=colour, label=label)
            shade.set(transform=ax.get_xaxis_transform(), linewidth=0.4, zorder=0.2)
            ax.add_collection(shade, autolim=False)
    # Wide bars are parted by white; thin ones are outlined, or a year's peaks would vanish.
    edge = "white" if len(mm) <= 100 else _BAR
    ax.add_collection(PolyCollection(boxes(mm > 0, mm), fc=_BAR, ec=edge, linewidth=0.5))


def _draw_total(
    ax: Axes,
    spans: NDArray[np.float64],
    mm: NDArray[np.float64],
    short: NDArray[np.bool_],
    language: str,
) -> None:
    if np.isnan(mm).all():
        return
    times, total = np.append(spans[0, 0], spans[:, 1]), np.append(0, np.nancumsum(mm))
    gaps = np.flatnonzero(short | np.isnan(mm))
    if not gaps.size:
        label = say("Running total: {mm:,.1f} mm", mm=total[-1])
        ax.plot(times, total, color=_TOTAL, label=translate(label, language))
        return
    first, label = gaps[0], say("Running total (gaps left out): {mm:,.1f} mm", mm=total[-1])
    ax.plot(times[: first + 1], total[: first + 1], color=_TOTAL)
    ax.plot(
        times[first:],
        total[first:],
        color=_TOTAL,
        dashes=(3, 1.5),
        label=translate(label, language),
    )


def _indices(series: xr.Dataset, language: str) -> dict[str, NDArray[np.float64]]:
    return {
        translate(index_name(about), language): series[name].to_numpy()
        for name, about in describe_all(series).items()
        if about.quantity in INDICES
    }


def _name(series: xr.Dataset, language: str, number: int) -> str:
    """The place's name if a font can write it, else its number; and its mesh code."""
    name, mesh = (
        next((str(series[key].item()) for key in keys if key in series.coords), "")
        for keys in (("point", "basin"), ("mesh",))
    )
    name = drawable_name(name, translate(say("Place {number}", number=number), language), ems=34)
    if not mesh:
        return name
    cell = translate(say("Mesh {code}", code=drawable_name(mesh)), language)
    return cell if name == mesh else f"{name} · {cell}"
