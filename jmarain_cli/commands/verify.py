import sys
from typing import Any

import click

from jmarain_cli.options import json_option, scheduler_option, workers_option
from jmarain_cli.printing import FINISHED_WITH_PROBLEMS, show


@click.command()
@click.argument("store")
@click.argument("sources", metavar="[SOURCE...]", nargs=-1)
@click.option("--year", type=int, metavar="Y", help="Check only the weeks of this disc year.")
@click.option("--start", metavar="T", help="Check no week that ends before this time.")
@click.option("--end", metavar="T", help="Check no week that starts after this time.")
@workers_option
@scheduler_option
@json_option
def verify(
    store: str,
    sources: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    **period: Any,
) -> None:
    """Check every chunk of a store, and compare it with sources.

    Exits with 1 if the store is damaged, and with 3 if it is intact but a source is unusable,
    not ingested, or has other values.
    """
    from jmarain_cli.progress import progress_bar
    from jmarain_core.cluster.slabs import DaskWorkers
    from jmarain_core.settings import load_settings
    from jmarain_core.verify.report import verify_has_doubts, verify_summary
    from jmarain_core.verify.run import verify_store

    settings = load_settings(workers=workers, scheduler=scheduler)
    with progress_bar() as progress:
        report = verify_store(
            store,
            sources,
            settings=settings,
            workers=DaskWorkers(settings),
            progress=progress,
            **period,
        )
    show(report, verify_summary, as_json)
    if not report["intact"]:
        sys.exit(1)
    if verify_has_doubts(report):
        sys.exit(FINISHED_WITH_PROBLEMS)
