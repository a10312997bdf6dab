"""`jmarain basin`."""

from typing import Any

import click

from jmarain_cli.places import basin_options
from jmarain_cli.questions import answer, series_options


@click.command()
@click.argument("store")
@click.argument("shapes")
@basin_options
@series_options
def basin(store: str, **options: Any) -> None:
    """Give the mean rain over each polygon, through time.

    SHAPES is a GeoJSON, GeoPackage, Shapefile, KML or TopoJSON, which may be zipped. Each cell
    counts by the true area that the polygon has in it. A row that lacks any cell or hour is
    left empty.
    """
    from jmarain_core.questions.series import basin_series

    answer(basin_series, store, **options)
