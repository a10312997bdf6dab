"""The main job: discs in, one Zarr store out."""

from typing import Any

from prefect import flow
from prefect.states import Completed

from jmarain_core.export.reports import at_most, ingest_problems, ingest_summary
from jmarain_core.ingest.run import Ingest
from jmarain_core.ingest.selection import steps_between
from jmarain_core.settings import load_settings

from .parameters import GivenPath, path_in, paths_in
from .running import caller, publish_report, reporting, stage, workers_for

__all__ = ["ingest"]


@flow(name="ingest", persist_result=False)
def ingest(
    sources: list[GivenPath] | GivenPath,
    store: GivenPath,
    year: int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    replace: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    reserve_from: int | None = None,
) -> Any:
    """Add JMA's analysed rainfall to a Zarr store. Running it again changes nothing.

    Args:
        sources: Folders, files, globs, disc images, archives or URLs.
        store: The store's folder or URL. It is created if need be.
        year: Take only this disc year's stamps.
        start: Take no stamp before this time, which is JST unless it has an offset.
        end: Take no stamp after this time.
        replace: Overwrite steps that are stored with other content, and repair damaged ones.
        workers: The size of the local dask cluster.
        scheduler: The address of an existing dask cluster, to use instead.
        reserve_from: Start the time axis in this year, so that discs back to it move nothing.

    Returns:
        The report that `jmarain ingest --json` prints.
    """
    settings = load_settings(workers=workers, scheduler=scheduler, reserve_from=reserve_from)
    # Prefect's command line reads 201408200300 as a number.
    first, last = (None if time is None else str(time) for time in (start, end))
    with reporting() as progress:
        with Ingest(
            caller().sources or paths_in(sources),
            path_in(store),
            settings=settings,
            workers=workers_for(settings),
            period=steps_between(year, first, last, settings.zone),
            replace=replace,
            progress=progress,
        ) as run:
            stage("discover files", run.discover)
            stage("plan slabs", run.plan)
            stage("write slabs", run.write)
            report = stage("finish", run.finish)
        caller().when_over(report)

    problems = ingest_problems(report)
    headline = f"{report['ingested']:,} ingested, {report['unchanged']:,} unchanged"
    if problems:
        headline += f", {report['rejected']:,} rejected, {report['conflicts']:,} in conflict"
    lines = [*ingest_summary(report), *at_most(problems, 1000)]
    publish_report("jmarain-ingest", headline, lines, warn=bool(problems))
    name = "CompletedWithProblems" if problems else "Completed"
    return Completed(name=name, message=headline, data=report)
