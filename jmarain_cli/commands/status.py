import click

from jmarain_cli.options import json_option
from jmarain_cli.printing import show


@click.command()
@click.argument("store")
@json_option
def status(store: str, as_json: bool) -> None:
    """Show a store's period, gaps and radar outages."""
    from jmarain_core.export.reports import status_summary
    from jmarain_core.settings import load_settings
    from jmarain_core.store.overview import overview

    show(overview(store, load_settings().zone), status_summary, as_json)
