"""What an ingest's report says, for the terminal and for Prefect's UI alike."""

from collections import Counter

from jmarain_core.language import joined, recalled, say, say_count
from jmarain_core.sources.names import SKIP_MEANINGS, Skip
from jmarain_core.store.wording import (
    Report,
    aligned,
    kept_cause,
    or_none,
    size,
    span,
    spans,
)


def ingest_problems(report: Report) -> list[str]:
    """One line for each thing that the user should look at. None after a clean run."""
    return [
        *(
            say("Rejected {path}: {cause}", path=file["path"], cause=kept_cause(file["cause"]))
            for file in report["rejected_files"]
        ),
        *(
            say("Conflict at {conflict}", conflict=recalled(conflict["message"]))
            for conflict in report["conflicting_files"]
        ),
        *(
            say("Still damaged: {steps}. Ingest the disc that has these steps.", steps=span(steps))
            for steps in report["still_damaged"]
        ),
    ]


def ingest_summary(report: Report) -> list[str]:
    files = say(
        "{ingested:,} ingested, {unchanged:,} unchanged, {skipped:,} skipped, {rejected:,} "
        "rejected, {conflicts:,} conflicts",
        **report,
    )
    skipped = [
        joined([SKIP_MEANINGS[Skip(kind)], f"{count:,}"], ": ")
        for kind, count in Counter[str](report["skipped_by_kind"]).most_common()
    ]
    period = say("{start} to {end}", start=report["start"], end=report["end"])
    replaced = say_count("{count:,} step", "{count:,} steps", report["replaced"])
    cost = say(
        "{size} for these weeks, in {seconds:g} s",
        size=size(report["size_bytes"]),
        seconds=report["seconds"],
    )
    return aligned(
        (say("Store"), [report["store"]]),
        (say("Period"), [period] if report["start"] else []),
        (say("Files"), [files]),
        (say("Replaced"), [replaced] if report["replaced"] else []),
        (say("Skipped"), skipped),
        (say("Gaps"), or_none(spans(report["gaps"], most=5))),
        (say("Size"), [cost]),
    )
