"""Go through the sources once, and find each analysis and the step it is for."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import IO

from jmarain_core.errors import GribError, JmarainError
from jmarain_core.grib.framing import split_messages
from jmarain_core.progress import Progress, no_progress
from jmarain_core.sources import archives, limits, names, streams
from jmarain_core.sources.extents import (
    Extent,
    Spool,
    damaged,
    open_file,
    unreadable,
    unzipped,
)
from jmarain_core.sources.findings import Candidate, Findings, Rejection
from jmarain_core.sources.limits import MAX_FILE_BYTES, RefusedError, too_large
from jmarain_core.sources.listing import Listed, list_source
from jmarain_core.sources.names import Skip
from jmarain_core.sources.screening import screen, step_of_stamp
from jmarain_core.sources.seen import SeenFiles


@dataclass(frozen=True)
class _Entry:
    """A file on its own or in an archive."""

    label: str
    parts: tuple[str, ...]
    size: int
    version: str | None
    extent: Extent | None  # None for a member that streams past once
    open: Callable[[], IO[bytes]]
    depth: int = 0
    refusal: RefusedError | None = None

    @property
    def name(self) -> str:
        return names.printable(names.without_version(self.parts[-1]))


def discover(
    sources: Sequence[str],
    period: range,
    spool: Spool,
    seen: SeenFiles,
    progress: Progress = no_progress,
) -> Findings:
    """Candidates come in the order they are stored. A standard name is taken at its word."""
    search = _Search(period, spool, seen, progress)
    listed: set[str] = set()
    # Listing comes first, so that a mistyped source fails before any archive is read.
    files = []
    for source in sources:
        for file in list_source(source, listed):
            files.append(file)
            if len(files) % 1000 == 0:
                progress("Listing files", len(files), None)
    for file in files:
        search.visit_file(file)
    return search.findings


class _Search:
    def __init__(self, period: range, spool: Spool, seen: SeenFiles, progress: Progress) -> None:
        self.findings = Findings()
        self._period, self._spool, self._seen, self._progress = period, spool, seen, progress
        self._visited = 0
        self._budget = 0  # bytes that the current file's archives may still expand to

    def visit_file(self, file: Listed) -> None:
        self._budget = limits.EXPANSION_ALLOWANCE + limits.MAX_EXPANSION * file.size
        extent = file.extent
        self._visit(
            _Entry(
                names.printable(file.label),
                file.parts,
                file.size,
                file.version,
                extent,
                lambda: open_file(extent.origin, extent.path),
                refusal=unreadable(file.fault) if file.fault else None,
            )
        )

    def _visit(self, entry: _Entry) -> None:
        self._visited += 1
        if self._visited % 200 == 0:
            self._progress("Looking at files", self._visited, None)
        name, step = entry.name, None
        try:
            if stamp := names.stamp_in_name(name):
                step = step_of_stamp(stamp)
                if self._wants(step):
                    self._add(entry, self._extent_of(entry), step, by_name=True)
            elif kind := names.skip_by_name((*entry.parts[:-1], name)):
                self.findings.skipped[kind] += 1
            elif entry.extent and (known := self._seen.get(entry.version)):
                if self._wants(known.step):
                    self._add(entry, entry.extent, known.step)
            else:
                self._look_inside(entry)
        except (RefusedError, GribError) as error:
            self._reject(entry, error, step)
        except streams.DAMAGE as error:
            self._reject(entry, damaged(error), step)
        except JmarainError:
            raise
        except Exception as error:  # remote drivers and archive parsers raise more than OSError
            self._reject(entry, unreadable(error), step)

    def _look_inside(self, entry: _Entry) -> None:
        if entry.refusal:
            raise entry.refusal
        with entry.open() as raw:
            head, stream, compressed = streams.uncompressed(raw)
            kind = streams.format_of(head)
            if kind == "grib":
                if entry.size > MAX_FILE_BYTES:
                    raise too_large(f"its {entry.size:,} bytes are over")
                self._read_messages(entry, streams.read_whole(stream))
            elif kind == "unsupported":
                self.findings.skipped[Skip.UNSUPPORTED_ARCHIVES] += 1
            elif kind != "unknown":
                in_place = entry.extent and not entry.extent.zipped and not compressed
                with self._all_or_nothing(not in_place):
                    self._open_archive(entry, kind, raw if in_place else stream, bool(in_place))
            elif names.names_other_product(entry.name):
                self.findings.skipped[Skip.OTHER_PRODUCTS] += 1
            elif names.promises_data(entry.name):
                what = "is not GRIB, or an archive of a known kind" if head else "is empty"
                raise RefusedError(f"the file {what}. Copy it from the disc again.")
            else:
                self.findings.skipped[Skip.NOT_GRIB] += 1

    def _read_messages(self, entry: _Entry, data: bytes) -> None:
        extent = entry.extent
        pieces = list(split_messages(data))
        for part, piece in enumerate(pieces):
            joined = len(pieces) > 1
            own = replace(entry, label=label_of_part(entry.label, part)) if joined else entry
            try:
                verdict = screen(piece, entry.name)
            except GribError as error:
                self._reject(own, error)
                continue
            if isinstance(verdict, Skip):
                self.findings.skipped[verdict] += 1
            elif self._wants(verdict[1]):
                extent = extent or self._spooled(io.BytesIO(data), MAX_FILE_BYTES)
                self._add(own, extent, verdict[1], part=part if joined else None)

    def _open_archive(self, entry: _Entry, kind: str, stream: IO[bytes], in_place: bool) -> None:
        if entry.depth >= limits.MAX_NESTING:
            raise RefusedError(
                f"archives are nested beyond the limit of {limits.MAX_NESTING}. Unpack the outer."
            )
        base = entry.extent if in_place else None
        with ExitStack() as stack:
            if base is None and kind != "tar":  # the others are read from a directory
                base = self._spooled(stream, self._budget)
                stream = stack.enter_context(self._spool.open(base))
                self._spend(base.size or 0)
            if base:
                stream.seek(0)
            for member in _members(kind, stream, seekable=base is not None):
                if member.stream:
                    self._spend(member.size)
                self._visit(_member_entry(entry, member, base, stream))

    @contextmanager
    def _all_or_nothing(self, is_compressed: bool) -> Iterator[None]:
        """A stream's checksum comes last. If it fails, any member may hold wrong values."""
        before = len(self.findings.candidates)
        try:
            yield
        except (OSError, *streams.DAMAGE) as error:
            if is_compressed and not isinstance(error, EOFError):  # a cut changes no value
                del self.findings.candidates[before:]
                raise damaged(error) from error
            raise

    def _spend(self, size: int) -> None:
        self._budget -= size
        if self._budget < 0:
            raise _bomb()

    def _extent_of(self, entry: _Entry) -> Extent:
        if entry.refusal:
            raise entry.refusal
        if entry.size > MAX_FILE_BYTES:
            raise too_large(f"its {entry.size:,} bytes are over")
        return entry.extent or self._spooled(entry.open(), MAX_FILE_BYTES)

    def _spooled(self, stream: IO[bytes], limit: int) -> Extent:
        return self._spool.add(stream, limit, _bomb())

    def _wants(self, step: int) -> bool:
        if step not in self._period:
            self.findings.skipped[Skip.OUTSIDE_PERIOD] += 1
        return step in self._period

    def _add(
        self,
        entry: _Entry,
        extent: Extent,
        step: int,
        *,
        by_name: bool = False,
        part: int | None = None,
    ) -> None:
        version = entry.version if part is None else None
        self.findings.candidates.append(
            Candidate(entry.label, entry.name, extent, entry.size, step, by_name, part, version)
        )

    def _reject(self, entry: _Entry, error: Exception, step: int | None = None) -> None:
        self.findings.rejections.append(Rejection(entry.label, str(error), entry.name, step))


