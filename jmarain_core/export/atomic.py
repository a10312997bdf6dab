"""Outputs that appear whole and together, or not at all."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from jmarain_core.errors import JmarainError, describe_fault
from jmarain_core.export.guard import cannot_write, check_output, once_free
from jmarain_core.export.uploading import upload
from jmarain_core.language import say
from jmarain_core.locations import Location, is_url


class _NotWrittenError(JmarainError, OSError):
    """An OSError too, which is what programs catch when a picture cannot be written."""


@dataclass(frozen=True)
class _Draft:
    target: str
    scratch: Path  # beside a local target, so that a rename moves the draft
    new_folders: list[Path]

    @property
    def path(self) -> Path:
        return self.scratch / f"draft{Path(self.target).suffix}"

    @property
    def replaced(self) -> Path:
        return self.scratch / "replaced"


class Drafts:
    """The files of one output, while they are written."""

    def __init__(self) -> None:
        self._drafts: list[_Draft] = []
        self._is_half_placed = False

    def of(self, path: Location, *, folder: bool = False) -> Path:
        """Where to write what will take the place of `path`, which may be a URL.

        The draft is alone in a scratch folder, which goes whatever happens.
        """
        target = check_output(path, folder=folder)
        if asked := next((each for each in self._drafts if each.target == target), None):
            return asked.path
        parent = Path(tempfile.gettempdir()) if is_url(target) else Path(target).parent
        new_folders = [up for up in (parent, *parent.parents) if not os.path.exists(up)]
        # Not mkdtemp: on Windows its folder admits only the owner, and the result would keep that.
        draft = _Draft(target, parent / f".jmarain-{secrets.token_hex(4)}.partial", new_folders)
        self._drafts.append(draft)
        try:
            draft.scratch.mkdir(0o700 if is_url(target) else 0o777, parents=True)
        except OSError as error:
            raise cannot_write(path, error) from None
        return draft.path

    def _flush(self) -> None:
        for draft in self._drafts:
            if draft.path.is_file():
                with draft.path.open("rb+") as file:
                    os.fsync(file.fileno())

    def _put_in_place(self) -> None:
        """The first goes last, in one step where it can. Until then, all can be undone."""
        for draft in self._drafts:
            if is_url(draft.target):
                upload(draft.path, draft.target)
        local = [draft for draft in reversed(self._drafts) if not is_url(draft.target)]
        self._is_half_placed = True
        try:
            for draft in local:
                target = Path(draft.target)
                # No system renames a folder over a full one, or over a file.
                is_one_step = draft is local[-1] and draft.path.is_file() and not target.is_dir()
                if target.exists() and not is_one_step:
                    once_free(target, partial(target.rename, draft.replaced))
                once_free(target, partial(draft.path.replace, target))
        finally:
            if local and local[-1].path.exists():
                for draft in local:
                    _undo(draft)
            self._is_half_placed = False

    def _clear(self) -> None:
        if self._is_half_placed:  # the scratch folders hold the only copy of the old result
            return
        for draft in reversed(self._drafts):
            shutil.rmtree(draft.scratch, ignore_errors=True)
            for folder in draft.new_folders:
                with suppress(OSError):  # it holds the output
                    folder.rmdir()

    def _failure(self, error: OSError) -> JmarainError:
        failure = _NotWrittenError(
            say(
                "{path} could not be written, and is as it was: {cause}. Check that there is "
                "room on the disk of {folder}.",
                path=self._drafts[-1].target,
                cause=describe_fault(error.__cause__ or error),
                folder=self._drafts[-1].scratch.parent,
            )
        )
        failure.errno = error.errno
        return failure


@contextmanager
def all_or_nothing() -> Iterator[Drafts]:
    """If the block ends well, every draft takes its place. If one cannot, none does."""
    drafts = Drafts()
    try:
        try:
            yield drafts
            drafts._flush()
        except OSError as error:
            if not drafts._drafts or isinstance(error, JmarainError):
                raise
            raise drafts._failure(error) from error
        drafts._put_in_place()
    finally:
        drafts._clear()


@contextmanager
def whole_or_nothing(path: Location) -> Iterator[Path]:
    """Yield where to write one file, which then takes the place of `path`."""
    with all_or_nothing() as drafts:
        yield drafts.of(path)


def _undo(draft: _Draft) -> None:
    target = Path(draft.target)
    try:
        if not draft.path.exists() and target.exists():
            once_free(target, partial(target.rename, draft.path))
        if draft.replaced.exists():
            once_free(target, partial(draft.replaced.rename, target))
    except JmarainError as error:
        raise JmarainError(
            say(
                "{problem} The earlier result is kept in the folders named .jmarain-*.partial "
                "in {folder}.",
                problem=error,
                folder=draft.scratch.parent,
            )
        ) from None
