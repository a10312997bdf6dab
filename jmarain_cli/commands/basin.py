"""`jmarain basin`."""

from typing import Any

import click

from jmarain_cli.questions import answer, series_options


@click.command()
@click.argument("store")
@click.argument("shapes")
@click.option("--name-field", metavar="FIELD", help="The attribute that names each basin.")
@click.option("--layer", metavar="NAME", help="Which layer, or which Shapefile of a zip.")
@click.option("--crs", metavar="CRS", help="The shapes' coordinate system, such as EPSG:6677.")
@series_options
def basin(store: str, **options: Any) -> None:
    """Give the mean rain over each polygon, through time.

    SHAPES is a GeoJSON, a GeoPackage or a Shapefile, which may be zipped. Each cell counts by
    the true area that the polygon has in it. A row that lacks any cell or hour is left empty.
    """
    from jmarain_core.questions.series import basin_series

    answer(basin_series, store, **options)
