"""`jmarain point`."""

from typing import Any

import click

from jmarain_cli.places import point_options
from jmarain_cli.questions import answer, series_options


@click.command()
@click.argument("store")
@point_options
@series_options
def point(store: str, **options: Any) -> None:
    """Give the rain at a place, or at many, through time.

    Each row's time is the end of its period. A row that lacks any hour is left empty.
    """
    from jmarain_core.questions.series import point_series

    answer(point_series, store, **options)
