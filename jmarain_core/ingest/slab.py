"""The task that a worker runs: one slab's files in, its chunks staged, a small result out."""

import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

from jmarain_core.errors import GribError
from jmarain_core.grid import MISSING, Tile
from jmarain_core.ingest.report import Conflict
from jmarain_core.ingest.tiling import TiledRuns, cut_into_tiles, expand_tile
from jmarain_core.ingest.workers import SlabTask, thread_map
from jmarain_core.language import joined, say
from jmarain_core.sources.findings import Findings
from jmarain_core.sources.loading import Analysis, load, reject
from jmarain_core.sources.seen import Sighting
from jmarain_core.store import codec, schema
from jmarain_core.store.axis import steps_of
from jmarain_core.store.blanks import rain_under
from jmarain_core.store.ledger import REPAIR, Provenance, Record, damage
from jmarain_core.store.writer import SlabChange, StagedChunks

_NOTHING_ADDED = joined([say("Nothing was added there."), REPAIR])


@dataclass
class SlabJob(SlabTask):
    stored: dict[int, Provenance]
    chunks: dict[Tile, str]  # the digests of those that the slab has
    unvouched: set[int]  # steps whose row or seal is damaged
    foreign: set[int]  # those of them that were never ingested here
    staging: str
    replace: bool
    settled: set[int] = field(default_factory=set)  # by this run, so not to be replaced by it


@dataclass
class SlabResult:
    change: SlabChange
    findings: Findings = field(default_factory=Findings)
    unchanged: list[int] = field(default_factory=list)  # a step for each such file
    replaced: int = 0
    conflicts: list[Conflict] = field(default_factory=list)
    sightings: list[tuple[str, Sighting]] = field(default_factory=list)


@dataclass
class _Version:
    """One content for a step, and the files that have it."""

    source: Provenance
    runs: TiledRuns | None  # None if there was no need to decode it
    paths: list[str]


def build_slab(job: SlabJob, when_read: Callable[[], object]) -> SlabResult:
    result = SlabResult(SlabChange(job.slab))
    # Only --replace looks for damage, as only it may repair.
    sound = _sound_chunks(job) if job.replace else job.chunks
    stored = job.stored if sound == job.chunks else {}
    fields: dict[int, TiledRuns] = {}
    for step, versions in _read_versions(job, stored, result, when_read).items():
        chosen = _choose(job, step, versions, stored.get(step), result)
        if chosen:
            result.change.ingested[step] = chosen.source
        # --replace builds unchanged steps again too, so that it mends whatever verify can find.
        holds = chosen.source if chosen else stored.get(step)
        for version in versions:
            if version.runs and holds and holds.sha256 == version.source.sha256:
                fields[step] = version.runs
    if not fields:
        return result

    lost = (job.stored.keys() | job.unvouched) - stored.keys() - fields.keys()
    ledger = say("the ledger or {key}", key=Record.key(job.slab))
    if job.unvouched and not job.replace:
        raise damage(job.storage, job.slab, ledger, _NOTHING_ADDED)
    if sound == job.chunks and (intact := lost - job.foreign):
        remedy = say(
            "Their rain is kept. To repair it, give the files of the other {count} too.",
            count=len(intact),
        )
        raise damage(job.storage, job.slab, ledger, remedy)
    result.change.lost = sorted(lost)
    kept = stored.keys() - fields.keys()
    staged = _stage(job, fields, sound if kept or lost or not job.replace else {})
    if result.change.ingested or lost or staged.digests != job.chunks or _has_strays(job):
        result.change.staged = replace(staged, kept=kept)
    else:
        job.storage.remove_tree(staged.prefix)
    return result


