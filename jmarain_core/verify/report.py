"""What `jmarain verify` says."""

from jmarain_core.language import joined, say, say_count
from jmarain_core.store.ledger import REPAIR
from jmarain_core.store.wording import Report, aligned, at_most, kept_cause, spans


def verify_has_doubts(report: Report) -> bool:
    """Whether the sources and a store that is intact disagree."""
    return any(report[name] for name in ("differing_files", "not_ingested", "rejected_files"))


def verify_summary(report: Report) -> list[str]:
    chunks = say_count("{count:,} chunk", "{count:,} chunks", report["chunks"])
    verdict = (
        say("{chunks}: intact", chunks=chunks)
        if report["intact"]
        else say("{chunks}: DAMAGED. {remedy}", chunks=chunks, remedy=REPAIR)
    )
    matching = say_count("{count:,} file", "{count:,} files", report["matching"])
    differing = [f"{file['time']} {file['path']}" for file in report["differing_files"]]
    rejected = [
        joined([file["path"], kept_cause(file["cause"])], ": ") for file in report["rejected_files"]
    ]
    return aligned(
        (say("Store"), [report["store"]]),
        (say("Period"), spans(report.get("period", []))),
        (say("Checked"), [verdict]),
        (say("Faults"), at_most(report["faults"])),
        (say("Damaged steps"), spans(report["damaged"])),
        (say("Same values"), [matching] if report["matching"] else []),
        (say("Other values"), at_most(differing)),
        (say("Not ingested"), spans(report["not_ingested"])),
        (say("Unusable files"), at_most(rejected)),
    )
