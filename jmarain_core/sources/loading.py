"""On a worker: read a slab's candidates in order, and check them against their names."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import UTC

from jmarain_core.errors import GribError
from jmarain_core.grib.framing import split_messages
from jmarain_core.grib.message import Message
from jmarain_core.language import message_of, say
from jmarain_core.sources.discovery import label_of_part
from jmarain_core.sources.extents import SPOOL, Extent, content, fetch
from jmarain_core.sources.findings import Candidate, Findings, Rejection
from jmarain_core.sources.limits import RefusedError, TooLargeError
from jmarain_core.sources.names import Skip
from jmarain_core.sources.screening import screen
from jmarain_core.times import format_step

_READ_AHEAD_BYTES = 160 * 2**20  # a week of the wettest files
_REMOTE_READS_AT_ONCE = 8
# A web folder tells no sizes. A file in it that turns out large waits, and is read by itself.
_USUAL_BYTES, _LARGE_BYTES = 2**20, 4 * 2**20


@dataclass(frozen=True)
class Analysis:
    """A message whose header is fit for the store. Its runs have not been checked yet."""

    source: Candidate
    message: Message
    sha256: str


def load(
    candidates: Sequence[Candidate],
    spooled: dict[Extent, bytes],
    findings: Findings,
    when_read: Callable[[], object],
) -> Iterator[Analysis]:
    """Yield the analyses, and add the rest to `findings`.

    Its candidates are then the other steps' messages, from files that turned out to join several.
    """
    by_extent: dict[Extent, list[Candidate]] = {}
    for candidate in candidates:
        by_extent.setdefault(candidate.extent, []).append(candidate)
    batches = _batches(by_extent)
    for batch in batches:
        stored = _fetch_all(batch, spooled)
        if batch is batches[-1]:
            when_read()
        for extent in batch:
            try:
                data = stored.pop(extent)
                if isinstance(data, str):
                    raise RefusedError(data)
                pieces = list(
                    split_messages(content(fetch(extent) if data is None else data, extent))
                )
            except RefusedError as error:
                findings.rejections += [reject(source, error) for source in by_extent[extent]]
                continue
            for source in by_extent[extent]:
                yield from _analyses_in(pieces, source, findings)


def reject(source: Candidate, cause: Exception | str) -> Rejection:
    words = cause if isinstance(cause, str) else message_of(cause)
    return Rejection(source.label, words, source.name, source.step)


def _batches(by_extent: dict[Extent, list[Candidate]]) -> list[list[Extent]]:
    batches: list[list[Extent]] = [[]]
    size = 0
    for extent, (first, *_) in by_extent.items():
        if size > _READ_AHEAD_BYTES:
            batches.append([])
            size = 0
        batches[-1].append(extent)
        size += first.size or _USUAL_BYTES
    return batches


def _fetch_all(
    extents: list[Extent], spooled: dict[Extent, bytes]
) -> dict[Extent, bytes | str | None]:
    """Each one's bytes, or why it is refused, or None if it is too large to read ahead."""

    def attempt(extent: Extent) -> bytes | str | None:
        try:
            return spooled[extent] if extent.origin == SPOOL else fetch(extent, _LARGE_BYTES)
        except TooLargeError:
            return None
        except RefusedError as error:
            return message_of(error)

    if not any(extent.is_remote for extent in extents):
        return {extent: attempt(extent) for extent in extents}
    with ThreadPoolExecutor(_REMOTE_READS_AT_ONCE) as pool:
        return dict(zip(extents, pool.map(attempt, extents), strict=True))


def _analyses_in(pieces: list[bytes], file: Candidate, findings: Findings) -> Iterator[Analysis]:
    if file.part is not None:
        chosen = [(file, b"".join(pieces[file.part : file.part + 1]))]
    elif len(pieces) == 1:
        chosen = [(file, pieces[0])]
    else:
        chosen = [
            (replace(file, label=label_of_part(file.label, part), part=part, version=None), piece)
            for part, piece in enumerate(pieces)
        ]
    for source, piece in chosen:
        try:
            verdict = screen(piece, source.name)
        except GribError as error:
            findings.rejections.append(reject(source, error))
            continue
        if isinstance(verdict, Skip):
            findings.skipped[verdict] += 1
            continue
        message, step = verdict
        if step == source.step:
            yield Analysis(source, message, message.sha256())
        elif len(chosen) > 1:  # a name can tell the time of only one of them
            findings.candidates.append(replace(source, step=step, by_name=False))
        else:
            findings.rejections.append(reject(source, _at_odds(source, step)))


def _at_odds(source: Candidate, step: int) -> str:
    found, expected = format_step(step, UTC), format_step(source.step, UTC)
    if source.by_name:
        return say(
            "its header says {found}, and its name says {expected}. Copy it from the disc again.",
            found=found,
            expected=expected,
        )
    return say(
        "its header says {found}, and a moment ago it said {expected}. Copy it from the disc "
        "again.",
        found=found,
        expected=expected,
    )
