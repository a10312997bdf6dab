"""Take over a change that a release without the fence left unfinished.

Its journal lists `move` (all under a staging prefix), `remove` and `shift`. Those at its head may
be done, or partly done.
"""

import re
from typing import Any

from jmarain_core.store import actions, schema
from jmarain_core.store.actions import Action
from jmarain_core.store.axis import Axis
from jmarain_core.store.state import read_state
from jmarain_core.store.storage import Storage

_OURS = re.compile(r"(.*/)?([0-9]+|c|[^.][^/]*\.json)")  # and no desktop's litter


def translate(storage: Storage, old: list[dict[str, Any]]) -> list[Action]:
    new: list[Action] = []
    for step in old:
        if step["do"] == "move":
            keys = filter(_OURS.fullmatch, storage.keys(step["source"]))
            new.append(actions.publish(step["source"], step["target"], dict.fromkeys(keys, "")))
        elif step["do"] == "remove" and step["keys"] == [schema.RAIN_METADATA]:
            closed = schema.to_json(schema.CLOSED_ARRAY_DOCUMENT)
            new.append(actions.write({schema.RAIN_METADATA: closed}))
        elif step["do"] == "remove":
            new.append(actions.blank(step["keys"]))
        elif step["slabs"]:
            new += _shift(storage, step["slabs"] - 1, step["by"])
    return new


def _shift(storage: Storage, source: int, by: int) -> list[Action]:
    """`source` is the place of the slab that was being moved."""
    if (earlier := read_state(storage).axis) is None:
        raise ValueError("a shift with no axis")
    # That release renamed the ledger's chunks, where this one copies them.
    moved = {
        f"{name}/c/{source}": data
        for name in schema.LEDGER
        if storage.read(f"{name}/c/{source}") is None
        and (data := storage.read(f"{name}/c/{source + by}")) is not None
    }
    axis = Axis(earlier.first_slab - by, earlier.length).including(earlier.steps[-1])
    return [
        actions.write(moved),
        actions.shift(earlier, by, source + by),
        actions.coordinates(axis, None),
    ]
