"""`jmarain total`."""

from typing import Any

import click

from jmarain_cli import questions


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
@questions.map_output_option
@questions.cluster_options
def total(store: str, **options: Any) -> None:
    """Map the rain of an event, or of every few hours, or each day, month or year.

    The result holds `total` and `missing_hours`. A cell that lacks any hour has no total.
    """
    from jmarain_core.questions import totals

    questions.answer(totals.total, store, **options)
