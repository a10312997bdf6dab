"""What an ingest did."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any

from jmarain_core.language import joined, say
from jmarain_core.sources.findings import Rejection
from jmarain_core.sources.names import SKIP_MEANINGS, Skip
from jmarain_core.store.ledger import Provenance
from jmarain_core.store.overview import describe_ranges, ranges_of
from jmarain_core.times import format_step


@dataclass(frozen=True)
class Conflict:
    step: int
    paths: list[str]
    stored: Provenance | None

    def explain(self, zone: tzinfo) -> str:
        time = format_step(self.step, zone)
        paths = self.paths[0]
        if others := self.paths[1:]:
            paths = joined([paths, *(say("and {path}", path=path) for path in others)])
        if self.stored is None:
            return say(
                "{time}: {paths} differ, so none was stored. Ingest only the right one.",
                time=time,
                paths=paths,
            )
        held = f"{self.stored.name} (SHA-256 {self.stored.sha256[:12]})"
        if len(self.paths) == 1:
            return say(
                "{time}: {path} differs from the stored {held}, which stays. Use --replace.",
                time=time,
                path=paths,
                held=held,
            )
        return say(
            "{time}: {paths} are not all the same as the stored {held}, which stays. Ingest only "
            "the right one, with --replace.",
            time=time,
            paths=paths,
            held=held,
        )


@dataclass
class Tally:
    ingested: list[int] = field(default_factory=list)
    unchanged: list[int] = field(default_factory=list)  # a step for each such file
    replaced: int = 0
    skipped: Counter[Skip] = field(default_factory=Counter)
    rejections: list[Rejection] = field(default_factory=list)
    conflicts: list[Conflict] = field(default_factory=list)
    lost: set[int] = field(default_factory=set)

    def period(self) -> range:
        """From the first step that the sources had a file for to the last."""
        steps = [*self.ingested, *self.unchanged, *(conflict.step for conflict in self.conflicts)]
        steps += [rejection.step for rejection in self.rejections if rejection.step is not None]
        return range(min(steps), max(steps) + 1) if steps else range(0)

    def to_json(self, zone: tzinfo) -> dict[str, Any]:
        period = self.period()
        return {
            "start": format_step(period[0], zone) if period else None,
            "end": format_step(period[-1], zone) if period else None,
            "ingested": len(self.ingested),
            "replaced": self.replaced,
            "unchanged": len(self.unchanged),
            "skipped": self.skipped.total(),
            "rejected": len(self.rejections),
            "conflicts": len(self.conflicts),
            "skipped_by_kind": {kind.value: count for kind, count in self.skipped.items()},
            "rejected_files": [{"path": r.path, "cause": r.cause} for r in self.rejections],
            "conflicting_files": [
                {
                    "time": format_step(conflict.step, zone),
                    "paths": conflict.paths,
                    "stored_name": conflict.stored and conflict.stored.name,
                    "stored_sha256": conflict.stored and conflict.stored.sha256,
                    "message": conflict.explain(zone),
                }
                for conflict in self.conflicts
            ],
            "still_damaged": describe_ranges(ranges_of(sorted(self.lost)), zone),
        }


def describe_skipped(skipped: Counter[Skip]) -> str:
    kinds = [
        say("{kind}: {count:,}", kind=SKIP_MEANINGS[kind], count=count)
        for kind, count in skipped.most_common()
    ]
    return joined(kinds, "; ")
