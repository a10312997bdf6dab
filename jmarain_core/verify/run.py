"""One verification. It writes nothing."""

from collections.abc import Sequence
from contextlib import closing
from typing import Any

from jmarain_core.errors import SourceError, StoreError
from jmarain_core.ingest.selection import ALL_STEPS
from jmarain_core.ingest.workers import Workers
from jmarain_core.locations import Location, resolve
from jmarain_core.progress import Progress, no_progress
from jmarain_core.settings import Settings
from jmarain_core.sources.discovery import discover
from jmarain_core.sources.extents import Spool
from jmarain_core.sources.findings import Candidate
from jmarain_core.sources.seen import SeenFiles
from jmarain_core.store.audit import structural_faults
from jmarain_core.store.axis import slab_of
from jmarain_core.store.overview import describe_ranges, ranges_of
from jmarain_core.store.reader import StoreReader
from jmarain_core.store.state import has_unfinished_change
from jmarain_core.times import format_step
from jmarain_core.verify.slab import CheckJob, CheckResult, check_slab


def verify_store(
    store: Location,
    sources: Sequence[Location] = (),
    *,
    settings: Settings,
    workers: Workers,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Return the document that `jmarain verify --json` prints."""
    with closing(workers), closing(Spool()) as spool:
        reader = StoreReader(store)
        storage, axis = reader.storage, reader.axis
        if has_unfinished_change(storage):
            raise StoreError(
                f"{reader.location}: an ingest is at work, or was stopped in the middle of a "
                "change. Wait for it, or run it again, and then verify. Nothing is lost."
            )
        locations = [resolve(source) for source in sources]
        found = discover(locations, ALL_STEPS, spool, SeenFiles(None), progress)
        if locations and not found.candidates and not found.rejections:
            raise SourceError(
                f"{', '.join(locations[:5])}: there is no analysis to compare the store with. "
                "Give the disc or its DATA folder."
            )
        faults = [f"{key} is missing or damaged" for key in structural_faults(storage, axis)]
        results: list[CheckResult] = []
        files, slabs = found.candidates, set(axis.slabs)
        while files or slabs:
            by_slab: dict[int, list[Candidate]] = {slab: [] for slab in slabs}
            for file in files:
                by_slab.setdefault(slab_of(file.step), []).append(file)
            jobs = [
                CheckJob(storage, slab, axis.first_slab, by_slab[slab], axis)
                for slab in sorted(by_slab)
            ]
            workers.check(storage, jobs)
            done: list[CheckResult] = []
            progress("Checking weeks", 0, len(jobs))
            for batch in workers.run(check_slab, jobs, spool):
                done += batch
                progress("Checking weeks", len(done), len(jobs))
            for result in done if not slabs else ():
                result.chunks = 0  # counted in the first round
            results += done
            # Workers may have found further messages in joined files.
            files, slabs = [file for result in done for file in result.findings.candidates], set()

    zone = settings.zone
    faults += dict.fromkeys(fault for result in results for fault in result.faults)
    damaged = sorted({step for result in results for step in result.damaged})
    absent = sorted({step for result in results for step in result.not_ingested})
    rejections = found.rejections + [r for result in results for r in result.findings.rejections]
    return {
        "store": reader.location,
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
