"""What the page asks of the store. Every parameter is a whole number within stated bounds."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response

from jmarain_core import grid
from jmarain_core.errors import StoreError, UsageError
from jmarain_core.fields.reading import open_fields
from jmarain_core.fields.window import Window
from jmarain_core.grib.operations import outages
from jmarain_core.pictures import colours
from jmarain_core.places.mesh import mesh_code
from jmarain_core.places.regions import REGIONS
from jmarain_core.sources.synthetic import is_demo_time
from jmarain_core.store.axis import SLAB_STEPS, steps_of
from jmarain_core.times import format_step, time_of
from jmarain_core.viewer.basins import drawable
from jmarain_core.viewer.frames import Frames
from jmarain_core.viewer.search import StormSearch

DURATIONS = (1, 3, 24, 72)
MOST_HOURS = 31 * 24  # of a series or a timeline
MOST_GAPS = 200


class Api:
    def __init__(self, location: str | Path, basins: Mapping[str, Any]) -> None:
        self._location, self._basins = location, drawable(basins)
        self._open()
        self._one_at_a_time = Lock()  # so that memory does not grow with the requests waiting

    def answering(self, answer: Callable[[Request], Response]) -> Callable[[Request], Response]:
        def endpoint(request: Request) -> Response:
            with self._one_at_a_time:
                try:
                    return answer(request)
                except StoreError:  # an ingest may have changed the store since it was opened
                    self._reopen()
                    return answer(request)

        return endpoint

    def storms(self, request: Request) -> Response:
        """A cell's wettest storms so far. Not under `answering`: maps must not wait for it."""
        row = _number(request, "row", 0, grid.ROWS - 1)
        col = _number(request, "col", 0, grid.COLS - 1)
        hours = _number(request, "hours", 1, max(DURATIONS))
        return JSONResponse(self._search.advance(row, col, hours))

    def basins(self, request: Request) -> Response:
        return JSONResponse(self._basins)

    def close(self) -> None:
        self._frames.stop_reading_ahead()

    def store(self, request: Request) -> Response:
        """What the page needs to begin. Loading it again shows what was ingested meanwhile."""
        self._reopen()
        fields = self._frames.fields
        absent = ~fields.present(fields.steps)
        edges = np.flatnonzero(np.diff(absent, prepend=False, append=False)).reshape(-1, 2)
        return JSONResponse(
            {
                "name": _encodable(fields.name),
                "synthetic": is_demo_time(time_of(fields.steps[-1])),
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

    def frame(self, request: Request) -> Response:
        """Little-endian uint32: the number of tiles, each one's index, then each one's cells."""
        hours = _number(request, "hours", 1, max(DURATIONS))
        top = _number(request, "top", 0, grid.ROWS - 1)
        left = _number(request, "left", 0, grid.COLS - 1)
        window = Window(
            range(top, _number(request, "bottom", top + 1, grid.ROWS)),
            range(left, _number(request, "right", left + 1, grid.COLS)),
        )
        totals = self._frames.totals(self._step(request), hours, window)
        head = np.array([len(totals), *(row * grid.TILE_COLS + col for row, col in totals)])
        parts = (part.astype("<u4", copy=False).data for part in (head, *totals.values()))
        return Response(b"".join(parts), media_type="application/octet-stream")

    def timeline(self, request: Request) -> Response:
        """Every step of a period that is absent, and those at which each radar was down."""
        hours = self._hours(request)
        fields, steps = self._frames.fields, range(hours.start - 1, hours.stop)
        present, numbers = fields.present(steps), np.array(steps)
        down = {
            radar: numbers[when & present].tolist()
            for radar, when in outages(fields.operations(steps)).items()
            if (when & present).any()
        }
        return JSONResponse({"absent": numbers[~present].tolist(), "down": down})

    def series(self, request: Request) -> Response:
        """A cell's hours in tenths, null where missing."""
        return JSONResponse(list(self._series(request)[1].values()))

    def series_csv(self, request: Request) -> Response:
        mesh, series = self._series(request)
        rows = (
            f"{format_step(step)},{mesh},{'' if tenths is None else tenths / 10}\r\n"
            for step, tenths in series.items()
        )
        # Japanese Excel reads UTF-8 only after a byte order mark.
        return Response(
            "".join(["\ufefftime,mesh,precipitation_mm\r\n", *rows]),
            media_type="text/csv",
            headers={"Content-Disposition": f'attachment; filename="jmarain-{mesh}.csv"'},
        )

    def _series(self, request: Request) -> tuple[str, dict[int, int | None]]:
        row = _number(request, "row", 0, grid.ROWS - 1)
        col = _number(request, "col", 0, grid.COLS - 1)
        steps = self._hours(request)
        values = self._frames.series(row, col, steps).tolist()
        return mesh_code(row, col), {
            step: None if tenths == grid.MISSING else tenths
            for step, tenths in zip(steps, values, strict=True)
        }

    def _hours(self, request: Request) -> range:
        last = self._step(request)
        return range(last - 2 * (_number(request, "hours", 1, MOST_HOURS) - 1), last + 1, 2)

    def _step(self, request: Request) -> int:
        steps = self._frames.fields.steps
        return _number(request, "step", steps[0], steps[-1])

    def _reopen(self) -> None:
        self.close()
        self._open()

    def _open(self) -> None:
        fields = open_fields(self._location)
        self._frames, self._search = Frames(fields), StormSearch(fields)


def refusal(request: Request, error: Exception) -> Response:
    status = 400 if isinstance(error, UsageError) else 503
    return PlainTextResponse(_encodable(str(error)), status)


def _number(request: Request, name: str, least: int, most: int) -> int:
    text = request.query_params.get(name, "")
    if not (re.fullmatch(r"[0-9]{1,9}", text) and least <= int(text) <= most):
        raise UsageError(f"{name} must be a whole number from {least} to {most}.")
    return int(text)


def _scale(hours: int) -> dict[str, object]:
    scale = colours.scale_for(hours)
    return {"breaks": scale.breaks, "legend": scale.legend()}


def _encodable(text: str) -> str:
    """A file name in another encoding than the system's holds lone surrogates."""
    return text.encode(errors="replace").decode()
