"""One verification. It writes nothing."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from functools import partial
from typing import Any

from jmarain_core.errors import SourceError, UsageError
from jmarain_core.ingest.selection import ALL_STEPS, steps_between
from jmarain_core.ingest.workers import Workers
from jmarain_core.language import Message, joined, note, say
from jmarain_core.locations import Location, resolve
from jmarain_core.progress import Progress, no_progress
from jmarain_core.settings import Settings
from jmarain_core.sources.discovery import discover
from jmarain_core.sources.extents import Spool
from jmarain_core.sources.findings import Candidate
from jmarain_core.sources.names import Skip
from jmarain_core.sources.seen import SeenFiles
from jmarain_core.store.audit import structural_faults
from jmarain_core.store.axis import Axis, slab_of, steps_of
from jmarain_core.store.overview import describe_ranges, ranges_of
from jmarain_core.store.storage import Storage
from jmarain_core.times import format_step
from jmarain_core.verify.settling import confirmed, settled_axis
from jmarain_core.verify.slab import CheckJob, CheckResult, check_slab


def verify_store(
    store: Location,
    sources: Sequence[Location] = (),
    *,
    settings: Settings,
    workers: Workers,
    progress: Progress = no_progress,
    year: int | None = None,
    start: str | datetime | None = None,
    end: str | datetime | None = None,
) -> dict[str, Any]:
    """Return the document that `jmarain verify --json` prints.

    A year, a start or an end limits it to the weeks that hold those steps, and to their sources.
    """
    zone = settings.zone
    with closing(workers), closing(Spool()) as spool:
        period, storage = steps_between(year, start, end, zone), Storage(store)
        steps = _steps_to_check(storage, period, zone)
        slabs = range(slab_of(steps.start), slab_of(steps[-1]) + 1)
        locations = [resolve(source) for source in sources]
        found = discover(locations, period, spool, SeenFiles(None), progress)
        if locations and not found.candidates and not found.rejections:
            raise _nothing_to_compare(locations, found.skipped)
        structure, _ = confirmed(storage, [slabs], partial(_check_structure, storage))
        faults = [fault for result in structure.values() for fault in result.faults]
        weeks = _Weeks(storage, workers, spool, progress)
        results, changing = weeks.check(slabs, found.candidates, period)

    faults += dict.fromkeys(fault for result in results for fault in result.faults)
    damaged = sorted({step for result in results for step in result.damaged})
    absent = sorted({step for result in results for step in result.not_ingested})
    rejections = found.rejections + [r for result in results for r in result.findings.rejections]
    report = {
        "store": storage.location,
        "intact": not faults,
        "chunks": sum(result.chunks for result in results),
        "faults": faults,
        "damaged": describe_ranges(ranges_of(damaged), zone),
        "matching": sum(result.matching for result in results),
        "differing_files": [
            {"time": format_step(file.step, zone), "path": file.label}
            for result in results
            for file in result.differing
        ],
        "not_ingested": describe_ranges(ranges_of(absent), zone),
        "rejected_files": [{"path": r.path, "cause": r.cause} for r in rejections],
    }
    if period != ALL_STEPS:
        report["period"] = describe_ranges([steps], zone)
    if limits := _not_checked(results, changing, bool(structure), zone):
        report["not_checked"] = limits
        for limit in limits:
            note(limit)
    return report


@dataclass
class _Weeks:
    storage: Storage
    workers: Workers
    spool: Spool
    progress: Progress

    def check(
        self, slabs: Sequence[int], files: list[Candidate], period: range
    ) -> tuple[list[CheckResult], set[int]]:
        """The results, and the slabs that an ingest kept changing."""
        results: list[CheckResult] = []
        changing: set[int] = set()
        while files or slabs:
            by_slab: dict[int, list[Candidate]] = {slab: [] for slab in slabs}
            for file in files:
                by_slab.setdefault(slab_of(file.step), []).append(file)
            done, unsettled = confirmed(self.storage, sorted(by_slab), partial(self._run, by_slab))
            changing.update(unsettled)
            for slab in sorted(done):
                results.append(done[slab] if slabs else replace(done[slab], chunks=0))  # counted
            # Workers may have found further messages in joined files.
            further = (file for result in done.values() for file in result.findings.candidates)
            files, slabs = [file for file in further if file.step in period], ()
        return results, changing

    def _run(
        self, files: dict[int, list[Candidate]], slabs: list[int], axis: Axis
    ) -> list[CheckResult]:
        jobs = [CheckJob(self.storage, slab, axis.first_slab, files[slab], axis) for slab in slabs]
        self.workers.check(self.storage, jobs)
        done: list[CheckResult] = []
        self.progress(say("Checking weeks"), 0, len(jobs))
        for batch in self.workers.run(check_slab, jobs, self.spool):
            done += batch
            self.progress(say("Checking weeks"), len(done), len(jobs))
        return done


def _check_structure(storage: Storage, weeks: list[range], axis: Axis) -> list[CheckResult]:
    keys = structural_faults(storage, axis, *weeks)
    faults: list[str] = [say("{key} is missing or damaged", key=key) for key in keys]
    return [CheckResult(faults=faults, state=axis)]


def _steps_to_check(storage: Storage, period: range, zone: tzinfo) -> range:
    held = settled_axis(storage).steps
    if steps := range(max(held.start, period.start), min(held.stop, period.stop)):
        return steps
    raise UsageError(
        say(
            "{store}: it holds no step of that period. Its time axis runs from {first} to {last}.",
            store=storage.location,
            first=format_step(held[0], zone),
            last=format_step(held[-1], zone),
        )
    )


def _nothing_to_compare(sources: list[str], skipped: Counter[Skip]) -> SourceError:
    fault = say(
        "{sources}: there is no analysis to compare the store with.",
        sources=joined(sources[:5], ", "),
    )
    if skipped[Skip.OUTSIDE_PERIOD]:
        return SourceError(joined([fault, say("Check the year, start and end.")]))
    return SourceError(joined([fault, say("Give the disc or its DATA folder.")]))


def _not_checked(
    results: list[CheckResult], changing: set[int], has_structure: bool, zone: tzinfo
) -> list[Message]:
    limits = [
        say(
            "An ingest kept changing the week from {time}. Verify it again when that has ended.",
            time=format_step(steps_of(slab).start, zone),
        )
        for slab in sorted(changing)
    ]
    if not has_structure:
        limits.append(
            say("An ingest kept changing the time axis. Verify again when that has ended.")
        )
    if any(result.is_unlisted for result in results):
        limits.append(
            say("The server does not list its folders, so foreign chunks were not sought.")
        )
    return limits
