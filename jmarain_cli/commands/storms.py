"""`jmarain storms`."""

from typing import Any

import click

from jmarain_cli import questions
from jmarain_cli.commands.maxima import windows_option
from jmarain_cli.options import numbers
from jmarain_cli.places import place_options


@click.command()
@click.argument("store")
@place_options
@click.option(
    "--hours", required=True, metavar="N,N", callback=numbers, help="Such as 24, or 3,24."
)
@click.option(
    "--top", type=click.IntRange(min=1), default=10, metavar="N", help="How many. Default: 10."
)
@questions.period_options()
@windows_option
@click.option(
    "-o", "--output", metavar="OUT", help="A .csv, .xlsx, .nc or .zarr. Default: print CSV."
)
@questions.format_option()
@questions.cluster_options
def storms(store: str, **options: Any) -> None:
    """List the wettest N-hour storms of points or basins.

    The wettest window that lacks no hour is first, and each next one overlaps none before it.
    Each row's time is the end of its window.
    """
    from jmarain_core.questions.gaps import Gaps
    from jmarain_core.questions.storms import storms as find_storms

    questions.answer(find_storms, store, watchers=[Gaps()], **options)
