import os
from datetime import timedelta

import click

from jmarain_cli import languages
from jmarain_core.language import say, translate

_LOCAL_API = "http://127.0.0.1:4200/api"


@click.command()
@click.option(
    "--source",
    "sources",
    multiple=True,
    metavar="SOURCE",
    help="Also ingest what is new here, on a schedule. May be repeated.",
)
@click.option("--store", metavar="STORE", help="The store that the schedule adds to.")
@click.option(
    "--every",
    type=click.FloatRange(min=0, min_open=True, max=525_600),
    default=30,
    show_default=True,
    metavar="MINUTES",
    help="The schedule's interval.",
)
def serve(sources: tuple[str, ...], store: str | None, every: float) -> None:
    """Serve the Prefect deployments until stopped.

    They are ingest/jmarain, verify/jmarain and summarize/jmarain. The API is the configured one,
    or else that of `prefect server start` on this machine.
    """
    import logging

    from jmarain_cli.prefect_api import check_api, configured_api, using_api
    from jmarain_core.locations import resolve
    from jmarain_core.settings import load_settings
    from jmarain_flows.deployments import Pickup, serve_deployments

    pickup = None
    if sources or store:
        if not (sources and (store := store or load_settings().store)):
            missing = say("A schedule needs both --source and --store.")
            raise click.UsageError(translate(missing, languages.for_messages()))
        pickup = Pickup(list(map(resolve, sources)), resolve(store), timedelta(minutes=every))
    url = os.environ["PREFECT_API_URL"] = configured_api() or _LOCAL_API  # flow runs inherit it
    # Prefect reads a run's output as UTF-8, and Windows would write it in its code page.
    os.environ["PYTHONIOENCODING"] = "utf-8"
    with using_api(url):
        check_api(
            say("Run `prefect server start` in another terminal, or correct PREFECT_API_URL.")
        )
        notes = logging.getLogger("jmarain")
        notes.propagate = False  # or Prefect's console would print each of them again
        try:
            serve_deployments(pickup)
        finally:
            notes.propagate = True
