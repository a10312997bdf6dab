"""The main job: discs in, one Zarr store out."""

from typing import Any

from jmarain_core.export.reports import ingest_problems, ingest_summary
from jmarain_core.ingest.run import Ingest
from jmarain_core.ingest.selection import steps_between
from jmarain_core.settings import load_settings
from jmarain_core.store.wording import at_most

from .parameters import GivenPath, Omittable, lasting, path_in, paths_in, time_in
from .running import caller, completed, publish_report, reporting, stage, store_flow, workers_for

__all__ = ["ingest"]


@store_flow
def ingest(
    sources: list[GivenPath] | GivenPath,
    store: GivenPath,
    year: Omittable[int | None] = None,
    start: Omittable[str | int | None] = None,
    end: Omittable[str | int | None] = None,
    replace: Omittable[bool] = False,
    workers: Omittable[int | None] = None,
    scheduler: Omittable[str | None] = None,
    reserve_from: Omittable[int | None] = None,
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
    location, given = lasting(path_in(store)), caller().sources or paths_in(sources)
    with reporting(location) as progress:
        with Ingest(
            given,
            location,
            settings=settings,
            workers=workers_for(settings),
            period=steps_between(year, time_in(start), time_in(end), settings.zone),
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
    return completed(report, headline, has_problems=bool(problems))
