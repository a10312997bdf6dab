"""What one message holds, for `jmarain inspect`."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import tzinfo
from typing import Any

import numpy as np

from jmarain_core.grib import Message, operations
from jmarain_core.grid import MISSING
from jmarain_core.language import joined, say, say_as
from jmarain_core.places.mesh import mesh_code
from jmarain_core.store.wording import aligned
from jmarain_core.times import format_time


def describe(message: Message, zone: tzinfo) -> dict[str, Any]:
    header, packing = message.header, message.header.packing
    corners = {name: value / 1e6 for name, value in asdict(header.grid).items() if "_" in name}
    return {
        "time": format_time(header.end, zone),
        "start": format_time(header.start, zone),
        "reference_time": format_time(header.reference, zone),
        "production_status": header.production_status,
        "grid": {"rows": header.grid.rows, "cols": header.grid.cols, **corners},
        "packing": {
            "code_bits": packing.code_bits,
            "top_level": packing.top_level,
            "levels": len(packing.table),
            "scale": packing.scale,
            "table_mm": [entry / 10**packing.scale for entry in packing.table],
        },
        "field": _statistics(message),
        "operation_words": [f"{word:016x}" for word in header.operations],
        "radars": operations.radar_states(header.operations),
        "inputs": operations.input_states(header.operations),
        "gauges": operations.gauges_used(header.operations),
    }


def _statistics(message: Message) -> dict[str, Any]:
    runs, grid = message.runs(), message.header.grid
    valid = runs.tenths != MISSING
    tenths = np.where(valid, runs.tenths.astype(np.int64), -1)
    peak, place = int(tenths.argmax()), None
    if valid.any():
        row, col = divmod(int(runs.lengths[:peak].sum()), grid.cols)
        lats, lons = grid.centres()
        place = {"row": row, "col": col, "lat": float(lats[row]), "lon": float(lons[col])}
        place |= {"mesh": mesh_code(row, col)} if grid.is_national() else {}  # type: ignore[dict-item]
    return {
        "missing_cells": int(runs.lengths[~valid].sum()),
        "dry_cells": int(runs.lengths[tenths == 0].sum()),
        "wet_cells": int(runs.lengths[tenths > 0].sum()),
        "sum_mm": int((tenths * runs.lengths)[valid].sum()) / 10 if place else None,
        "maximum_mm": int(tenths[peak]) / 10 if place else None,
        "maximum_at": place,
    }


def description_lines(description: dict[str, Any]) -> list[str]:
    grid, packing, field = (description[name] for name in ("grid", "packing", "field"))
    status = description["production_status"]
    production = {0: say("operational"), 1: say("test product")}.get(status)
    extent = say(
        "{rows} rows by {cols} columns; centres {first_lat} N {first_lon} E to {last_lat} N "
        "{last_lon} E",
        **grid,
    )
    codes = say("{code_bits}-bit runs, V={top_level}, M={levels}, E={scale}", **packing)
    cells = say("{wet_cells:,} wet, {dry_cells:,} dry, {missing_cells:,} missing", **field)
    use = say_as("input", "not used"), say_as("input", "used")
    gauges = {name: use[is_used] for name, is_used in description["gauges"].items()}
    return aligned(
        (
            say("Rain from"),
            [
                say_as(
                    "period",
                    "{start} to {end}",
                    start=description["start"],
                    end=description["time"],
                )
            ],
        ),
        (say("Production"), [production or say("status {status}", status=status)]),
        (say("Grid"), [extent]),
        (say("Packing"), [codes]),
        (say("Cells"), [cells]),
        (say("Rain"), _rain_lines(field)),
        (say("Radars"), _by_state(description["radars"])),
        (say("Other inputs"), _by_state(description["inputs"])),
        (say("Gauges"), _by_state(gauges)),
    )


def _rain_lines(field: dict[str, Any]) -> list[str]:
    if not (place := field["maximum_at"]):
        return [say("missing everywhere")]
    cell = (
        say("row {row}, column {col}, mesh {mesh}", **place)
        if "mesh" in place
        else say("row {row}, column {col}", **place)
    )
    return [
        say("{sum_mm:,} mm over all cells", **field),
        say(
            "at most {maximum_mm:g} mm, at {lat:.4f} N {lon:.4f} E ({cell})",
            cell=cell,
            **field,
            **place,
        ),
    ]


def _by_state(states: Mapping[str, str]) -> list[str]:
    return [
        joined([state, " ".join(name for name in states if states[name] == state)], ": ")
        for state in sorted(set(states.values()))
    ]
