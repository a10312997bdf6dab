"""`jmarain maxima`."""

from typing import Any

import click

from jmarain_cli import languages, questions
from jmarain_cli.options import numbers
from jmarain_cli.places import place_options
from jmarain_core.language import say, translate

windows_option = click.option(
    "--windows",
    type=click.Choice(["on-the-hour", "half-hourly"]),
    default="on-the-hour",
    help="When a window may end. Default: on-the-hour, as in JMA's statistics.",
)


@click.command()
@click.argument("store")
@click.option("--hours", metavar="N,N", callback=numbers, help="Sliding windows, such as 1,3,24.")
@click.option(
    "--days",
    metavar="N,N",
    callback=numbers,
    help="Fixed days from --day-start instead: 1,2 for 日雨量 and 2日雨量.",
)
@place_options
@questions.period_options()
@click.option("--by", type=click.Choice(["month", "year"]), help="Maxima for each, in JST.")
@windows_option
@questions.bbox_option
@questions.counting_options
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    help="A .csv, .xlsx, .nc or .zarr, or for a map a .tif. Default for places: print CSV.",
)
@questions.format_option("geotiff")
@questions.cluster_options
def maxima(store: str, hours: list[int], days: list[int], **options: Any) -> None:
    """Give the greatest N-hour or N-day rain, and when it ended.

    With --lat and --lon, --mesh, --points or --shapes the result is a table; without, a map.
    It holds `maximum` and `time_of_maximum` along `hours`, and `missing_hours`.
    A place that lacks any hour of a period has no maximum for it.
    """
    from jmarain_core.places.choice import take_where
    from jmarain_core.questions.gaps import Gaps
    from jmarain_core.questions.maxima import maxima as find_maxima

    if bool(hours) == bool(days):
        raise _wrong_usage(say("Give either --hours, such as 1,3,24, or --days, such as 1,2."))
    where = take_where(options)
    if not where and not options["output"]:
        raise _wrong_usage(
            say("Give -o for a map, or a place such as --lat and --lon for a table.")
        )
    if where:
        options |= {**where, "watchers": [Gaps()]}
    questions.answer(find_maxima, store, hours=hours or None, days=days or None, **options)


def _wrong_usage(message: str) -> click.UsageError:
    return click.UsageError(translate(message, languages.for_messages()))
