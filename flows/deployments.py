"""The deployments that `jmarain serve` offers. config/prefect.yaml has them for work pools."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import httpx
from prefect import aserve, get_client
from prefect.context import AsyncClientContext
from prefect.exceptions import ObjectNotFound
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings
from prefect.types.entrypoint import EntrypointType

from jmarain_core.errors import ClusterError
from jmarain_core.language import say

from .ingest import ingest
from .polling import poll_patiently
from .summarize import summarize
from .verify import verify

# Well within the four minutes after which config/automations/crashed.yaml takes a run for dead.
HEARTBEAT_SECONDS = 30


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
    try:
        _spare_work_pools(deployments)
    except httpx.TransportError:
        raise _lost_api() from None
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(_serve(deployments))
    except httpx.TransportError:
        raise _lost_api() from None
    finally:
        is_paused = _pause(deployments)
    if not is_paused:
        raise _lost_api()


async def _serve(deployments: list[Any]) -> None:
    async with AsyncClientContext.get_or_create() as context:  # whose client the runner takes
        poll_patiently(context.client)
        await aserve(
            *deployments,
            limit=1,  # each run uses every core
            query_seconds=3,
            prefetch_seconds=1,
            heartbeat_seconds=HEARTBEAT_SECONDS,
            pause_on_shutdown=False,
        )


def _spare_work_pools(deployments: list[Any]) -> None:
    """Serving a name replaces its deployment, with the schedules and limits that it was given."""
    with get_client(sync_client=True) as api:
        for deployment in deployments:
            with suppress(ObjectNotFound):
                if pool := api.read_deployment_by_name(deployment.full_name).work_pool_name:
                    raise ClusterError(
                        say(
                            "{deployment} belongs to the work pool {pool}, and `jmarain serve` "
                            "would overwrite it. Start `prefect worker start --pool {pool}` "
                            "instead, or first delete it with `prefect deployment delete "
                            "{deployment}`.",
                            deployment=deployment.full_name,
                            pool=pool,
                        )
                    )


def _pause(deployments: list[Any]) -> bool:
    """As Prefect would, but without its minute of retries if the API has gone."""
    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 2}),  # for a database that is busy
            get_client(httpx_settings={"timeout": 5}, sync_client=True) as api,
        ):
            for deployment in deployments:
                with suppress(ObjectNotFound):
                    found = api.read_deployment_by_name(deployment.full_name)
                    if not found.work_pool_name:  # else a pool has taken it over meanwhile
                        api.pause_deployment(found.id)
    except httpx.HTTPError:
        return False
    return True


def _lost_api() -> ClusterError:
    return ClusterError(
        say(
            "The Prefect API no longer answers. Once it is back, run `jmarain serve` again. "
            "To stop both, stop `jmarain serve` first."
        )
    )
