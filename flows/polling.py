"""How `jmarain serve` asks the API for work.

Prefect's runner has no hook for this. It ends after three failed polls, and starts every run that
fell due while its machine slept. So the two calls by which it polls are wrapped on its client.
"""

import asyncio
import json
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any

import httpx
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.responses import FlowRunResponse
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled

from jmarain_core.language import note, say

_PAUSE_SECONDS = 3
_SILENCE_SECONDS = 8


def poll_patiently(api: PrefectClient) -> None:
    outage, find_due = _Outage(), api.get_scheduled_flow_runs_for_deployments

    async def runs_to_start(*args: Any, **kwargs: Any) -> list[FlowRunResponse]:
        # A pool may have taken a deployment over since it was served.
        due = [
            run for run in await outage.outlast(find_due, *args, **kwargs) if not run.work_queue_id
        ]
        repeats = _repeats(due)
        for run in repeats:
            message = "An earlier run of this schedule is waiting, and does the same."
            with suppress(ObjectNotFound):
                await outage.outlast(api.set_flow_run_state, run.id, Cancelled(message=message))
        return [run for run in due if run not in repeats]

    client: Any = api
    client.get_scheduled_flow_runs_for_deployments = runs_to_start
    client.read_flow_runs = partial(outage.outlast, api.read_flow_runs)  # it looks for Cancel


def _repeats(due: list[FlowRunResponse]) -> list[FlowRunResponse]:
    """All but the first of each schedule's runs. A user's run, or a retry, is never one."""
    alike: dict[object, list[FlowRunResponse]] = {}
    for run in sorted(due, key=lambda run: str(run.expected_start_time)):
        if run.auto_scheduled and not run.run_count:
            job = run.deployment_id, json.dumps(run.parameters, sort_keys=True)
            alike.setdefault(job, []).append(run)
    return [run for runs in alike.values() for run in runs[1:]]


class _Outage:
    """Says once that the API is away, and once that it is back."""

    def __init__(self) -> None:
        self._is_on = False

    async def outlast(self, ask: Callable[..., Awaitable[Any]], *args: Any, **kwargs: Any) -> Any:
        # The client may itself try again for a minute, without a word.
        silence = asyncio.get_running_loop().call_later(_SILENCE_SECONDS, self._begin)
        try:
            while True:
                try:
                    answer = await ask(*args, **kwargs)
                    break
                except httpx.HTTPStatusError as error:
                    if not error.response.is_server_error:
                        raise
                except httpx.TransportError:
                    pass
                self._begin()
                await asyncio.sleep(_PAUSE_SECONDS)
        finally:
            silence.cancel()
        if self._is_on:
            note(say("The Prefect API answers again."))
        self._is_on = False
        return answer

    def _begin(self) -> None:
        if not self._is_on:
            note(say("The Prefect API does not answer. Waiting for it to come back."))
        self._is_on = True
