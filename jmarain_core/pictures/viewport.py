"""Which cells a map shows, and how they are fitted to its pixels."""

import numpy as np

from jmarain_core.errors import UsageError
from jmarain_core.fields.window import Window
from jmarain_core.language import say
from jmarain_core.pictures.colours import Classes
from jmarain_core.places.mesh import Box, parse_bbox
from jmarain_core.places.regions import ALL_JAPAN, region_box


def chosen_window(region: str | None = None, bbox: Box | None = None) -> Window:
    if region is not None and bbox is not None:
        raise UsageError(say("Give either a region or a box, not both."))
    if region is not None:
        bbox = region_box(region)
    return Window(*parse_bbox(ALL_JAPAN if bbox is None else bbox))


def pool_into(pixels: Classes, whole: Window, part: Window, classes: Classes) -> None:
    """Raise each of the `pixels` that cover `whole` to the highest class among its cells.

    `classes` covers `part`. There must be no more pixels than cells; leading axes are kept.
    """
    target = []
    for axis, cells, span in zip((-2, -1), whole, part.inside(whole), strict=True):
        pixel = (2 * np.arange(span.start, span.stop) + 1) * pixels.shape[axis] // (2 * len(cells))
        firsts = np.flatnonzero(np.diff(pixel, prepend=-1))
        lasts = np.append(firsts[1:], len(pixel)) - 1
        # Several times as fast as np.maximum.reduceat on groups this short.
        highest = classes.take(firsts, axis)
        for offset in range(1, int((lasts - firsts).max()) + 1):
            np.maximum(highest, classes.take(np.minimum(firsts + offset, lasts), axis), out=highest)
        classes = highest
        target.append(slice(pixel[0], pixel[-1] + 1))
    covered = pixels[..., target[0], target[1]]
    np.maximum(covered, classes, out=covered)


def pixels_for(window: Window, width: float, height: float) -> tuple[int, int]:
    """The shape to pool to, so that a picture of this size skips none of it."""
    rows, cols = window.shape
    return max(1, min(rows, int(height))), max(1, min(cols, int(width)))


def pooled(classes: Classes, window: Window, width: float, height: float) -> Classes:
    pixels = np.zeros(pixels_for(window, width, height), np.uint8)
    pool_into(pixels, window, window, classes)
    return pixels
