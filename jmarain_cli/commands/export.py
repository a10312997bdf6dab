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
    "--format",
    type=click.Choice(["geotiff", "netcdf", "zarr", "csv", "rri"], case_sensitive=False),
    help="Default: by the name's ending (.tif, .nc, .zarr, .csv, .dat).",
)
@click.option("--fill", type=float, metavar="MM", help="For RRI: the mm/h to put where missing.")
@click.option("-o", "--output", required=True, metavar="OUT", help="The file to write.")
@questions.cluster_options
def export(store: str, **options: Any) -> None:
    """Write the hourly fields of a period for other programs.

    For RRI, the lines to put in RRI_Input.txt are printed too.
    """
    from jmarain_core.questions.hours import hourly

    questions.answer(hourly, store, **options)
