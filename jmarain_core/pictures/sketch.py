"""A plainer map by Pillow alone, for an install without matplotlib."""

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from jmarain_core.fields.window import Window
from jmarain_core.pictures.colours import COAST, LAND, NO_DATA, RAIN, SEA, Classes, Scale
from jmarain_core.pictures.outline import shores
from jmarain_core.pictures.viewport import pooled
from jmarain_core.pictures.wording import Caption, legend_entries

_SIDE, _LEAST = 900, 480  # pixels for the map
_LEFT, _RIGHT, _TOP, _BOTTOM = 30, 170, 84, 50
_FINE = 3  # Pillow does not smooth lines, so they are drawn this much larger and reduced


def sketch_map(window: Window, classes: Classes, scale: Scale, caption: Caption) -> Image.Image:
    """In English, which is all that Pillow's own font can write."""
    width, height = (max(1, round(side)) for side in window.size_within(_SIDE))
    size = (_LEFT + max(width, _LEAST) + _RIGHT, _TOP + max(height, _LEAST) + _BOTTOM)
    page = Image.new("RGB", size, "white")
    page.paste(_map(window, classes, (width, height)), (_LEFT, _TOP))
    pen = ImageDraw.Draw(page)

    def write(x: int, y: int, text: str, size: int) -> None:
        # Pillow's own font has no en dash.
        pen.text((x, y), text.replace("–", "-"), "black", ImageFont.load_default(size), spacing=8)

    pen.rectangle((_LEFT - 1, _TOP - 1, _LEFT + width, _TOP + height), outline=COAST)
    write(_LEFT, 18, caption.title("en"), 21)
    write(_LEFT, _TOP + height + 14, caption.footer("en"), 15)
    x = _LEFT + width + 22
    write(x, _TOP, "mm", 17)
    for index, (colour, text) in enumerate(legend_entries(scale, "en")):
        y = _TOP + 30 * (index + 1)
        pen.rectangle((x, y, x + 28, y + 24), colour, COAST)
        write(x + 40, y + 2, text, 17)
    return page


def _map(window: Window, classes: Classes, size: tuple[int, int]) -> Image.Image:
    west, south, east, north = window.box
    fine = (size[0] * _FINE, size[1] * _FINE)
    land, coast = Image.new("L", fine), Image.new("L", fine)
    for ring in shores(window.box):
        points = ((ring - (west, north)) / (east - west, south - north) * fine).ravel().tolist()
        ImageDraw.Draw(land).polygon(points, 255)
        ImageDraw.Draw(coast).line(points, 255, _FINE)
    colours = [ImageColor.getcolor(colour, "RGBA") for colour in ("#0000", NO_DATA, *RAIN)]
    rain = Image.fromarray(np.array(colours, np.uint8)[pooled(classes, window, *size)])
    picture = Image.new("RGBA", size, SEA)
    picture.paste(LAND, mask=land.reduce(_FINE))
    picture.alpha_composite(rain.resize(size, Image.Resampling.NEAREST))
    picture.paste(COAST, mask=coast.reduce(_FINE))
    return picture
