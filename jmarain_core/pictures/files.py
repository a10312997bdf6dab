"""Pictures as files, which appear whole or not at all."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from jmarain_core.answers.description import describe
from jmarain_core.errors import UsageError
from jmarain_core.export.atomic import whole_or_nothing
from jmarain_core.export.guard import check_output
from jmarain_core.extras import require
from jmarain_core.fields.reading import Fields, open_fields, read_hour, step_ending
from jmarain_core.fields.window import WHOLE_GRID, Window, around
from jmarain_core.grid import MISSING
from jmarain_core.language import joined, say
from jmarain_core.locations import Location, is_url
from jmarain_core.periods.typed import parse_time
from jmarain_core.pictures.colours import scale_for
from jmarain_core.pictures.viewport import chosen_window
from jmarain_core.pictures.wording import hour_caption
from jmarain_core.progress import Progress
from jmarain_core.times import JST

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from jmarain_core.pictures.choosing import Choice

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
MOST_PANELS = 12
MOST_FRAMES = 31 * 48
_DPI = 200


@dataclass(frozen=True)
class MapFile:
    """Where a map goes and how it looks. Making one checks what it can before any reading."""

    path: Location
    window: Window
    zone: tzinfo = JST
    language: str = "en"
    breaks: Sequence[float] | None = None
    dpi: int | None = None
    source: Location | None = None  # what is drawn, which must not be replaced

    def __post_init__(self) -> None:
        check_path(self.path, (*PICTURE_SUFFIXES, ".gif"), self.source)
        scale_for(1, self.breaks)
        require("plot", say("Drawing a map"), "matplotlib")
        from jmarain_core.pictures.fonts import check_language

        check_language(self.language)

    @property
    def animated(self) -> bool:
        return Path(self.path).suffix.lower() == ".gif"

    def save_hour(self, fields: Fields, step: int) -> None:
        from jmarain_core.pictures.basemap import draw_map

        scale, ax = scale_for(1, self.breaks), self._axes()
        classes = scale.classify_tenths(read_hour(fields, step, self.window))
        draw_map(ax, self.window, classes, scale, hour_caption(step, self.zone), self.language)
        save_figure(ax, self.path)

    def save_answer(self, answer: "xr.Dataset", choice: "Choice") -> None:
        from jmarain_core.pictures.maps import plot_map

        ax = plot_map(
            answer,
            self._axes(),
            bbox=self.window.box,
            breaks=self.breaks,
            zone=self.zone,
            language=self.language,
            **choice,
        )
        save_figure(ax, self.path)

    def save_animation(self, fields: Fields, steps: range, progress: Progress) -> None:
        from jmarain_core.pictures.animation import write_gif

        if len(steps) > MOST_FRAMES:
            raise UsageError(
                say(
                    "The period makes {frames:,} frames, and a GIF takes {most:,} at most. "
                    "Give a shorter one, or draw its total as a .png.",
                    frames=len(steps),
                    most=MOST_FRAMES,
                )
            )
        scale = scale_for(1, self.breaks)
        with whole_or_nothing(self.path) as draft, draft.open("wb") as file:
            ax = self._axes(usual_dpi=110)
            write_gif(
                file, ax, fields, steps, self.window, scale, self.language, self.zone, progress
            )

    def _axes(self, usual_dpi: int = _DPI) -> "Axes":
        from jmarain_core.pictures.basemap import map_axes

        return map_axes(self.window, self.dpi or usual_dpi)


def save_preview(
    store: Location, time: datetime, path: Location, *, zone: tzinfo = JST, language: str = "en"
) -> None:
    """Draw the hour ending at `time` as a PNG, framed on the cells that have data.

    This needs no extra: without matplotlib the map is plainer, and in English.
    """
    check_path(path, (".png",), store)
    fields = open_fields(store)
    step = step_ending(fields, parse_time(time, zone), zone)
    tenths = read_hour(fields, step, WHOLE_GRID)
    window = around(tenths != MISSING) if np.any(tenths != MISSING) else chosen_window()
    scale = scale_for(1)
    classes = scale.classify_tenths(tenths[window.inside(WHOLE_GRID)])
    picture = (window, classes, scale, hour_caption(step, zone))
    if find_spec("matplotlib"):
        from jmarain_core.pictures.basemap import draw_map, map_axes
        from jmarain_core.pictures.fonts import can_write

        language = language if can_write(picture[-1].title(language).replace("\n", "")) else "en"
        draw_map(ax := map_axes(window, 150), *picture, language)
        save_figure(ax, path)
    else:
        from jmarain_core.pictures.sketch import sketch_map

        with whole_or_nothing(path) as draft:
            sketch_map(*picture).save(draft)


def check_hyetograph(places: int, language: str = "en") -> None:
    """Refuse a hyetograph that cannot be drawn, before its series is read."""
    require("plot", say("Drawing a hyetograph"), "matplotlib")
    from jmarain_core.pictures.fonts import check_language

    check_language(language)
    if places > MOST_PANELS:
        raise UsageError(
            say(
                "A picture holds {most} places at most, and there are {places:,}. "
                "Give fewer, or write a .csv.",
                most=MOST_PANELS,
                places=places,
            )
        )


def save_hyetograph(
    series: "xr.Dataset", path: Location, *, zone: tzinfo = JST, language: str = "en"
) -> None:
    """Draw a panel for each point or basin, as PNG, SVG or PDF."""
    check_path(path, PICTURE_SUFFIXES)
    (dim,) = set(series[describe(series).name].dims) - {"time"}
    check_hyetograph(places := series.sizes[dim], language)
    from matplotlib.figure import Figure

    from jmarain_core.pictures.bars import draw_hyetograph

    size = (8, 1.4 + 2.2 * places)
    figure = Figure(figsize=size, dpi=_DPI, layout="constrained", facecolor="white")
    for index, ax in enumerate(
        figure.subplots(places, squeeze=False, gridspec_kw={"hspace": 0.06}).flat
    ):
        draw_hyetograph(ax, series.isel({dim: index}), zone, language, number=index + 1)
        ax.xaxis.label.set_visible(index == places - 1)
    save_figure(figure.axes[0], path)


def check_path(path: Location, suffixes: Sequence[str], *inputs: object) -> None:
    if Path(path).suffix.lower() not in suffixes:
        raise UsageError(
            say(
                "{path}: the format is not known. End the name in {endings}.",
                path=path,
                endings=joined(suffixes, ", "),
            )
        )
    if is_url(os.fspath(path)) or os.path.isdir(path):
        raise UsageError(
            say("{path} is not a local file. Give the name of one, such as rain.png.", path=path)
        )
    check_output(path, inputs)


def save_figure(ax: "Axes", path: Location) -> None:
    import matplotlib as mpl

    # Many journals refuse the Type 3 fonts that matplotlib embeds by default.
    with whole_or_nothing(path) as draft, mpl.rc_context({"pdf.fonttype": 42}):
        cast("Figure", ax.figure).savefig(draft, dpi="figure")
