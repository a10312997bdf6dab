"""Annual maxima and their fits on Gumbel probability paper."""

from math import ceil

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jmarain_core.design import fitting
from jmarain_core.design.cautions import is_beyond_record
from jmarain_core.design.distributions import Floats
from jmarain_core.design.method import Method
from jmarain_core.design.names import distribution_name, rainfall_name
from jmarain_core.design.places import each_place, name_of
from jmarain_core.errors import UsageError
from jmarain_core.language import say, translate
from jmarain_core.pictures.files import MOST_PANELS, PICTURE_SUFFIXES, check_path, save_figure
from jmarain_core.pictures.fonts import check_language, drawable_name, text_style

# Colours that the colour-blind can tell apart, and dashes that a grey print can.
_LINES = {
    "gumbel": ("#0b5cad", "-"),
    "gev": ("#d55e00", (0, (5, 2))),
    "sqrt-et": ("#009e73", (0, (5, 1.5, 1, 1.5))),
    "lp3": ("#b05a93", (0, (2, 1.5))),
    "iwai": ("#8a6d00", (0, (1, 1.5))),
}
_TICKS = (1.1, 2, 5, 10, 20, 50, 100, 200, 500)
_FEWER_TICKS = (1.1, 2, 10, 100, 1000, 10_000)  # for an axis that reaches past 1,000 years


def check_probability(annual: xr.Dataset, path: str, language: str) -> None:
    """Refuse a picture that cannot be drawn, before anything is fitted."""
    check_path(path, PICTURE_SUFFIXES)
    check_language(language)
    if (count := annual["maximum"].isel(year=0).size) > MOST_PANELS:
        raise UsageError(
            say(
                "A picture holds {most} plots at most, and these places and durations make "
                "{count:,}. Choose durations with --hours, or give fewer places.",
                most=MOST_PANELS,
                count=count,
            )
        )


def save_probability(fits: xr.Dataset, path: str, language: str) -> None:
    """A panel for each place and duration of a table of fits that holds its annual maxima."""
    count = fits["years"].size
    across = 1 if count == 1 else 2
    down = ceil(count / across)
    figure = Figure(figsize=(6.4 * across, 4.4 * down), dpi=200, layout="constrained")
    for number, place in enumerate(each_place(fits), 1):
        unwritable = translate(say("Place {number}", number=number), language)
        name = drawable_name(name_of(place), unwritable)
        for at in range(fits.sizes["hours"]):
            ax, panel = figure.add_subplot(down, across, len(figure.axes) + 1), place.isel(hours=at)
            draw_probability(ax, panel, language)
            duration = rainfall_name(panel["hours"].item(), panel["windows"].item())
            title = "  ".join(filter(None, (name, translate(duration, language))))
            ax.set_title(title, loc="left", **text_style())
    save_figure(figure.axes[0], path)


def draw_probability(ax: Axes, fits: xr.Dataset, language: str, chosen: str = "") -> None:
    """One place and duration. The `chosen` distribution is drawn heavier."""
    used = fits["maximum"].notnull().values
    order = np.argsort(fits["maximum"].values[used], kind="stable")
    sample, gaps = (fits[name].values[used][order] for name in ("maximum", "incomplete"))
    paper = -np.log(-np.log(fitting.plotting_positions(len(sample))))
    label = translate(say("Annual maxima ({count} years)", count=len(sample)), language)
    ax.plot(paper[~gaps], sample[~gaps], "o", color="#1c2430", ms=3.5, zorder=5, label=label)
    if gaps.any():
        label = translate(say("With gaps"), language)
        ax.plot(paper[gaps], sample[gaps], "o", mec="#1c2430", mfc="w", ms=4, zorder=5, label=label)
    longest = 2 * max(100, len(sample), float(fits["return_period"].max()))
    along = np.linspace(paper.min(initial=-1.3) - 0.2, _reduced(longest), 80)
    periods = -1 / np.expm1(-np.exp(-along))
    method = Method.of(fits)
    for name, slsc in zip(fits["distribution"].values, fits["slsc"].values, strict=True):
        if not np.isnan(slsc):
            depths = fitting.depths(method.kind(name), fits["maximum"].values, periods)
            colour, dashes = _LINES[name]
            title = translate(distribution_name(name, method.gev_shape), language)
            label = f"{title} (SLSC {slsc:.3f})"
            ax.plot(
                along, depths, c=colour, ls=dashes, lw=2.2 if name == chosen else 1, label=label
            )
    fine = np.geomspace(1.1, longest, 2000)
    start = float(_reduced(fine[is_beyond_record(fine, len(sample))][0]))
    label = translate(say("Far beyond the record"), language)
    ax.axvspan(start, along[-1], color="#f1f2f4", zorder=0, label=label)
    ticks = [each for each in (_TICKS if longest < 1000 else _FEWER_TICKS) if each <= longest]
    ax.set_xticks(_reduced(np.array(ticks)), [f"{each:,g}" for each in ticks])
    ax.set_xlim(along[0], along[-1])
    ax.set_ylim(bottom=0)
    ax.set_xlabel(translate(say("Return period (years)"), language), **text_style())
    ax.set_ylabel(translate(say("Rainfall (mm)"), language), **text_style())
    ax.grid(color="#d9dde3", lw=0.5)
    font = {"family": text_style()["fontfamily"], "size": "small"}
    ax.legend(loc="lower right", prop=font, handlelength=3, edgecolor="none", framealpha=0.85)


def _reduced(period: Floats | float) -> Floats:
    return -np.log(-np.log1p(-1 / np.asarray(period)))  # type: ignore[no-any-return]
