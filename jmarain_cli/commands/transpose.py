"""`jmarain transpose`."""

from typing import Any

import click

from jmarain_cli import questions
from jmarain_cli.options import numbers
from jmarain_cli.places import place_options


@click.command()
@click.argument("store")
@place_options
@click.option(
    "--hours", required=True, metavar="N,N", callback=numbers, help="Such as 24, or 3,24."
)
@click.option("--events", required=True, metavar="FILE", help="What `jmarain events` wrote.")
@click.option(
    "--radius",
    required=True,
    type=click.FloatRange(min=0),
    metavar="KM",
    help="How far away rain may be taken from.",
)
@click.option(
    "--top", type=click.IntRange(min=1), default=10, metavar="N", help="How many. Default: 10."
)
@questions.period_options()
@click.option(
    "-o", "--output", metavar="OUT", help="A .csv, .xlsx, .nc or .zarr. Default: print CSV."
)
@questions.format_option()
@questions.cluster_options
def transpose(store: str, **options: Any) -> None:
    """Move each event over a point or basin, and rank the rain.

    Each row is the most that one event brings to the place at any position within --radius. The
    rain is not adjusted for terrain or moisture.
    """
    from jmarain_core.heavy_rain.transposition import transposed_storms

    inputs = [options["events"]]
    questions.answer(transposed_storms, store, eager=True, inputs=inputs, watchers=[], **options)
