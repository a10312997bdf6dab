"""What `jmarain status` says."""

import math
from datetime import datetime, timedelta
from itertools import groupby

from jmarain_core.language import joined, say, say_count
from jmarain_core.store.wording import (
    Report,
    aligned,
    at_most,
    kept_cause,
    or_none,
    size,
    span,
    spans,
)
from jmarain_core.times import STEP

_MOST_MONTHS = 37  # three discs, each of which ends at midnight on the next 1 January


def status_summary(report: Report, *, on_terminal: bool = False) -> list[str]:
    """A terminal gets a line for each year of a long record. Programs always get its months."""
    if on_terminal and len(report["months"]) > _MOST_MONTHS:
        parts = say("By year"), [joined([y, _share(s)], "  ") for y, s in _years(report).items()]
    else:
        parts = say("By month"), [joined([m["month"], _share(m)], "  ") for m in report["months"]]
    rejected = [
        joined([f"{step['time']} {step['name']}", kept_cause(step["cause"])], ": ")
        for step in report["rejected_steps"]
    ]
    return aligned(
        (say("Store"), [f"{report['store']} ({size(report['size_bytes'])})"]),
        (say("Period"), [say("{start} to {end}", start=report["start"], end=report["end"])]),
        (say("Complete"), [_share(report, width=0)]),
        parts,
        (say("Gaps"), or_none(spans(report["gaps"]))),
        (say("Rejected"), or_none(at_most(rejected))),
        (say("Unfinished"), spans(report["unfinished"])),
        (say("Radars down"), or_none([_outages(radar) for radar in report["radar_outages"]])),
    )


def staleness(report: Report, max_age: int, now: datetime) -> str | None:
    """Why the store is not fresh, if its newest ingested step is over `max_age` minutes old."""
    if not report["ingested"]:
        return say(
            "{store}: it holds no ingested step. Check that its ingest is running.",
            store=report["store"],
        )
    newest = datetime.fromisoformat(report["end"])
    if report["gaps"] and report["gaps"][-1]["end"] == report["end"]:  # rejected or unfinished
        newest -= report["gaps"][-1]["steps"] * STEP
    if (age := math.ceil((now - newest) / timedelta(minutes=1))) <= max_age:
        return None
    return say(
        "{store}: its newest step, {time}, is {age:,} minutes old, and --max-age is {limit:,}. "
        "Check that its ingest is running, and that new files are arriving.",
        store=report["store"],
        time=newest.isoformat(timespec="minutes"),
        age=age,
        limit=max_age,
    )


def _years(report: Report) -> dict[str, Report]:
    years = {}
    for year, group in groupby(report["months"], key=lambda month: month["month"][:4]):
        months = list(group)
        years[year] = {name: sum(month[name] for month in months) for name in ("steps", "ingested")}
    return years


def _share(part: Report, width: int = 5) -> str:
    # Rounded down, so that only a complete month shows 100%.
    percent = part["ingested"] * 1000 // part["steps"] / 10
    return say(
        "{percent}%  {ingested:,} of {steps:,} steps",
        percent=f"{percent:.1f}".rjust(width),
        ingested=part["ingested"],
        steps=part["steps"],
    )


def _outages(radar: Report) -> str:
    return say(
        "{radar}: {steps} in {outages}, the longest {longest}",
        radar=radar["radar"],
        steps=say_count("{count:,} step", "{count:,} steps", radar["steps"]),
        outages=say_count("{count:,} outage", "{count:,} outages", len(radar["periods"])),
        longest=span(max(radar["periods"], key=lambda period: period["steps"])),
    )
