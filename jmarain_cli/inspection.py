"""What one message holds, for `jmarain inspect`."""

from dataclasses import asdict
from datetime import tzinfo
from typing import Any

import numpy as np

from jmarain_core.export.reports import aligned
from jmarain_core.grib import Message, operations
from jmarain_core.grid import MISSING
from jmarain_core.places.mesh import mesh_code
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
    rain = ["missing everywhere"]
    if place := field["maximum_at"]:
        mesh = f", mesh {place['mesh']}" if "mesh" in place else ""
        rain = [
            f"{field['sum_mm']:,} mm over all cells",
            f"at most {field['maximum_mm']:g} mm, at {place['lat']:.4f} N {place['lon']:.4f} E "
            f"(row {place['row']}, column {place['col']}{mesh})",
        ]
    gauges = {name: "used" if used else "not used" for name, used in description["gauges"].items()}
    return aligned(
        ("Rain from", [f"{description['start']} to {description['time']}"]),
        ("Production", [{0: "operational", 1: "test product"}.get(status, f"status {status}")]),
        (
            "Grid",
            [
                f"{grid['rows']} rows by {grid['cols']} columns; centres {grid['first_lat']} N "
                f"{grid['first_lon']} E to {grid['last_lat']} N {grid['last_lon']} E"
            ],
        ),
        (
            "Packing",
            [
                f"{packing['code_bits']}-bit runs, V={packing['top_level']}, "
                f"M={packing['levels']}, E={packing['scale']}"
            ],
        ),
        ("Cells", [", ".join(f"{field[f'{k}_cells']:,} {k}" for k in ("wet", "dry", "missing"))]),
        ("Rain", rain),
        ("Radars", _by_state(description["radars"])),
        ("Other inputs", _by_state(description["inputs"])),
        ("Gauges", _by_state(gauges)),
    )


def _by_state(states: dict[str, str]) -> list[str]:
    return [
        f"{state}: {' '.join(name for name in states if states[name] == state)}"
        for state in sorted(set(states.values()))
    ]