def _read_versions(
    job: SlabJob, stored: dict[int, Provenance], result: SlabResult, when_read: Callable[[], object]
) -> dict[int, list[_Version]]:
    def decode(analysis: Analysis) -> tuple[Analysis, TiledRuns | GribError | None]:
        held = stored.get(analysis.source.step)
        try:
            is_held = held and held.sha256 == analysis.sha256 and not job.replace
            return analysis, None if is_held else cut_into_tiles(analysis.message.runs())
        except GribError as error:
            return analysis, error

    versions: dict[int, dict[str, _Version]] = {}
    analyses = load(job.candidates, job.spooled, result.findings, when_read)
    for analysis, runs in thread_map(decode, analyses, job.threads):
        file, sha256 = analysis.source, analysis.sha256
        if isinstance(runs, GribError):
            result.findings.rejections.append(reject(file, runs))
            continue
        source = Provenance(file.name, sha256, analysis.message.header.operations)
        version = versions.setdefault(file.step, {}).setdefault(sha256, _Version(source, runs, []))
        version.paths.append(file.label)
        if file.version:
            result.sightings.append((file.version, Sighting(file.step, sha256)))
    return {step: list(by_content.values()) for step, by_content in versions.items()}


def _choose(
    job: SlabJob, step: int, versions: list[_Version], held: Provenance | None, result: SlabResult
) -> _Version | None:
    """The version to write, if there is one and only one."""
    new = []
    for version in versions:
        if held and held.sha256 == version.source.sha256:
            result.unchanged += [step] * len(version.paths)
        else:
            new.append(version)
    if not new:
        return None
    if len(versions) == 1 and (held is None or (job.replace and step not in job.settled)):
        result.unchanged += [step] * (len(new[0].paths) - 1)
        result.replaced += held is not None
        return new[0]
    paths = [path for version in versions for path in version.paths]
    result.conflicts.append(Conflict(step, paths, held))
    if held is None:
        cause = say("{count} different files were given for this time", count=len(versions))
        result.change.rejected[step] = (min(version.source.name for version in new), cause)
    return None


def _stage(job: SlabJob, fields: dict[int, TiledRuns], existing: dict[Tile, str]) -> StagedChunks:
    staged = StagedChunks(f"{job.staging}-{secrets.token_hex(4)}", {}, 0)
    steps = steps_of(job.slab)
    in_slab = [fields.get(step) for step in steps]
    rows = [step - steps.start for step in fields]

    def build(tile: Tile) -> tuple[Tile, bytes | None]:
        if tile not in existing:
            return tile, codec.encode(expand_tile(in_slab, tile))
        data = job.storage.read(key := schema.chunk_key(job.slab, tile, job.first_slab))
        if data is None or codec.digest(data) != existing[tile]:
            raise damage(job.storage, job.slab, key, _NOTHING_ADDED)
        chunk = codec.decode_tile(data)
        chunk[rows] = expand_tile(list(fields.values()), tile)
        has_data = any(tile in runs.spans for runs in fields.values()) or chunk.min() != MISSING
        return tile, codec.encode(chunk) if has_data else None

    tiles = sorted({*existing, *(tile for runs in fields.values() for tile in runs.spans)})
    # Writes wait on the disk or the network, so they go on beside the next chunk's compression.
    with ThreadPoolExecutor(4) as pool:
        writes = []
        for tile, data in thread_map(build, tiles, job.threads):
            if data is not None:
                key = f"{staged.prefix}/{schema.tile_key(tile)}"
                writes.append(pool.submit(job.storage.write, key, data))
                staged.digests[tile] = codec.digest(data)
                staged.size += len(data)
        for write in writes:
            write.result()
    job.storage.flush()
    return staged


def _sound_chunks(job: SlabJob) -> dict[Tile, str]:
    def is_sound(tile: Tile) -> bool:
        data = job.storage.read(schema.chunk_key(job.slab, tile, job.first_slab))
        return codec.digest(data) == job.chunks[tile]

    verdicts = zip(job.chunks, job.storage.map(is_sound, job.chunks), strict=True)
    return {tile: job.chunks[tile] for tile, verdict in verdicts if verdict}


def _has_strays(job: SlabJob) -> bool:
    """Whether the slab has chunks that it should not. Plain Zarr readers would read them."""
    prefix = schema.slab_prefix("precipitation", job.slab, job.first_slab)
    return bool(rain_under(job.storage, prefix, besides=set(map(schema.tile_key, job.chunks))))
