"""`jmarain point`."""

from typing import Any

import click

from jmarain_cli.questions import answer, series_options


@click.command()
@click.argument("store")
@click.option("--lat", type=float, metavar="DEGREES", help="Latitude, with --lon.")
@click.option("--lon", type=float, metavar="DEGREES", help="Longitude, with --lat.")
@click.option("--mesh", metavar="CODE", help="A 1 km mesh code, such as 53394547.")
@click.option(
    "--points",
    metavar="CSV",
    help="Named points, under a header such as name,lat,lon or 地点名,メッシュコード.",
)
@series_options
def point(store: str, **options: Any) -> None:
    """Give the rain at a place, or at many, through time.

    Each row's time is the end of its period. A row that lacks any hour is left empty.
    """
    from jmarain_core.questions.series import point_series

    answer(point_series, store, **options)
