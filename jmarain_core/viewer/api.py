"""What the page asks of one edition of the store."""

import numpy as np
import pandas as pd
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from jmarain_core import grid
from jmarain_core.export.table import block_of, csv_bytes
from jmarain_core.folding.meaning import of_a_store
from jmarain_core.grib.operations import outages
from jmarain_core.pictures import colours
from jmarain_core.places.mesh import mesh_code
from jmarain_core.places.regions import REGIONS
from jmarain_core.store.axis import SLAB_STEPS, slab_of, steps_of
from jmarain_core.times import JST, STEP_MINUTES, time_of
from jmarain_core.viewer import queries
from jmarain_core.viewer.editions import Edition

DURATIONS = (1, 3, 24, 72)
MOST_HOURS = 31 * 24  # of a series or a timeline
MOST_GAPS = 200


def store(edition: Edition, request: Request) -> Response:
    """What the page needs to begin."""
    fields = edition.fields
    absent = ~fields.present(fields.steps)
    edges = np.flatnonzero(np.diff(absent, prepend=False, append=False)).reshape(-1, 2)
    return JSONResponse(
        {
            "name": encodable(fields.name),
            "synthetic": of_a_store(time_of(fields.steps[-1])) == "synthetic",
            "first": fields.steps[0],
            "last": fields.steps[-1],
            "week": {"start": steps_of(0).start, "steps": SLAB_STEPS},
            "gapCount": len(edges),
            "gaps": (edges[:MOST_GAPS] + np.array([0, -1]) + fields.steps.start).tolist(),
            "regions": [region._asdict() for region in REGIONS],
            "scales": {hours: _scale(hours) for hours in DURATIONS},
            "colours": {
                "sea": colours.SEA,
                "land": colours.LAND,
                "noData": colours.NO_DATA,
                "coast": colours.COAST,
                "rain": colours.RAIN,
            },
        }
    )


def frame(edition: Edition, request: Request) -> Response:
    """Little-endian uint32: the number of tiles, each one's index, then each one's cells."""
    hours = queries.number(request, "hours", 1, max(DURATIONS))
    window, step = queries.window(request), _step(edition, request)
    totals = edition.frames.totals(step, hours, window)
    head = np.array([len(totals), *(row * grid.TILE_COLS + col for row, col in totals)])
    parts = (part.astype("<u4", copy=False).data for part in (head, *totals.values()))
    return Response(
        b"".join(parts),
        media_type="application/octet-stream",
        headers={"Jmarain-Origin": of_a_store(time_of(step)) or ""},
    )


def timeline(edition: Edition, request: Request) -> Response:
    """Every step of a period that is absent, and those at which each radar was down."""
    hours = _hours(edition, request)
    fields, steps = edition.fields, range(hours.start - 1, hours.stop)
    present, numbers = fields.present(steps), np.array(steps)
    down = {
        radar: numbers[when & present].tolist()
        for radar, when in outages(fields.operations(steps)).items()
        if (when & present).any()
    }
    return JSONResponse({"absent": numbers[~present].tolist(), "down": down})


def peaks(edition: Edition, request: Request) -> Response:
    """The tenths of a window's wettest cell, at each step of the week that holds `step`."""
    slab = slab_of(_step(edition, request))
    tenths = edition.frames.peaks(slab, queries.window(request))
    return JSONResponse({"first": steps_of(slab).start, "tenths": tenths})


def series(edition: Edition, request: Request) -> Response:
    """A cell's hours in tenths, null where missing."""
    cell, steps = queries.cell(request), _hours(edition, request)
    tenths = edition.frames.series(*cell, steps).tolist()
    return JSONResponse([None if each == grid.MISSING else each for each in tenths])


def series_csv(edition: Edition, request: Request) -> Response:
    cell, steps = queries.cell(request), _hours(edition, request)
    mesh, tenths = mesh_code(*cell), edition.frames.series(*cell, steps)
    times = (np.array(steps) * STEP_MINUTES).astype("M8[m]")
    mm = np.where(tenths == grid.MISSING, np.nan, tenths / 10)
    table = pd.DataFrame({"time": times, "mesh": mesh, "precipitation_mm": mm})
    start, end = (time_of(step).astimezone(JST) for step in (steps[0] - 2, steps[-1]))
    name = f"jmarain-{mesh}-{start:%Y%m%dT%H%M}-{end:%Y%m%dT%H%M}JST.csv"
    return Response(
        csv_bytes([block_of(table)]),
        media_type="text/csv",
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )


def storms(edition: Edition, request: Request) -> Response:
    """A cell's wettest storms so far."""
    cell, hours = queries.cell(request), queries.number(request, "hours", 1, max(DURATIONS))
    return JSONResponse(edition.search.advance(*cell, hours))


def encodable(text: str) -> str:
    """A file name in another encoding than the system's holds lone surrogates."""
    return text.encode(errors="replace").decode()


def _hours(edition: Edition, request: Request) -> range:
    last = _step(edition, request)
    return range(last - 2 * (queries.number(request, "hours", 1, MOST_HOURS) - 1), last + 1, 2)


def _step(edition: Edition, request: Request) -> int:
    return queries.number(request, "step", edition.fields.steps[0], edition.fields.steps[-1])


def _scale(hours: int) -> dict[str, object]:
    scale = colours.scale_for(hours)
    return {"breaks": scale.breaks, "legend": scale.legend()}
