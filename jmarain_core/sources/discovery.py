"""Go through the sources once, and find each analysis and the step it is for."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import IO

from jmarain_core.errors import GribError, JmarainError, SourceError, SourceIOError
from jmarain_core.grib.framing import COPY_AGAIN, split_messages
from jmarain_core.grib.message import Message
from jmarain_core.language import message_of, say
from jmarain_core.progress import Progress, no_progress
from jmarain_core.sources import archives, limits, names, streams
from jmarain_core.sources.extents import Extent, SourceFile, Spool, damaged, unzipped
from jmarain_core.sources.findings import Candidate, Findings, Rejection
from jmarain_core.sources.limits import MAX_FILE_BYTES, Budget, RefusedError, too_large
from jmarain_core.sources.listing import list_source
from jmarain_core.sources.names import Skip
from jmarain_core.sources.screening import checked_step, screen
from jmarain_core.sources.seen import SeenFiles


@dataclass(frozen=True)
class _Entry:
    """A file on its own or in an archive."""

    label: str
    parts: tuple[str, ...]
    size: int
    version: str | None
    extent: Extent | None  # None for a member that streams past once
    open: Callable[[], IO[bytes]] | None = None  # of a member
    depth: int = 0
    refusal: str | None = None

    @property
    def name(self) -> str:
        return names.printable(names.without_version(self.parts[-1]))

    @property
    def may_be_arriving(self) -> bool:
        return names.is_temporary((*self.parts[:-1], self.name))


class _UnfinishedError(Exception):
    """Only part of a file with a temporary name has come."""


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
                progress(say("Listing files"), len(files), None)
    for file in files:
        label = names.printable(file.label)
        search.visit(
            _Entry(label, file.parts, file.size, file.version, file.extent, refusal=file.refusal)
        )
    return search.findings


class _Search:
    def __init__(self, period: range, spool: Spool, seen: SeenFiles, progress: Progress) -> None:
        self.findings = Findings()
        self._period, self._spool, self._seen, self._progress = period, spool, seen, progress
        self._visited = 0
        self._budget = Budget(lambda: 0)  # of the file that is open

    def visit(self, entry: _Entry) -> None:
        self._visited += 1
        if self._visited % 200 == 0:
            self._progress(say("Looking at files"), self._visited, None)
        name, step = entry.name, None
        try:
            if entry.may_be_arriving and not names.skip_by_name((*entry.parts[:-1], name)):
                self._look_at_arrival(entry)
            elif stamp := names.time_in_name(name):
                step = checked_step(stamp)
                if self._wants(step):
                    self._add(entry, self._extent_of(entry), step, by_name=True)
            elif kind := names.skip_by_name((*entry.parts[:-1], name)):
                self.findings.skipped[kind] += 1
            elif entry.extent and (known := self._seen.get(entry.version)):
                if self._wants(known.step):
                    self._add(entry, entry.extent, known.step)
            else:
                self._look_at(entry)
        except (RefusedError, GribError) as error:
            self._reject(entry, error, step)
        except JmarainError:  # an outage
            raise
        except Exception as error:  # archive parsers meet damage with errors of any type
            self._reject(entry, damaged(error), step)

    def _look_at_arrival(self, entry: _Entry) -> None:
        """Take what is whole of a file that may still grow. A later run will find the rest."""
        before = len(self.findings.rejections)
        try:
            self._look_at(entry)
        except (_UnfinishedError, RefusedError, OSError, *streams.DAMAGE) as error:
            if isinstance(error, limits.TooLargeError):
                raise
            del self.findings.rejections[before:]  # of an archive's last member
            self.findings.skipped[Skip.ARRIVING] += 1

    def _look_at(self, entry: _Entry) -> None:
        if entry.refusal:
            raise RefusedError(entry.refusal)
        if entry.open:
            return self._look_inside(entry, entry.open(), is_in_reach=True)
        assert entry.extent
        try:
            file = SourceFile(entry.extent, listed=not entry.may_be_arriving)
        except SourceError as error:
            if entry.may_be_arriving and not isinstance(error, SourceIOError):
                raise _UnfinishedError from None  # its writer keeps others out until it is whole
            raise
        if entry.may_be_arriving:  # so its bytes are spooled, as it will soon have another name
            entry = replace(entry, extent=None, version=None)
        self._budget = Budget(lambda: file.size or file.tell())
        entry = replace(entry, size=file.size or 0)  # a web folder's listing has none
        return self._look_inside(entry, io.BufferedReader(file), file.is_in_reach)

    def _look_inside(self, entry: _Entry, raw: IO[bytes], is_in_reach: bool) -> None:
        with raw:
            head, stream, compressed = streams.uncompressed(raw)
            kind = streams.format_of(head)
            if kind == "grib":
                if entry.size > MAX_FILE_BYTES:
                    raise too_large(entry.size)
                data = streams.read_whole(stream)
                self._budget.spend(len(data) if compressed else 0)
                self._read_messages(entry, data)
            elif kind == "unsupported":
                self.findings.skipped[Skip.UNSUPPORTED_ARCHIVES] += 1
            elif kind != "unknown":
                is_packed = compressed or not entry.extent or bool(entry.extent.zipped)
                in_place = is_in_reach and not is_packed
                with self._all_or_nothing(is_packed):
                    self._open_archive(entry, kind, raw if in_place else stream, in_place)
            elif entry.may_be_arriving:
                raise _UnfinishedError
            elif names.names_other_product(entry.name):
                self.findings.skipped[Skip.OTHER_PRODUCTS] += 1
            elif names.promises_data(entry.name):
                raise RefusedError(
                    say(
                        "the file is not GRIB, or an archive of a known kind. Copy it from the "
                        "disc again."
                    )
                    if head
                    else say("the file is empty. {remedy}", remedy=COPY_AGAIN)
                )
            else:
                self.findings.skipped[Skip.NOT_GRIB] += 1

    def _read_messages(self, entry: _Entry, data: bytes) -> None:
        extent = entry.extent
        pieces = list(split_messages(data))
        for part, piece in enumerate(pieces):
            if entry.may_be_arriving and part == len(pieces) - 1 and not _is_whole(piece):
                raise _UnfinishedError
            joined = len(pieces) > 1
            own = replace(entry, label=label_of_part(entry.label, part)) if joined else entry
            try:
                verdict = screen(piece, entry.name)
            except GribError as error:
                self._reject(own, error)
                continue
            if entry.may_be_arriving and not isinstance(verdict, Skip):
                _check_filled(verdict[0])
            if isinstance(verdict, Skip):
                self.findings.skipped[verdict] += 1
            elif self._wants(verdict[1]):
                extent = extent or self._spool.add(io.BytesIO(data))
                self._add(own, extent, verdict[1], part=part if joined else None)

    def _open_archive(self, entry: _Entry, kind: str, stream: IO[bytes], in_place: bool) -> None:
        if entry.depth >= limits.MAX_NESTING:
            raise RefusedError(
                say(
                    "archives are nested beyond the limit of {limit}. Unpack the outer.",
                    limit=limits.MAX_NESTING,
                )
            )
        base = entry.extent if in_place else None
        with ExitStack() as stack:
            if base is None and kind != "tar":  # the others are read from a directory
                base = self._spool.add(stream, self._budget.spend)
                stream = stack.enter_context(self._spool.open(base))
            if base:
                base = replace(base, size=stream.seek(0, io.SEEK_END))
                stream.seek(0)
            members: Iterable[archives.Member]
            if kind == "tar":
                members = archives.tar_members(stream, seekable=base is not None)
            else:  # a bomb is refused from its directory, before any member is taken
                read = archives.zip_members if kind == "zip" else archives.iso_members
                members = list(read(stream))
                self._budget.spend(sum(max(member.size, 0) for member in members))
            for member in members:
                self._budget.spend(member.size if kind == "tar" else 0)
                self.visit(_member_entry(entry, member, base, stream))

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

    def _extent_of(self, entry: _Entry) -> Extent:
        if entry.refusal:
            raise RefusedError(entry.refusal)
        if entry.size > MAX_FILE_BYTES:
            raise too_large(entry.size)
        if entry.extent:
            return entry.extent
        assert entry.open
        return self._spool.add(entry.open())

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
        self.findings.rejections.append(Rejection(entry.label, message_of(error), entry.name, step))


def label_of_part(label: str, part: int) -> str:
    return say("{file} (message {number})", file=label, number=part + 1)


def _is_whole(message: bytes) -> bool:
    return message.endswith(b"7777") and len(message) >= int.from_bytes(message[8:16])


def _check_filled(message: Message) -> None:
    """A tool that fetches several parts at once may write the end before the middle."""
    try:
        message.runs()
    except GribError:
        raise _UnfinishedError from None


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
        # Not past the end of an archive that is cut short: a short read then means an outage.
        size = max(min(member.stored_size, (base.size or 0) - member.offset), 0)
        extent = Extent(base.origin, base.path, base.offset + member.offset, size, member.zipped)
    return _Entry(
        f"{archive.label}!{names.printable(member.path)}",
        tuple(member.path.split("/")),
        member.size,
        archive.version and f"{archive.version}!{member.offset} {member.path}",
        extent,
        open_member,
        archive.depth + 1,
        member.refusal,
    )
