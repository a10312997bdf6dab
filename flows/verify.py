"""Check a store, for instance on a schedule."""

from typing import Any

from prefect.states import Failed

from jmarain_core.settings import load_settings
from jmarain_core.verify.report import verify_has_doubts, verify_summary
from jmarain_core.verify.run import verify_store

from .parameters import GivenPath, Omittable, path_in, paths_in, time_in
from .running import completed, publish_report, reporting, stage, store_flow, workers_for

__all__ = ["verify"]


@store_flow
def verify(
    store: GivenPath,
    sources: Omittable[list[GivenPath] | GivenPath | None] = None,
    workers: Omittable[int | None] = None,
    scheduler: Omittable[str | None] = None,
    year: Omittable[int | None] = None,
    start: Omittable[str | int | None] = None,
    end: Omittable[str | int | None] = None,
) -> Any:
    """Check a store's structure and every chunk. The run fails if the store is damaged.

    Args:
        store: The store's folder or URL.
        sources: Files to compare the stored values with, in any form that ingest takes.
        workers: The size of the local dask cluster.
        scheduler: The address of an existing dask cluster, to use instead.
        year: Check only the weeks of this disc year.
        start: Check no week before this time, which is JST unless it has an offset.
        end: Check no week after this time.

    Returns:
        The report that `jmarain verify --json` prints.
    """
    settings = load_settings(workers=workers, scheduler=scheduler)
    location, given = path_in(store), paths_in(sources)
    with reporting(location) as progress:
        report = stage(
            "check slabs",
            lambda: verify_store(
                location,
                given,
                settings=settings,
                workers=workers_for(settings),
                progress=progress,
                year=year,
                start=time_in(start),
                end=time_in(end),
            ),
        )
    if not report["intact"]:
        headline = "The store is damaged"
        publish_report("jmarain-verify", headline, verify_summary(report), warn=True)
        return Failed(message=f"{headline}: {report['faults'][0]}. See the report.")
    doubts = verify_has_doubts(report)
    headline = "The store is intact" + (", but differs from the sources" if doubts else "")
    publish_report("jmarain-verify", headline, verify_summary(report), warn=doubts)
    return completed(report, headline, has_problems=doubts)
