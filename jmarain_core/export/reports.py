"""Reports in words, for the terminal and for Prefect's UI alike."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from jmarain_core.ingest.report import describe_skipped
from jmarain_core.sources.names import Skip
from jmarain_core.store.ledger import REPAIR

Report = dict[str, Any]
_MOST_LINES = 20


def ingest_problems(report: Report) -> list[str]:
    """One line for each thing that the user should look at. None after a clean run."""
    return [
        *(f"Rejected {file['path']}: {file['cause']}" for file in report["rejected_files"]),
        *(f"Conflict at {conflict['message']}" for conflict in report["conflicting_files"]),
        *(
            f"Still damaged: {_span(steps)}. Ingest the disc that has these steps."
            for steps in report["still_damaged"]
        ),
    ]


def ingest_summary(report: Report) -> list[str]:
    counts = ("ingested", "unchanged", "skipped", "rejected", "conflicts")
    skipped = Counter({Skip(kind): count for kind, count in report["skipped_by_kind"].items()})
    return aligned(
        ("Store", [report["store"]]),
        ("Period", [f"{report['start']} to {report['end']}"] if report["start"] else []),
        ("Files", [", ".join(f"{report[name]:,} {name}" for name in counts)]),
        ("Replaced", [_count(report["replaced"], "step")] if report["replaced"] else []),
        ("Skipped", describe_skipped(skipped).split("; ") if skipped else []),
        ("Gaps", _spans(report["gaps"], most=5) or ["none"]),
        ("Size", [f"{_size(report['size_bytes'])} for these weeks, in {report['seconds']:g} s"]),
    )


def status_summary(report: Report) -> list[str]:
    def share(part: Report) -> str:
        # Rounded down, so that only a complete month shows 100%.
        percent = part["ingested"] * 1000 // part["steps"] / 10
        return f"{percent:5.1f}%  {part['ingested']:,} of {part['steps']:,} steps"

    rejected = [
        f"{step['time']} {step['name']}: {step['cause']}" for step in report["rejected_steps"]
    ]
    outages = [
        f"{radar['radar']}: {_count(radar['steps'], 'step')} in "
        f"{_count(len(radar['periods']), 'outage')}, the longest "
        f"{_span(max(radar['periods'], key=lambda period: period['steps']))}"
        for radar in report["radar_outages"]
    ]
    return aligned(
        ("Store", [f"{report['store']} ({_size(report['size_bytes'])})"]),
        ("Period", [f"{report['start']} to {report['end']}"]),
        ("Complete", [share(report).strip()]),
        ("By month", [f"{month['month']}  {share(month)}" for month in report["months"]]),
        ("Gaps", _spans(report["gaps"]) or ["none"]),
        ("Rejected", at_most(rejected) or ["none"]),
        ("Unfinished", _spans(report["unfinished"])),
        ("Radars down", outages or ["none"]),
    )


def verify_has_doubts(report: Report) -> bool:
    """Whether the sources and a store that is intact disagree."""
    return any(report[name] for name in ("differing_files", "not_ingested", "rejected_files"))


def verify_summary(report: Report) -> list[str]:
    verdict = "intact" if report["intact"] else f"DAMAGED. {REPAIR}"
    differing = [f"{file['time']} {file['path']}" for file in report["differing_files"]]
    rejected = [f"{file['path']}: {file['cause']}" for file in report["rejected_files"]]
    return aligned(
        ("Store", [report["store"]]),
        ("Checked", [f"{_count(report['chunks'], 'chunk')}: {verdict}"]),
        ("Faults", at_most(report["faults"])),
        ("Damaged steps", _spans(report["damaged"])),
        ("Same values", [_count(report["matching"], "file")] if report["matching"] else []),
        ("Other values", at_most(differing)),
        ("Not ingested", _spans(report["not_ingested"])),
        ("Unusable files", at_most(rejected)),
    )


def at_most(lines: list[str], most: int = _MOST_LINES) -> list[str]:
    if len(lines) <= most:
        return lines
    return [*lines[:most], f"and {len(lines) - most:,} more (--json lists them all)"]


def aligned(*rows: tuple[str, list[str]]) -> list[str]:
    width = max(len(title) for title, lines in rows if lines)
    return [
        f"{'' if index else title:{width}}  {line}"
        for title, lines in rows
        for index, line in enumerate(lines)
    ]


def _spans(ranges: Sequence[Report], most: int = _MOST_LINES) -> list[str]:
    return at_most([_span(steps) for steps in ranges], most)


def _span(steps: Report) -> str:
    if steps["steps"] == 1:
        return str(steps["start"])
    return f"{steps['start']} to {steps['end']} ({steps['steps']:,} steps)"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _size(size: int) -> str:
    return f"{size / 1e9:.2f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"
