"""One state of the store at a time, replaced as soon as the store is seen to have changed.

Every answer names the edition that it came from, so the page never mixes two.
"""

import hashlib
import os
from pathlib import Path
from threading import Lock
from time import monotonic

from jmarain_core.fields.reading import open_fields
from jmarain_core.locations import Location, is_url
from jmarain_core.store.marks import week_marks
from jmarain_core.store.state import read_axis
from jmarain_core.store.storage import Storage
from jmarain_core.viewer.frames import Frames
from jmarain_core.viewer.search import StormSearch

# Looking at twenty years takes longer than a map does. So after a look at a long store, or at a
# server, the next waits this many times as long as it took.
_REST, _FEW_WEEKS = 10, 53

Marks = dict[int, str]  # by slab: text that changes whenever the slab does


class Edition:
    def __init__(self, location: Location, marks: Marks) -> None:
        """`marks` are taken first, so that a change made while opening shows at the next look."""
        self.marks = marks
        self.name = hashlib.sha256(repr(sorted(marks.items())).encode()).hexdigest()[:16]
        self.fields = open_fields(location)
        self.frames, self.search = Frames(self.fields), StormSearch(self.fields)

    def take_over(self, older: "Edition") -> None:
        unchanged = {slab for slab, _ in self.marks.items() & older.marks.items()}
        self.frames.take_over(older.frames, unchanged)
        self.search.take_over(older.search, unchanged)


class Editions:
    def __init__(self, location: Location) -> None:
        self._location, self._is_remote = location, is_url(os.fspath(location))
        self._edition = Edition(location, _marks(location))
        self._looking, self._next_look = Lock(), 0.0

    def current(self) -> Edition:
        with self._looking:
            if (began := monotonic()) >= self._next_look:
                marks = _marks(self._location)
                is_slow = self._is_remote or len(marks) > _FEW_WEEKS
                rest = _REST * (monotonic() - began) if is_slow else 0
                if marks != self._edition.marks:
                    self._replace(marks, keep=True)
                self._next_look = monotonic() + rest
            return self._edition

    def reopened(self, keep: bool) -> Edition:
        """Open the store again, with or without what was read of its unchanged weeks."""
        with self._looking:
            self._replace(_marks(self._location), keep)
            return self._edition

    def close(self) -> None:
        self._edition.frames.stop_reading_ahead()

    def _replace(self, marks: Marks, keep: bool) -> None:
        self.close()
        edition = Edition(self._location, marks)
        if keep:
            edition.take_over(self._edition)
        self._edition = edition


def _marks(location: Location) -> Marks:
    if (path := Path(location).expanduser()).is_file():
        stat = path.stat()
        return {-1: f"{stat.st_mtime_ns} {stat.st_size} {stat.st_ino}"}  # of no slab: none is kept
    storage = Storage(location)
    return week_marks(storage, read_axis(storage))
