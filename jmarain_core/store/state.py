"""Recognise a store, and find its time axis."""

import json
from dataclasses import dataclass, field
from typing import Any

from jmarain_core.errors import StoreError
from jmarain_core.language import joined, say
from jmarain_core.store import codec, schema
from jmarain_core.store.axis import Axis, slab_of, steps_of
from jmarain_core.store.lock import StoreBusyError, writers_are_dead
from jmarain_core.store.storage import Storage
from jmarain_core.times import STEP_MINUTES

# What desktops and file servers leave in folders, in lower case.
_LITTER = {".ds_store", "thumbs.db", "desktop.ini", "@eadir", ".@__thumb", ".directory"}
NO_CHANGE = b"{}"
# Releases without the fence know only JOURNAL_KEY. They stop at this, and change nothing.
CHANGE_NOTICE = b'[{"do": "upgrade jmarain to finish change.json"}]'


@dataclass(frozen=True)
class State:
    axis: Axis | None  # None until something is ingested
    moving: bool = False
    root_attrs: dict[str, Any] = field(default_factory=dict)
    is_lost: bool = False  # its own document, so that the axis was had from `time`


def state_document(axis: Axis, *, moving: bool = False) -> dict[str, Any]:
    return schema.group_document(
        {
            "jmarain_format_version": schema.FORMAT_VERSION,
            "first_slab": axis.first_slab,
            "length": axis.length,
            "moving": moving,
        }
    )


def unfinished_change(storage: Storage) -> bytes | None:
    """The journal of a change that is under way or was stopped, whichever release began it."""
    change, journal = storage.read_many([schema.CHANGE_KEY, schema.JOURNAL_KEY])
    if change not in (None, NO_CHANGE):
        return change
    return None if journal == CHANGE_NOTICE else journal


def has_unfinished_change(storage: Storage) -> bool:
    return unfinished_change(storage) is not None


def read_state(storage: Storage) -> State:
    """Raises StoreError if the location holds anything but a store of ours, or nothing."""
    group, document = storage.read_many([schema.METADATA, schema.STATE_KEY])
    root, private = _attributes(group), _attributes(document)
    for attrs in (root, private):
        version = attrs.get("jmarain_format_version", schema.FORMAT_VERSION)
        if version != schema.FORMAT_VERSION:
            raise StoreError(
                say(
                    "{store}: the store has format {version}, which is newer than this jmarain's "
                    "format {ours}. Upgrade jmarain.",
                    store=storage.location,
                    version=version,
                    ours=schema.FORMAT_VERSION,
                )
            )
    if isinstance(private.get("first_slab"), int) and isinstance(private.get("length"), int):
        axis = Axis(private["first_slab"], private["length"])
        return State(axis, bool(private.get("moving")), root)
    others = [
        name
        for name in storage.children()
        if name != schema.PRIVATE and name.lower() not in _LITTER and not name.startswith("._")
    ]
    if not (others or root) or has_unfinished_change(storage):
        return State(None)
    if storage.read(schema.STATE_KEY) != document:  # a first ingest has just made the store
        return read_state(storage)
    if "jmarain_format_version" in root:
        if axis_of_time := _axis_of_time(storage, group):
            return State(axis_of_time, False, root, is_lost=True)
        raise StoreError(
            say(
                "{store}: {key} and the time axis are missing or damaged, so this is a partial "
                "copy of a store. Copy the whole folder again.",
                store=storage.location,
                key=schema.STATE_KEY,
            )
        )
    raise StoreError(
        say(
            "{store}: this is not a jmarain store, and it is not empty (it holds {names}). Choose "
            "another path.",
            store=storage.location,
            names=joined(others[:3] + ["..."] * bool(others[3:]), ", "),
        )
    )


def read_axis(storage: Storage) -> Axis:
    """The axis of a store that can be read now."""
    return axis_in(read_state(storage), storage)


def axis_in(state: State, storage: Storage) -> Axis:
    if state.axis is None:
        raise StoreError(
            say(
                "{store}: there is no store here. Check the path, or make one with "
                "`jmarain ingest`.",
                store=storage.location,
            )
        )
    if state.is_lost:
        raise StoreError(
            say(
                "{store}: {key} is missing or damaged. Run `jmarain ingest` again with any file "
                "that the store holds, which restores it. No rain is lost.",
                store=storage.location,
                key=schema.STATE_KEY,
            )
        )
    if state.moving:
        raise (StoreError if writers_are_dead(storage) else StoreBusyError)(
            say(
                "{store}: the time axis is being moved back for an earlier disc. Wait for that "
                "ingest to end, or run it again if it was stopped. Nothing is lost.",
                store=storage.location,
            )
        )
    return state.axis


def _axis_of_time(storage: Storage, group: bytes | None) -> Axis | None:
    try:
        (length,) = json.loads(group or b"")["consolidated_metadata"]["metadata"]["time"]["shape"]
        minutes = codec.decode(storage.read("time/c/0") or b"", schema.ARRAYS["time"])
    except (ValueError, KeyError, TypeError):
        return None
    step = int(minutes[0]) // STEP_MINUTES
    return Axis(slab_of(step), length) if step == steps_of(slab_of(step)).start else None


def _attributes(data: bytes | None) -> dict[str, Any]:
    try:
        return dict(json.loads(data or b"")["attributes"])
    except (ValueError, KeyError, TypeError):
        return {}
