"""What a change is made of, as its journal keeps it. Each action can be done twice."""

from base64 import b64encode
from dataclasses import astuple
from typing import Any

from jmarain_core.store.axis import Axis

Action = dict[str, Any]


def write(objects: dict[str, bytes]) -> Action:
    """Publish these in any order."""
    return {"do": "write", "objects": {k: b64encode(data).decode() for k, data in objects.items()}}


def blank(keys: list[str]) -> Action:
    return {"do": "blank", "keys": sorted(keys)}


def coordinates(axis: Axis, earlier: Axis | None) -> Action:
    """Write the coordinates' chunks that a store with the `earlier` axis lacks."""
    return {"do": "coordinates", "axis": astuple(axis), "earlier": earlier and astuple(earlier)}


def publish(source: str, target: str, digests: dict[str, str]) -> Action:
    """Move keys from a staging prefix. A digest is empty where it is not known."""
    return {"do": "publish", "source": source, "target": target, "digests": digests}


def move(source: str, target: str, digests: dict[str, str]) -> Action:
    """Move a slab's chunks from one place on the axis to another."""
    return {**publish(source, target, digests), "do": "move"}


def shift(earlier: Axis, by: int, place: int) -> Action:
    """Fill each place on the axis, from `place` down to 0, with the slab `by` places before it."""
    return {"do": "shift", "earlier": astuple(earlier), "by": by, "place": place}
