"""`jmarain maxima`."""

from typing import Any

import click

from jmarain_cli import questions


@click.command()
@click.argument("store")
@click.option(
    "--hours", required=True, metavar="N,N", callback=questions.numbers, help="Such as 1,3,24."
)
@questions.period_options()
@click.option("--by", type=click.Choice(["month", "year"]), help="Maxima for each, in JST.")
@click.option(
    "--windows",
    type=click.Choice(["on-the-hour", "half-hourly"]),
    default="on-the-hour",
    help="When a window may end. Default: on-the-hour, as in JMA's statistics.",
)
@questions.bbox_option
@questions.counting_options
@questions.map_output_option
@questions.cluster_options
def maxima(store: str, **options: Any) -> None:
    """Map the greatest N-hour rain, and when it ended.

    The result holds `maximum` and `time_of_maximum` along `hours`, and `missing_hours`.
    A cell that lacks any hour has no maximum.
    """
    from jmarain_core.questions.maxima import maxima as find_maxima

    questions.answer(find_maxima, store, **options)
