"""A period's hours as the frames of a GIF."""

from collections.abc import Iterator
from datetime import tzinfo
from threading import Lock
from typing import BinaryIO, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import GifImagePlugin, Image

from jmarain_core.fields.reading import Fields, Tenths, read_window
from jmarain_core.fields.window import Window
from jmarain_core.language import say
from jmarain_core.periods.calendar import by_slab, positions
from jmarain_core.pictures.basemap import draw_map
from jmarain_core.pictures.colours import COAST, LAND, NO_DATA, RAIN, SEA, UNKNOWN, Classes, Scale
from jmarain_core.pictures.viewport import pixels_for, pool_into, pooled
from jmarain_core.pictures.wording import hour_caption
from jmarain_core.progress import Progress

_FRAME_MS = 200


def write_gif(
    file: BinaryIO,
    ax: Axes,
    fields: Fields,
    steps: range,
    window: Window,
    scale: Scale,
    language: str,
    zone: tzinfo,
    progress: Progress,
) -> None:
    """Frames are written as they are drawn, so memory holds a week of them at most."""
    canvas = FigureCanvasAgg(cast(Figure, ax.figure))
    blank = np.zeros((1, 1), np.uint8)
    image = draw_map(ax, window, blank, scale, hour_caption(steps[-1], zone), language)
    # Only the rain and what lies over it is drawn again for each frame.
    moving = [image, ax.collections[-1], *ax.spines.values(), ax.title]
    for artist in moving:
        artist.set_animated(True)
    canvas.draw()
    background, palette = canvas.copy_from_bbox(canvas.figure.bbox), _palette()
    shape = pixels_for(window, *ax.get_window_extent().size)
    frames = (
        frame
        for week in by_slab(steps)
        for frame in _pooled_hours(fields, week, window, shape, scale)
    )
    for done, (step, classes) in enumerate(zip(steps, frames, strict=True)):
        image.classes = classes
        ax.title.set_text(hour_caption(step, zone).title(language))
        canvas.restore_region(background)
        for artist in moving:
            ax.draw_artist(artist)
        drawn = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        frame = drawn.quantize(palette=palette, dither=Image.Dither.NONE)
        if not done:
            file.writelines(GifImagePlugin.getheader(frame, info={"loop": 0})[0])
        file.writelines(GifImagePlugin.getdata(frame, duration=_FRAME_MS))
        progress(say("Drawing frames"), done + 1, len(steps))
    file.write(b";")


def _pooled_hours(
    fields: Fields, steps: range, window: Window, shape: tuple[int, int], scale: Scale
) -> Iterator[Classes]:
    """The frames of one slab, from one read of each chunk."""
    frames = np.zeros((len(steps), *shape), np.uint8)
    unread = np.full(window.shape, UNKNOWN, np.uint8)
    sharing_edges = Lock()

    def add(part: Window, found: range, tenths: Tenths) -> None:
        classes = np.full((len(steps), *part.shape), UNKNOWN, np.uint8)
        classes[positions(found, steps)] = scale.classify_tenths(tenths)
        unread[part.inside(window)] = 0
        with sharing_edges:
            pool_into(frames, window, part, classes)

    read_window(fields, steps, window, add)
    yield from np.maximum(frames, pooled(unread, window, *shape[::-1]), out=frames)


def _palette() -> Image.Image:
    """One palette for every frame: the map's colours exactly, and blends for lines and text."""
    fills = np.array([to_rgb(colour) for colour in (SEA, LAND, NO_DATA, *RAIN)])
    blends = [fills + (to_rgb(COAST) - fills) * share for share in (0, 0.2, 0.4, 0.6, 0.8)]
    greys = np.linspace((0, 0, 0), (1, 1, 1), 8, endpoint=False)
    colours = np.vstack([*blends, greys])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.rint(colours * 255).astype(np.uint8).tobytes())
    return palette
