"""A year's totals and maxima, to run after ingest."""

from typing import Any

from jmarain_core.cluster.computing import computing
from jmarain_core.export.destination import summary_destination
from jmarain_core.export.saving import Writer
from jmarain_core.questions.coverage import Blanks
from jmarain_core.questions.year import USUAL_HOURS, year_summary
from jmarain_core.settings import load_settings

from .parameters import GivenPath, Omittable, hours_in, lasting, path_in
from .running import completed, publish_report, reporting, stage, store_flow

__all__ = ["summarize"]


@store_flow
def summarize(
    store: GivenPath,
    year: int,
    output: Omittable[GivenPath | None] = None,
    hours: Omittable[list[int] | int | str | None] = None,
    min_coverage: Omittable[float] = 1.0,
    day_start: Omittable[int] = 0,
    bbox: Omittable[str | list[float] | None] = None,
    workers: Omittable[int | None] = None,
    scheduler: Omittable[str | None] = None,
) -> Any:
    """Write a year's total, monthly totals and N-hour maxima into a Zarr store.

    Args:
        store: The rain store's folder or URL.
        year: The year, in JST.
        output: Where to write. By default rain-2014.zarr, beside rain.zarr.
        hours: The maxima's durations, such as 24 or 1,3,24. By default 1, 2, 3, 6, 12, 24, 48, 72.
        min_coverage: Accept a result when this fraction of its hours have data.
        day_start: The hour (JST) at which the year and its months begin.
        bbox: West, south, east and north, in degrees. By default the whole grid.
        workers: How many threads to compute on.
        scheduler: The address of an existing dask cluster, to use instead.

    Returns:
        The `output` written, and `notes` on results that were left mostly missing.
    """
    settings = load_settings(workers=workers, scheduler=scheduler)
    location, target = path_in(store), None if output is None else path_in(output)
    lasting(location if target is None else target)  # by default it is written beside the store

    def write() -> dict[str, Any]:
        summary = year_summary(
            location,
            year,
            hours=hours_in(hours) or USUAL_HOURS,
            bbox=bbox,
            day_start=day_start,
            min_coverage=min_coverage,
        )
        destination, blanks = summary_destination(location, year, target), Blanks()
        with computing(settings, location):
            Writer(progress=progress, watch=blanks.add).write(summary, destination)
        return {"output": destination.location, "notes": blanks.notes("min_coverage=")}

    with reporting(location) as progress:
        report = stage("write the summary", write)
    headline = f"{year} is summarized" + (", but mostly missing" if report["notes"] else "")
    lines = [f"Written to {report['output']}", *report["notes"]]
    publish_report("jmarain-summarize", headline, lines, warn=bool(report["notes"]))
    return completed(report, headline, has_problems=bool(report["notes"]))
