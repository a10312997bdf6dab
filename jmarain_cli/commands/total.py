"""`jmarain total`."""

from typing import Any

import click

from jmarain_cli import questions
from jmarain_core.errors import UsageError
from jmarain_core.language import say


@click.command()
@click.argument("store")
@questions.period_options()
@click.option(
    "--by",
    "--step",
    type=click.Choice([*questions.SOME_HOURS, "day", "month", "year"]),
    help="A map for each, in JST.",
)
@questions.bbox_option
@questions.counting_options
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    help="A .tif, .nc, .zarr, .csv, .xlsx or .asc to write.",
)
@questions.format_option("geotiff", "asc")
@questions.cluster_options
def total(store: str, **options: Any) -> None:
    """Map the rain of an event, or of every few hours, or each day, month or year.

    The result holds `total` and `missing_hours`. A cell that lacks any hour has no total.
    """
    from jmarain_core.questions import totals

    if not options["format"] and options["output"].lower().endswith(".dat"):
        raise UsageError(
            say(
                "{path}: RRI takes hourly fields. Write them with `jmarain export`.",
                path=options["output"],
            )
        )
    questions.answer(totals.total, store, **options)
