"""`jmarain export`."""

from typing import Any

import click

from jmarain_cli import questions


@click.command()
@click.argument("store")
@questions.period_options(required=True)
@questions.bbox_option
@click.option(
    "--step",
    type=click.Choice(["30min", "1h", *questions.SOME_HOURS]),
    default="1h",
    help="30min adds the fields in between, which overlap. Longer steps are totals. Default: 1h.",
)
@questions.day_start_option
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    help="A .tif, .nc, .zarr, .csv, .xlsx or .asc, or a .dat for RRI.",
)
@questions.format_option("geotiff", "asc", "rri")
@questions.fill_option
@questions.cluster_options
def export(store: str, **options: Any) -> None:
    """Write the hourly fields of a period for other programs.

    For RRI, the lines to put in RRI_Input.txt are printed too.
    """
    from jmarain_core.questions.hours import hourly

    questions.answer(hourly, store, **options)
