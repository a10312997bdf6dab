import sys
from datetime import UTC, datetime
from functools import partial

import click

from jmarain_cli.options import json_option
from jmarain_cli.printing import FINISHED_WITH_PROBLEMS, show, tell


@click.command()
@click.argument("store")
@click.option(
    "--max-age",
    type=click.IntRange(min=0),
    metavar="MINUTES",
    help="Exit with 3 if the newest ingested step is older than this.",
)
@json_option
def status(store: str, max_age: int | None, as_json: bool) -> None:
    """Show a store's period, gaps and radar outages."""
    from jmarain_core.settings import load_settings
    from jmarain_core.store.overview import overview
    from jmarain_core.store.status_report import staleness, status_summary

    report = overview(store, load_settings().zone)
    on_terminal = bool(sys.stdout and sys.stdout.isatty())
    show(report, partial(status_summary, on_terminal=on_terminal), as_json)
    if max_age is not None and (fault := staleness(report, max_age, datetime.now(UTC))):
        tell(fault)
        sys.exit(FINISHED_WITH_PROBLEMS)
