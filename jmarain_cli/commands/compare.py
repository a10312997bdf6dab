"""`jmarain compare`."""

from typing import Any

import click

from jmarain_cli import questions
from jmarain_cli.options import expanded, numbers


@click.command(short_help="Compare the store with a rain gauge.")
@click.argument("store")
@click.argument("download", nargs=-1, required=True)
@click.option("--lat", metavar="ANGLE", help="The gauge's latitude, with --lon.")
@click.option("--lon", metavar="ANGLE", help="The gauge's longitude, with --lat.")
@click.option("--mesh", metavar="CODE", help="Or the mesh code of its 1 km cell.")
@click.option("--station", metavar="NAME", help="Which station, if the downloads hold several.")
@click.option(
    "--hours",
    metavar="N,N",
    callback=numbers,
    help="The durations of the maxima, such as 1,24. Default: the gauge's hour or day.",
)
@click.option("--by", type=click.Choice(["month", "year"]), help="A row for each, in JST.")
@questions.period_options()
@click.option(
    "-o", "--output", metavar="OUT", help="A .csv, .xlsx, .nc or .zarr. Default: print CSV."
)
@questions.format_option()
@questions.cluster_options
def compare(store: str, download: tuple[str, ...], hours: list[int], **options: Any) -> None:
    """Compare the store with a rain gauge: totals, maxima and correlation.

    DOWNLOAD is a CSV file of hourly or daily rain from JMA's 過去の気象データ・ダウンロード. Only
    the hours or days that both the gauge and the store's cell have are used, and ratios are radar
    over gauge. JMA's gauges go into 解析雨量, so they are no independent test of it.
    """
    from jmarain_core.gauges.comparison import compare as compare_with

    files = expanded(download)
    questions.answer(
        compare_with,
        store,
        downloads=files,
        hours=hours or None,
        inputs=files,
        watchers=[],
        **options,
    )
