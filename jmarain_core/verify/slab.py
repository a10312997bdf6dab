"""The task that checks one slab."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from jmarain_core.errors import GribError, StoreError, StoreIOError
from jmarain_core.grid import MISSING, Tile
from jmarain_core.ingest.tiling import TiledRuns, cut_into_tiles, expand_tile
from jmarain_core.ingest.workers import SlabTask, thread_map
from jmarain_core.language import say
from jmarain_core.sources.findings import Candidate, Findings
from jmarain_core.sources.loading import load, reject
from jmarain_core.store import codec, schema
from jmarain_core.store.axis import Axis, steps_of
from jmarain_core.store.blanks import rain_among
from jmarain_core.store.ledger import Record, SlabLedger, read_ledgers
from jmarain_core.store.schema import Status


@dataclass
class CheckJob(SlabTask):
    axis: Axis


@dataclass
class CheckResult:
    chunks: int = 0
    faults: list[str] = field(default_factory=list)
    damaged: set[int] = field(default_factory=set)
    findings: Findings = field(default_factory=Findings)
    matching: int = 0
    differing: list[Candidate] = field(default_factory=list)
    not_ingested: list[int] = field(default_factory=list)
    is_unlisted: bool = False  # so chunks that do not belong could not be sought
    state: object = None

    def fault(self, text: str, steps: set[int]) -> None:
        self.faults.append(text)
        self.damaged |= steps


def check_slab(job: CheckJob, when_read: Callable[[], object]) -> CheckResult:
    result = CheckResult()
    (ledger,) = read_ledgers(job.storage, job.axis, [job.slab])
    stored, digests = ledger.stored(), ledger.record.chunks
    _check_ledger(job, ledger, result)
    result.state = (
        job.first_slab,
        codec.digest(ledger.record.to_json(job.slab) + codec.encode(ledger.status)),
    )

    sources: list[tuple[Candidate, str, TiledRuns]] = []
    for analysis in load(job.candidates, job.spooled, result.findings, when_read):
        try:
            runs = cut_into_tiles(analysis.message.runs())
        except GribError as error:
            result.findings.rejections.append(reject(analysis.source, error))
            continue
        if analysis.source.step in stored:
            sources.append((analysis.source, analysis.sha256, runs))
        elif analysis.source.step not in result.damaged:
            result.not_ingested.append(analysis.source.step)
    rows = [file.step - steps_of(job.slab).start for file, _, _ in sources]

    def check(tile: Tile) -> tuple[str | None, set[int]]:
        """What is wrong with a chunk, or else which sources differ from it."""
        key = schema.chunk_key(job.slab, tile, job.first_slab)
        data = job.storage.read(key) if tile in digests else None
        if codec.digest(data) != digests.get(tile, ""):
            if data is None:
                return say("{key} is missing", key=key), set()
            return say("{key} is damaged, or another chunk", key=key), set()
        if not sources:
            return None, set()
        held = MISSING if data is None else codec.decode_tile(data)[rows]
        differs = (expand_tile([runs for _, _, runs in sources], tile) != held).any(axis=(1, 2))
        return None, set(np.flatnonzero(differs).tolist())

    differing: set[int] = set()
    tiles = sorted({*digests, *(tile for _, _, runs in sources for tile in runs.spans)})
    for fault, indices in thread_map(check, tiles, job.threads):
        differing |= indices
        if fault:
            result.fault(fault, set(stored))
    result.chunks = len(digests)
    if job.slab in job.axis.slabs and ledger.record.seals:
        _seek_foreign_chunks(job, ledger, result)

    for index, (file, sha256, _) in enumerate(sources):
        if index in differing and sha256 == stored[file.step].sha256:
            result.fault(
                say("the values of {file} are not those stored from it", file=file.label),
                {file.step},
            )
        elif index in differing:
            result.differing.append(file)
        elif file.step not in result.damaged:
            result.matching += 1
    return result


def _seek_foreign_chunks(job: CheckJob, ledger: SlabLedger, result: CheckResult) -> None:
    prefix = schema.slab_prefix("precipitation", job.slab, job.first_slab)
    own = set(map(schema.tile_key, ledger.record.chunks))
    try:
        listed = job.storage.sizes(prefix)
    except StoreIOError:
        raise
    except StoreError:  # a reader may be allowed to read, and not to list
        listed = {}
    result.is_unlisted = not (result.faults or own <= listed.keys())
    others = {key: size for key, size in listed.items() if key not in own}
    for key in sorted(rain_among(job.storage, prefix, others)):
        fault = say("{key} does not belong to the store", key=f"{prefix}/{key}")
        result.fault(fault, set(ledger.stored()))


def _check_ledger(job: CheckJob, ledger: SlabLedger, result: CheckResult) -> None:
    for name in ledger.unreadable:
        key = schema.slab_prefix(name, job.slab, job.first_slab)
        result.fault(say("{key} is missing or damaged", key=key), set(ledger.record.seals))
    unfinished = set(ledger.steps_marked(Status.BEING_WRITTEN))
    if unfinished:
        result.fault(
            say("{count} steps are still marked as being written", count=len(unfinished)),
            unfinished,
        )
    if disputed := ledger.unvouched():
        result.fault(say("the ledger and {key} disagree", key=Record.key(job.slab)), disputed)
