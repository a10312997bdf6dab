"""What a store holds, from its ledger alone."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmarain_core.grib.operations import outages
from jmarain_core.locations import Location
from jmarain_core.store import schema
from jmarain_core.store.axis import slab_of, steps_of
from jmarain_core.store.reader import StoreReader
from jmarain_core.store.schema import Status
from jmarain_core.times import JST, format_step, step_at_or_before, time_of


def ranges_of(steps: Sequence[int] | NDArray[Any]) -> list[range]:
    """Ascending steps, with neighbours joined."""
    values = np.asarray(steps, np.int64)
    if not values.size:
        return []
    breaks = np.flatnonzero(np.diff(values) > 1)
    firsts, lasts = values[np.append(0, breaks + 1)], values[np.append(breaks, -1)]
    return list(map(range, firsts.tolist(), (lasts + 1).tolist()))


def describe_ranges(ranges: Sequence[range], zone: tzinfo) -> list[dict[str, Any]]:
    """Both ends are stamps, and are included."""
    return [
        {"start": format_step(s[0], zone), "end": format_step(s[-1], zone), "steps": len(s)}
        for s in ranges
    ]


def overview(store: Location, zone: tzinfo = JST) -> dict[str, Any]:
    """The document that `jmarain status --json` prints."""
    reader = StoreReader(store)
    status = reader.status(reader.axis.steps)
    padding = int(np.argmax(status != Status.ABSENT))
    steps, status = reader.axis.steps[padding:], status[padding:]
    ingested = status == Status.INGESTED
    records = reader.records(reader.axis.slabs)

    def ranges_where(chosen: NDArray[np.bool_]) -> list[dict[str, Any]]:
        return describe_ranges(ranges_of(np.flatnonzero(chosen) + steps.start), zone)

    rejected = (np.flatnonzero(status == Status.REJECTED) + steps.start).tolist()
    names = {
        step: name
        for slab in {slab_of(step) for step in rejected}
        for step, name in zip(
            steps_of(slab), reader.column("source_name", steps_of(slab)), strict=True
        )
    }
    causes = {step: cause for record in records for step, cause in record.causes.items()}
    down = {name: rows & ingested for name, rows in outages(reader.operations(steps)).items()}
    return {
        "store": reader.location,
        "format_version": schema.FORMAT_VERSION,
        "start": format_step(steps[0], zone),
        "end": format_step(steps[-1], zone),
        "steps": len(steps),
        "ingested": int(ingested.sum()),
        "rejected": len(rejected),
        "size_bytes": sum(record.size for record in records),
        "months": _by_month(steps, ingested, zone),
        "gaps": ranges_where(~ingested),
        "rejected_steps": [
            {"time": format_step(step, zone), "name": names[step], "cause": causes.get(step, "")}
            for step in rejected
        ],
        "unfinished": ranges_where(status == Status.BEING_WRITTEN),
        "radar_outages": [
            {"radar": name, "steps": int(rows.sum()), "periods": ranges_where(rows)}
            for name, rows in down.items()
            if rows.any()
        ],
    }


def _by_month(steps: range, ingested: NDArray[np.bool_], zone: tzinfo) -> list[dict[str, Any]]:
    """By calendar month of the stamp, within the store's period."""
    months, first = [], steps.start
    while first < steps.stop:
        local = time_of(first).astimezone(zone)
        following = datetime(local.year + local.month // 12, local.month % 12 + 1, 1, tzinfo=zone)
        stop = min(max(step_at_or_before(following), first + 1), steps.stop)
        count = int(ingested[first - steps.start : stop - steps.start].sum())
        months.append({"month": f"{local:%Y-%m}", "steps": stop - first, "ingested": count})
        first = stop
    return months
