"""`jmarain events`."""

from typing import Any

import click

from jmarain_cli import questions


@click.command()
@click.argument("store")
@questions.period_options()
@questions.bbox_option
@click.option(
    "-o", "--output", metavar="OUT", help="A .csv, .xlsx, .nc or .zarr. Default: print CSV."
)
@questions.format_option()
@questions.cluster_options
def events(store: str, **options: Any) -> None:
    """List every heavy-rain event, with its peak and shape.

    An event is the areas of 80 mm in 3 hours, with 500 km2 and a peak of 100 mm, that overlap from
    one hour to the next. band_hours counts the hours that meet the rainfall criteria of 線状降水帯.
    """
    from jmarain_core.heavy_rain.events import events as find_events
    from jmarain_core.heavy_rain.truncation import Truncation

    questions.answer(find_events, store, eager=True, watchers=[Truncation()], **options)
