import sys
from typing import Any

import click

from jmarain_cli import languages
from jmarain_cli.options import json_option, scheduler_option, workers_option
from jmarain_cli.printing import FINISHED_WITH_PROBLEMS, show, tell
from jmarain_core.errors import JmarainError
from jmarain_core.language import say, translate


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option("--store", metavar="STORE", help="The store's folder or URL; created if need be.")
@click.option("--year", type=int, metavar="Y", help="Take only this disc year's stamps.")
@click.option("--start", metavar="T", help="Take no stamp before this time.")
@click.option("--end", metavar="T", help="Take no stamp after this time.")
@click.option(
    "--replace",
    is_flag=True,
    help="Overwrite steps that are stored with other content, and repair damaged ones.",
)
@click.option(
    "--reserve-from",
    type=int,
    metavar="YEAR",
    help="Start the time axis in this year, so that discs back to it move nothing.",
)
@workers_option
@scheduler_option
@click.option("--direct", is_flag=True, help="Run the same pipeline without Prefect.")
@json_option
def ingest(sources: tuple[str, ...], store: str | None, as_json: bool, **options: Any) -> None:
    """Add discs to a Zarr store.

    A SOURCE is a folder, file, glob, ISO image, zip or tar archive, or a URL. Discs may come in
    any order. After any interruption, the same command finishes the job.
    """
    from jmarain_cli.ingesting import run_ingest
    from jmarain_core.export.reports import ingest_problems, ingest_summary
    from jmarain_core.settings import load_settings
    from jmarain_core.store.wording import at_most

    if not (store := store or load_settings().store):
        missing = say("Missing option '--store', such as --store rain.zarr.")
        raise click.UsageError(translate(missing, languages.for_messages()))
    try:
        report = run_ingest(sources, store, **options)
    except KeyboardInterrupt:
        raise JmarainError(
            say("Stopped. Nothing that was ingested is lost: run the same command again to finish.")
        ) from None
    problems = ingest_problems(report)
    for line in at_most(problems, 100):
        tell(line)
    show(report, ingest_summary, as_json)
    if problems:
        sys.exit(FINISHED_WITH_PROBLEMS)
