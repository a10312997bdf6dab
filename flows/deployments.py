"""The deployments that `jmarain serve` offers. config/prefect.yaml has them for work pools."""

import logging
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import httpx
from prefect import get_client, serve
from prefect.exceptions import ObjectNotFound
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings
from prefect.types.entrypoint import EntrypointType

from jmarain_core.errors import ClusterError

from .ingest import ingest
from .summarize import summarize
from .verify import verify


@dataclass(frozen=True)
class Pickup:
    """New files to ingest on a schedule."""

    sources: list[str]
    store: str
    every: timedelta


def serve_deployments(pickup: Pickup | None = None) -> None:
    # By module, not by file: flow runs then import the installed package from any folder.
    by_module: dict[str, Any] = {"entrypoint_type": EntrypointType.MODULE_PATH}
    deployments: list[Any] = [
        flow.to_deployment("jmarain", **by_module) for flow in (ingest, verify, summarize)
    ]
    if pickup:
        parameters = {"sources": pickup.sources, "store": pickup.store}
        deployments.append(
            ingest.to_deployment(
                "jmarain-scheduled", interval=pickup.every, parameters=parameters, **by_module
            )
        )
    logging.getLogger("prefect.FlowRunCancellingObserver").addFilter(_in_one_line)
    try:
        # One run at a time: each uses every core, and a store takes one writer.
        serve(*deployments, limit=1, query_seconds=3, prefetch_seconds=1, pause_on_shutdown=False)
    except httpx.TransportError:
        raise _lost_api() from None
    finally:
        is_paused = _pause(deployments)
    if not is_paused:
        raise _lost_api()


def _pause(deployments: list[Any]) -> bool:
    """As Prefect would, but without its minute of retries if the API has gone."""
    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 2}),  # for a database that is busy
            get_client(httpx_settings={"timeout": 5}, sync_client=True) as api,
        ):
            for deployment in deployments:
                with suppress(ObjectNotFound):
                    api.pause_deployment(api.read_deployment_by_name(deployment.full_name).id)
    except httpx.HTTPError:
        return False
    return True


def _lost_api() -> ClusterError:
    return ClusterError(
        "The Prefect API no longer answers. Once it is back, run `jmarain serve` again. "
        "To stop both, stop `jmarain serve` first."
    )


def _in_one_line(record: logging.LogRecord) -> bool:
    """Prefect warns of a lost connection with a traceback, and then connects again."""
    record.exc_info = None
    return True
