"""Tell damage from the work of an ingest that is running beside the check.

A week that is read while it changes looks damaged. So a fault is believed only when it is seen
twice in the same state of its week, with a moment between at which no change was under way.
"""

from collections.abc import Callable, Hashable, Iterable
from time import monotonic, sleep
from typing import Protocol, TypeVar

from jmarain_core.errors import StoreError
from jmarain_core.language import note, say
from jmarain_core.store.axis import Axis
from jmarain_core.store.lock import StoreBusyError, writers_are_dead
from jmarain_core.store.state import axis_in, read_state, unfinished_change
from jmarain_core.store.storage import Storage

PATIENCE_SECONDS = 60.0  # for any one change
_PAUSE_SECONDS = 0.25
_SILENT_PAUSES = 12
_ROUNDS = 6


class Verdict(Protocol):
    faults: list[str]
    state: object  # of what was checked, as it was read


Part = TypeVar("Part", bound=Hashable)
Result = TypeVar("Result", bound=Verdict)


def settled_axis(storage: Storage) -> Axis:
    """The axis at a moment when no change is under way. A live writer is waited for."""
    watched, deadline, pauses = None, 0.0, 0
    while True:
        state = read_state(storage)
        if (change := unfinished_change(storage)) is None:
            if read_state(storage) == state:
                return axis_in(state, storage)
            continue
        if change != watched:
            watched, deadline = change, monotonic() + PATIENCE_SECONDS
        # A writer that has just ended is gone too, but so is its change.
        is_stopped = writers_are_dead(storage) and unfinished_change(storage) == change
        if is_stopped or monotonic() > deadline:
            raise (StoreError if is_stopped else StoreBusyError)(
                say(
                    "{store}: an ingest is at work, or was stopped in the middle of a change. "
                    "Wait for it, or run it again, and then verify. Nothing is lost.",
                    store=storage.location,
                )
            )
        if (pauses := pauses + 1) == _SILENT_PAUSES:
            note(say("{store}: waiting for an ingest to end its change.", store=storage.location))
        sleep(_PAUSE_SECONDS)


def confirmed(
    storage: Storage,
    parts: list[Part],
    check: Callable[[list[Part], Axis], Iterable[Result]],
) -> tuple[dict[Part, Result], list[Part]]:
    """The results that can be believed, and the parts that changed each time they were checked."""
    believed: dict[Part, Result] = {}
    suspects: dict[Part, tuple[object, list[str]]] = {}
    for _ in range(_ROUNDS):
        if not parts:
            break
        for part, result in zip(parts, check(parts, settled_axis(storage)), strict=True):
            if not result.faults or suspects.get(part) == (result.state, result.faults):
                believed[part] = result
            suspects[part] = result.state, result.faults
        parts = [part for part in parts if part not in believed]
    return believed, parts
