"""Run an ingest for a command, through the flow or without it."""

from collections.abc import Sequence
from contextlib import closing
from importlib import import_module
from typing import Any

from jmarain_cli.prefect_api import quiet_api
from jmarain_cli.progress import progress_bar
from jmarain_core.cluster.slabs import DaskWorkers
from jmarain_core.ingest.run import Ingest
from jmarain_core.ingest.stamps import steps_between
from jmarain_core.locations import resolve
from jmarain_core.settings import load_settings
from jmarain_core.sources.listing import check_source
from jmarain_core.store.state import read_state
from jmarain_core.store.storage import Storage


def run_ingest(
    sources: Sequence[str],
    store: str,
    *,
    year: int | None = None,
    start: str | None = None,
    end: str | None = None,
    replace: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    direct: bool = False,
) -> dict[str, Any]:
    # Mistakes are caught here, before servers start and before any parameter reaches Prefect.
    settings = load_settings(workers=workers, scheduler=scheduler)
    period = steps_between(year, start, end, settings.zone)
    sources, store = [resolve(source) for source in sources], resolve(store)
    for source in sources:
        check_source(source)
    read_state(Storage(store))

    with progress_bar() as progress, closing(DaskWorkers(settings)) as cluster:
        if direct:
            with Ingest(
                sources,
                store,
                settings=settings,
                workers=cluster,
                period=period,
                replace=replace,
                progress=progress,
            ) as run:
                return run.run()

        def get_ready() -> None:
            import_module("jmarain_flows.ingest")
            cluster.start()

        progress("Starting Prefect and dask", 0, None)
        with quiet_api(settings.cache_dir, meanwhile=get_ready):
            from jmarain_flows.ingest import ingest
            from jmarain_flows.running import Loan, lending

            with lending(Loan(progress, cluster)):
                report: dict[str, Any] = ingest(
                    sources, store, year, start, end, replace, workers, scheduler
                )
            return report
