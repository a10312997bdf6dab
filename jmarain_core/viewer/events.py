"""A catalogue of heavy rain, wettest first. Twenty years fill many pages, sent one at a time."""

from typing import Any

import numpy as np
import pandas as pd

from jmarain_core.places.regions import Box
from jmarain_core.times import STEP_MINUTES

PAGE = 50
_HAIR = 1e-4  # degrees: edges are rounded in a CSV file, and a box that only touches is outside


class EventList:
    def __init__(self, events: pd.DataFrame) -> None:
        self._events = events.sort_values(
            ["peak", "time_of_peak"], ascending=[False, True], kind="stable", ignore_index=True
        )

    def page(self, number: int, box: Box | None, bands_only: bool) -> dict[str, Any]:
        """Of the events that overlap `box`, and that meet a 線状降水帯's rainfall criteria."""
        events = self._events
        if box:
            west, south, east, north = box
            events = events[
                (events["west"] < east - _HAIR)
                & (events["east"] > west + _HAIR)
                & (events["south"] < north - _HAIR)
                & (events["north"] > south + _HAIR)
            ]
        if bands_only:
            events = events[events["band_hours"] > 0]
        rows = events.iloc[number * PAGE :][:PAGE].to_dict("records")
        return {"count": len(events), "perPage": PAGE, "events": list(map(_listed, rows))}


def _listed(event: dict[Any, Any]) -> dict[str, Any]:
    return {
        "id": str(event["id"]),
        "start": _step(event["start"]),
        "end": _step(event["end"]),
        "step": _step(event["time_of_peak"]),
        "mm": float(event["peak"]),
        "km2": float(event["area"]),
        "lat": float(event["lat"]),
        "lng": float(event["lon"]),
        "box": [float(event[edge]) for edge in ("west", "south", "east", "north")],
        "bandHours": int(event["band_hours"]),
        "truncated": bool(event["truncated"]),
    }


def _step(time: pd.Timestamp) -> int:
    return int(time.to_datetime64().astype("M8[m]").astype(np.int64)) // STEP_MINUTES
