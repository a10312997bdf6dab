"""The coasts of Japan and its neighbours. tools/make_outline.py makes them from Natural Earth."""

import json
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from jmarain_core.places.regions import Box

OUTLINE = Path(__file__).with_name("outline.json")
_MARGIN = 0.5  # degrees


def shores(box: Box) -> list[NDArray[np.float64]]:
    """Closed rings of (lon, lat) around the land in `box`, true only inside it."""
    low, high = np.add(box[:2], -_MARGIN), np.add(box[2:], _MARGIN)
    return [
        _cropped(ring, low, high)
        for ring in _rings()
        if (ring.max(axis=0) > low).all() and (ring.min(axis=0) < high).all()
    ]


def _cropped(
    ring: NDArray[np.float64], low: NDArray[np.float64], high: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Drop the points far outside, or every SVG and PDF would carry the whole of Asia."""
    side = (ring > high).astype(int) - (ring < low)
    changes = (side[1:] != side[:-1]).any(axis=1)
    needed = ~side.any(axis=1) | np.append(changes, True) | np.append(True, changes)
    kept: NDArray[np.float64] = ring[needed]
    return kept


@cache
def _rings() -> list[NDArray[np.float64]]:
    outline = json.loads(OUTLINE.read_bytes())
    rings = (np.cumsum(np.reshape(moves, (-1, 2)), axis=0) for moves in outline["rings"])
    return [np.vstack([ring, ring[0]]) / outline["units_per_degree"] for ring in rings]
