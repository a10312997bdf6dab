"""`jmarain depth-area`."""

from typing import TYPE_CHECKING, Any

import click

from jmarain_cli import languages, questions
from jmarain_cli.options import numbers

if TYPE_CHECKING:
    import xarray as xr


@click.command("depth-area")
@click.argument("store")
@click.option(
    "--hours", required=True, metavar="N,N", callback=numbers, help="Such as 24, or 3,24."
)
@click.option(
    "--areas",
    metavar="KM2,KM2",
    callback=numbers,
    default="25,100,500,1000,5000,10000",
    help="The least areas, in km2. Default: 25,100,500,1000,5000,10000.",
)
@questions.period_options()
@questions.bbox_option
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    help="A .csv, .xlsx, .nc or .zarr, or the curves as .png, .svg or .pdf. Default: print CSV.",
)
@questions.format_option()
@questions.cluster_options
def depth_area(store: str, **options: Any) -> None:
    """Give the greatest mean depth by duration and area (DAD).

    Each row is the deepest patch of rain that is at least so large. A patch is the 5 km blocks
    with at least 1, 2, 3... mm that join, in whatever shape the rain had.
    """
    from jmarain_core.heavy_rain.depth_area import depth_area as find_depths
    from jmarain_core.heavy_rain.truncation import Truncation

    questions.answer(
        find_depths, store, eager=True, picture=_draw, watchers=[Truncation()], **options
    )


def _draw(answer: "xr.Dataset", path: str) -> None:
    from jmarain_core.pictures.curves import save_curves

    save_curves(answer, path, languages.for_files())
