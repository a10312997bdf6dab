"""Run an ingest for a command, through the flow or without it."""

from collections.abc import Callable, Sequence
from contextlib import closing
from importlib import import_module
from typing import Any

from jmarain_cli.prefect_api import outlasting_api, quiet_api
from jmarain_cli.progress import progress_bar
from jmarain_core.cluster.slabs import DaskWorkers
from jmarain_core.ingest.run import Ingest
from jmarain_core.ingest.selection import steps_between
from jmarain_core.language import say
from jmarain_core.locations import resolve
from jmarain_core.settings import load_settings
from jmarain_core.sources.listing import check_source
from jmarain_core.sources.names import printable
from jmarain_core.store.state import read_state
from jmarain_core.store.storage import Storage

_MOST_SHOWN = 100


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
    reserve_from: int | None = None,
    direct: bool = False,
) -> dict[str, Any]:
    start, end, scheduler = (
        start or None,
        end or None,
        scheduler or None,
    )  # a shell's unset variable
    # Mistakes are caught here, before servers start and before any parameter reaches Prefect.
    settings = load_settings(workers=workers, scheduler=scheduler, reserve_from=reserve_from)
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

        progress(say("Starting Prefect and dask"), 0, None)
        with quiet_api(settings.cache_dir, meanwhile=get_ready) as is_seen:
            from jmarain_flows.ingest import ingest
            from jmarain_flows.running import Caller, called_by

            def run_flow(when_over: Callable[[Any], None]) -> None:
                options = (year, start, end, replace, workers, scheduler, reserve_from)
                with called_by(Caller(progress, cluster, list(sources), when_over, is_seen)):
                    ingest(_as_parameter(sources), store, *options)

            report: dict[str, Any] = outlasting_api(run_flow)
            return report


def _as_parameter(sources: Sequence[str]) -> list[Any]:
    """What the flow run shows of its sources. Prefect limits the size of parameters."""
    shown = [printable(source) for source in sources[:_MOST_SHOWN]]
    return shown + [f"and {len(sources) - _MOST_SHOWN:,} more"] * (len(sources) > _MOST_SHOWN)
