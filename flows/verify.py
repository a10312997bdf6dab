"""Check a store, for instance on a schedule."""

from typing import Any

from prefect import flow
from prefect.states import Completed, Failed

from jmarain_core.export.reports import verify_has_doubts, verify_summary
from jmarain_core.settings import load_settings
from jmarain_core.verify.run import verify_store

from .parameters import GivenPath, path_in, paths_in
from .running import publish_report, reporting, stage, workers_for

__all__ = ["verify"]


@flow(name="verify", persist_result=False)
def verify(
    store: GivenPath,
    sources: list[GivenPath] | GivenPath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Any:
    """Check a store's structure and every chunk. The run fails if the store is damaged.

    Args:
        store: The store's folder or URL.
        sources: Files to compare the stored values with, in any form that ingest takes.
        workers: The size of the local dask cluster.
        scheduler: The address of an existing dask cluster, to use instead.

    Returns:
        The report that `jmarain verify --json` prints.
    """
    settings = load_settings(workers=workers, scheduler=scheduler)
    location, given = path_in(store), paths_in(sources or None)
    with reporting() as progress:
        report = stage(
            "check slabs",
            lambda: verify_store(
                location, given, settings=settings, workers=workers_for(settings), progress=progress
            ),
        )
    if not report["intact"]:
        headline = "The store is damaged"
        publish_report("jmarain-verify", headline, verify_summary(report), warn=True)
        return Failed(message=f"{headline}: {report['faults'][0]}. See the report.")
    doubts = verify_has_doubts(report)
    headline = "The store is intact" + (", but differs from the sources" if doubts else "")
    publish_report("jmarain-verify", headline, verify_summary(report), warn=doubts)
    name = "CompletedWithProblems" if doubts else "Completed"
    return Completed(name=name, message=headline, data=report)