def label_of_part(label: str, part: int) -> str:
    return f"{label} (message {part + 1})"


def _bomb() -> RefusedError:
    return RefusedError(
        f"it expands beyond the limit of {limits.MAX_EXPANSION} times its size, which archives of "
        "analyses never do. Check that it is the right file, or unpack it first."
    )


def _members(kind: str, stream: IO[bytes], seekable: bool) -> Iterator[archives.Member]:
    if kind == "tar":
        return archives.tar_members(stream, seekable=seekable)
    return archives.zip_members(stream) if kind == "zip" else archives.iso_members(stream)


def _member_entry(
    archive: _Entry, member: archives.Member, base: Extent | None, stream: IO[bytes]
) -> _Entry:
    def open_member() -> IO[bytes]:
        if member.stream:
            return member.stream
        stored = streams.window(stream, member.offset, member.stored_size)
        return unzipped(stored, member.zipped) if member.zipped else stored

    extent = None
    if base and not member.stream:
        offset = base.offset + member.offset
        extent = Extent(base.origin, base.path, offset, member.stored_size, member.zipped)
    return _Entry(
        f"{archive.label}!{names.printable(member.path)}",
        tuple(member.path.split("/")),
        member.size,
        archive.version and f"{archive.version}!{member.offset} {member.path}",
        extent,
        open_member,
        archive.depth + 1,
        RefusedError(member.refusal) if member.refusal else None,
    )
