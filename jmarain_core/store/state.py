"""Recognise a store, and find its time axis."""

import json
from dataclasses import dataclass, field
from typing import Any

from jmarain_core.errors import StoreError
from jmarain_core.store import schema
from jmarain_core.store.axis import Axis
from jmarain_core.store.storage import Storage

_CLUTTER = {".DS_Store", "Thumbs.db", "desktop.ini", f"._{schema.PRIVATE}"}


@dataclass(frozen=True)
class State:
    axis: Axis | None  # None until something is ingested
    moving: bool = False
    root_attrs: dict[str, Any] = field(default_factory=dict)


def state_document(axis: Axis, *, moving: bool = False) -> dict[str, Any]:
    return schema.group_document(
        {
            "jmarain_format_version": schema.FORMAT_VERSION,
            "first_slab": axis.first_slab,
            "length": axis.length,
            "moving": moving,
        }
    )


def read_state(storage: Storage) -> State:
    """Raises StoreError if the location holds anything but a store of ours, or nothing."""
    root, private = map(_attributes, storage.read_many([schema.METADATA, schema.STATE_KEY]))
    for attrs in (root, private):
        version = attrs.get("jmarain_format_version", schema.FORMAT_VERSION)
        if version != schema.FORMAT_VERSION:
            raise StoreError(
                f"{storage.location}: the store has format {version}, which is newer than this "
                f"jmarain's format {schema.FORMAT_VERSION}. Upgrade jmarain."
            )
    if isinstance(private.get("first_slab"), int) and isinstance(private.get("length"), int):
        axis = Axis(private["first_slab"], private["length"])
        return State(axis, bool(private.get("moving")), root)
    others = sorted(set(storage.children()) - _CLUTTER - {schema.PRIVATE})
    if not others or storage.read(schema.JOURNAL_KEY) is not None:
        return State(None)
    if "jmarain_format_version" in root:
        raise StoreError(
            f"{storage.location}: {schema.STATE_KEY} is missing or damaged, so this is a partial "
            "copy of a store. Copy the whole folder again, or read it with xarray.open_zarr."
        )
    raise StoreError(
        f"{storage.location}: this is not a jmarain store, and it is not empty (it holds "
        f"{', '.join(others[:3])}{', ...' if others[3:] else ''}). Choose another path."
    )


def read_axis(storage: Storage) -> Axis:
    """The axis of a store that can be read now."""
    state = read_state(storage)
    if state.axis is None:
        raise StoreError(
            f"{storage.location}: there is no store here. Check the path, or make one with "
            "`jmarain ingest`."
        )
    if state.moving:
        raise StoreError(
            f"{storage.location}: the time axis is being moved back for an earlier disc. Wait for "
            "that ingest to end, or run it again if it was stopped. Nothing is lost."
        )
    return state.axis


def _attributes(data: bytes | None) -> dict[str, Any]:
    try:
        return dict(json.loads(data or b"")["attributes"])
    except (ValueError, KeyError, TypeError):
        return {}
