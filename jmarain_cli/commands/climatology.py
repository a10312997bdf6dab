"""`jmarain climatology`."""

from typing import Any

import click

from jmarain_cli import questions
from jmarain_cli.options import numbers
from jmarain_cli.places import place_options
from jmarain_core.errors import UsageError
from jmarain_core.language import say


@click.command(short_help="Give means, counts of heavy hours and percentiles, by month or hour.")
@click.argument("store")
@place_options
@questions.bbox_option
@questions.period_options()
@click.option(
    "--by",
    type=click.Choice(["month", "hour"]),
    help="Group the hours by the JST month, or hour of the day, in which they start.",
)
@click.option(
    "--thresholds",
    default="1,30,50,80",
    metavar="MM,MM",
    callback=numbers,
    help="Count the hours of at least so much rain. Default: 1,30,50,80.",
)
@click.option(
    "--percentiles",
    metavar="P,P",
    callback=numbers,
    help="Add these percentiles of the hours of 1 mm or more, such as 95,99.",
)
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    help="A .csv, .nc or .zarr, or for maps a .tif. Default for places: print CSV.",
)
@questions.format_option("geotiff")
@questions.cluster_options
def climatology(store: str, **options: Any) -> None:
    """Give the mean hourly rain, counts of heavy hours, and percentiles of wet hours.

    The answer is for points or basins if any are given, and otherwise a set of maps. Missing
    hours are left out, and valid_hours says how many hours were used.
    """
    from jmarain_core.places.choice import take_where
    from jmarain_core.questions.climatology import Shortfall
    from jmarain_core.questions.climatology import climatology as find_climatology

    if not (take_where(dict(options)) or options["output"] or options["bbox"]):
        raise UsageError(
            say("Maps of all Japan are too large to print. Give a file with -o, or give a place.")
        )
    questions.answer(find_climatology, store, watchers=[Shortfall()], **options)
