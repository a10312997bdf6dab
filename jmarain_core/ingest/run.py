"""One ingest, in the four stages that the flow and `--direct` both go through."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, Self

import numpy as np

from jmarain_core.errors import SourceError, UsageError
from jmarain_core.ingest.report import Tally, describe_skipped
from jmarain_core.ingest.selection import ALL_STEPS, steps_between
from jmarain_core.ingest.slab import SlabJob, SlabResult, build_slab
from jmarain_core.ingest.workers import Workers
from jmarain_core.language import joined, say
from jmarain_core.locations import Location, resolve
from jmarain_core.progress import Progress, no_progress
from jmarain_core.settings import Settings
from jmarain_core.sources.discovery import discover
from jmarain_core.sources.extents import Spool
from jmarain_core.sources.findings import Candidate, Findings
from jmarain_core.sources.names import Skip, time_in_name
from jmarain_core.sources.seen import SeenFiles
from jmarain_core.store.audit import structural_faults
from jmarain_core.store.axis import SLAB_STEPS, slab_of
from jmarain_core.store.ledger import Record, SlabLedger
from jmarain_core.store.overview import describe_ranges, ranges_of
from jmarain_core.store.reader import StoreReader
from jmarain_core.store.schema import Status
from jmarain_core.store.writer import SlabChange, StoreWriter
from jmarain_core.times import JST, time_of


class Ingest:
    """A stage that an I/O fault has ended can be called again, and goes on where it stopped."""

    def __init__(
        self,
        sources: Sequence[Location],
        store: Location,
        *,
        settings: Settings,
        workers: Workers,
        period: range = ALL_STEPS,
        replace: bool = False,
        progress: Progress = no_progress,
    ) -> None:
        if not sources:
            raise UsageError(
                say("No source was given. Name a disc, a folder, an archive or a file.")
            )
        self._sources = [resolve(source) for source in sources]
        year = settings.reserve_from
        self._reserved = year and steps_between(year, None, None, JST).start
        self._writer = StoreWriter(store, self._reserved)
        self._settings, self._workers, self._progress = settings, workers, progress
        self._period, self._replace = period, replace
        self._began = time.monotonic()
        self._tally = Tally()
        self._unplanned: list[Candidate] = []
        self._jobs: dict[int, SlabJob] = {}
        self._unrecorded: dict[int, tuple[str, str]] = {}  # rejections, by step
        self._files_done = 0
        self._is_locked = self._has_written = False

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._spool = stack.enter_context(closing(Spool()))
            self._seen = stack.enter_context(closing(SeenFiles(self._settings.cache_dir)))
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        with self._resources:
            self._workers.close()  # before their staging area is cleared

    def run(self) -> dict[str, Any]:
        self.discover()
        self.plan()
        self.write()
        return self.finish()

    def discover(self) -> int:
        """Find the analyses, and return how many files may hold one."""
        trusted = SeenFiles(None) if self._replace else self._seen
        found = discover(self._sources, self._period, self._spool, trusted, self._progress)
        self._take(found)
        self._note_rejections(found)
        if not found.candidates and not found.rejections and self._writer.axis is None:
            raise self._nothing_found()
        return len(found.candidates)

    def plan(self) -> int:
        """Take the lock, and return how many slabs have files that the store may lack."""
        if not self._is_locked:
            self._resources.enter_context(self._writer)
            self._is_locked = True
        by_slab: dict[int, list[Candidate]] = {}
        for candidate in self._unplanned:
            by_slab.setdefault(slab_of(candidate.step), []).append(candidate)
        axis, settled = self._writer.axis, {*self._tally.ingested, *self._tally.unchanged}
        for ledger in self._writer.ledgers(sorted(by_slab)):
            stored, unread = ledger.stored(), []
            for candidate in by_slab[ledger.slab]:
                held = None if self._replace else stored.get(candidate.step)
                if held and self._seen.get(candidate.version) == (candidate.step, held.sha256):
                    self._tally.unchanged.append(candidate.step)
                else:
                    unread.append(candidate)
            if unread:
                self._jobs[ledger.slab] = SlabJob(
                    storage=self._writer.storage,
                    slab=ledger.slab,
                    first_slab=axis.first_slab if axis else ledger.slab,
                    candidates=unread,
                    stored=stored,
                    chunks=ledger.record.chunks,
                    unvouched=ledger.unvouched(),
                    foreign=_foreign_steps(ledger),
                    staging=self._writer.staging,
                    replace=self._replace,
                    settled={file.step for file in unread} & settled,
                )
        self._unplanned = []
        return len(self._jobs)

    def write(self) -> None:
        """Build the planned slabs on the workers, and commit each as it comes, oldest first."""
        if self._has_written:  # a fault ended the last call, and the plan may be out of date
            self._writer.recover()
            self._unplanned += [file for job in self._jobs.values() for file in job.candidates]
            self._jobs.clear()
        self._has_written = True
        # Planning again picks up the further messages that workers found in joined files.
        while self._jobs or self.plan():
            self._workers.check(self._writer.storage, list(self._jobs.values()))
            # The axis must not move under a worker that reads the store, so all that lies
            # before it goes first, and alone.
            if axis := self._writer.axis:
                if self._replace:  # a damaged week stops a move, so repairs come before it
                    self._build([job for job in self._jobs.values() if job.slab in axis.slabs])
                self._build([job for job in self._jobs.values() if job.slab < axis.first_slab])
                self._reserve()
            self._build(list(self._jobs.values()))
        self._reserve()
        self._commit([], before=None)

    def finish(self) -> dict[str, Any]:
        """Return the report."""
        tally, zone = self._tally, self._settings.zone
        period = tally.period()
        # A schedule's folder may hold only a file that is on its way, and then nothing is wrong.
        is_early = tally.skipped[Skip.ARRIVING] and self._writer.axis
        if not (period or tally.rejections or is_early):
            raise self._nothing_found()
        gaps, size = [period] if period else [], 0
        if self._writer.axis:
            if self._replace and structural_faults(self._writer.storage, self._writer.axis):
                self._writer.rewrite_coordinates()
            reader = StoreReader(self._writer.storage.location)
            gaps = ranges_of(
                np.flatnonzero(reader.status(period) != Status.INGESTED) + period.start
            )
            slabs = range(slab_of(period.start), slab_of(period.stop - 1) + 1)
            size = sum(record.size for record in reader.records(slabs))
        return {
            "store": self._writer.storage.location,
            **tally.to_json(zone),
            "gaps": describe_ranges(gaps, zone),
            "size_bytes": size,
            "seconds": round(time.monotonic() - self._began, 1),
        }

    def _build(self, jobs: list[SlabJob]) -> None:
        if not jobs:
            return
        if axis := self._writer.axis:
            jobs = [replace(job, first_slab=axis.first_slab) for job in jobs]
        total = self._files_done + sum(len(job.candidates) for job in self._jobs.values())
        self._progress(say("Ingesting files"), self._files_done, total)
        for results in self._workers.run(build_slab, jobs, self._spool):
            for result in results:
                self._note_rejections(result.findings)
            self._commit([result.change for result in results], before=results[-1].change.slab + 1)
            for result in results:
                self._count(result)
            self._progress(say("Ingesting files"), self._files_done, total)

    def _commit(self, changes: list[SlabChange], before: int | None) -> None:
        """Commit changes, with the rejections of their slabs and of earlier ones."""
        for change in changes:
            self._unrecorded = change.rejected | self._unrecorded
        axis = self._writer.axis_with([step for change in changes for step in change.ingested])
        # A stray file must not stretch the axis, so one that is far from it is only reported.
        near = range(axis.steps.start, axis.steps.stop + SLAB_STEPS) if axis else range(0)
        due = [s for s in self._unrecorded if s in near and (before is None or slab_of(s) < before)]
        by_slab = {change.slab: replace(change, rejected={}) for change in changes}
        for step in due:
            change = by_slab.setdefault(slab_of(step), SlabChange(slab_of(step)))
            change.rejected[step] = self._unrecorded[step]
        if axis:
            self._tell_of_move(axis.first_slab)
        self._writer.commit(list(by_slab.values()))
        for step in due:
            del self._unrecorded[step]

    def _reserve(self) -> None:
        if self._reserved is not None:
            self._tell_of_move(slab_of(self._reserved))
        self._writer.reserve()

    def _tell_of_move(self, first_slab: int) -> None:
        """As an activity of its own, so that its time is not taken for the files'."""
        if self._writer.axis and first_slab < self._writer.axis.first_slab:
            self._progress(say("Moving the time axis"), 0, None)

    def _count(self, result: SlabResult) -> None:
        change, tally = result.change, self._tally
        self._files_done += len(self._jobs.pop(change.slab).candidates)
        self._take(result.findings)
        self._seen.add(result.sightings)
        tally.ingested += change.ingested
        tally.unchanged += result.unchanged
        tally.replaced += result.replaced
        tally.conflicts += result.conflicts
        tally.lost = (tally.lost - change.ingested.keys()) | set(change.lost)

    def _take(self, findings: Findings) -> None:
        wanted = [file for file in findings.candidates if file.step in self._period]
        self._unplanned += wanted
        self._tally.skipped += findings.skipped
        if outside := len(findings.candidates) - len(wanted):
            self._tally.skipped[Skip.OUTSIDE_PERIOD] += outside
        self._tally.rejections += findings.rejections

    def _note_rejections(self, findings: Findings) -> None:
        for rejection in findings.rejections:
            if rejection.step is not None:
                self._unrecorded.setdefault(rejection.step, (rejection.name, rejection.cause))

    def _nothing_found(self) -> SourceError:
        skipped = self._tally.skipped
        if skipped[Skip.ARRIVING]:
            remedy = say("Run the same command again when they have arrived.")
        elif skipped[Skip.OUTSIDE_PERIOD]:
            remedy = say("Check the year, start and end.")
        else:
            remedy = say(
                "Give the disc or its DATA folder, whose files end in Prr60lv_ANAL_grib2.bin."
            )
        sentences = [
            say("{sources}: nothing to ingest.", sources=joined(self._sources[:5], ", ")),
            say("Found instead: {skipped}.", skipped=describe_skipped(skipped))
            if skipped
            else say("There are no files."),
            remedy,
        ]
        return SourceError(joined(sentences))


def _foreign_steps(ledger: SlabLedger) -> set[int]:
    """Steps that a row claims, where the record or else the row's own file name denies it."""
    steps, rows = ledger.unvouched(), ledger.rows()
    if ledger.record != Record():
        return steps - ledger.record.seals.keys()
    return {step for step in steps if time_in_name(rows[step].name) not in (time_of(step), None)}
