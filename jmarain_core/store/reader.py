"""Read a store in its own terms: steps, slabs and tiles of tenths."""

import copy
import hashlib
import os
import secrets
from contextlib import suppress
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jmarain_core.errors import StoreError
from jmarain_core.grid import MISSING, Tile
from jmarain_core.language import say
from jmarain_core.locations import OBJECT_STORES, Location
from jmarain_core.store import codec, schema
from jmarain_core.store.axis import SLAB_STEPS, slab_of, steps_of
from jmarain_core.store.ledger import Record, SlabLedger, damage
from jmarain_core.store.lock import StoreBusyError
from jmarain_core.store.marks import marks_by_content, week_marks
from jmarain_core.store.schema import Status
from jmarain_core.store.state import read_axis
from jmarain_core.store.storage import Storage

_ATTEMPTS = 3  # a writer may publish between two reads
_SLABS_AT_ONCE = 16  # while looking for the first rain, on a storage whose requests are slow
_WEEKS_MEASURED = 8
_LONGEST_FILE_NAME = 255


class _View(NamedTuple):
    """A slab's status and its record, which agree with each other."""

    status: NDArray[np.uint8]
    record: Record

    @property
    def ingested(self) -> NDArray[np.bool_]:
        return np.equal(self.status, Status.INGESTED)


class StoreReader:
    """Small enough to send with every task. It gives right values or raises StoreError."""

    def __init__(self, location: Location) -> None:
        self._storage, self._process = Storage(location), os.getpid()
        self.location = self._storage.location
        self.axis = read_axis(self.storage)
        # Copies on workers share cached records; a reader opened later does not.
        self._opening = secrets.token_hex(8)

    @classmethod
    def known_by_content(cls, location: Location) -> "StoreReader":
        """A reader that equals any other of the store as it is now."""
        reader = cls(location)
        marks = week_marks if reader.storage.is_remote else marks_by_content
        content = [reader.location, reader.axis, marks(reader.storage, reader.axis)]
        reader._opening = hashlib.sha256(repr(content).encode()).hexdigest()
        _forget()
        return reader

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StoreReader) and self._opening == other._opening

    def __hash__(self) -> int:
        return hash(self._opening)

    def __dask_tokenize__(self) -> str:
        return self._opening

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_process": 0}  # the same bytes from any process, for caches

    @property
    def storage(self) -> Storage:
        if self._process != os.getpid():  # a forked process cannot use its parent's connections
            self._storage, self._process = copy.copy(self._storage), os.getpid()
        return self._storage

    def column(self, name: str, steps: range) -> NDArray[Any]:
        """One of the ledger's arrays over consecutive steps; its fill value outside the axis."""
        slabs = range(slab_of(steps.start), slab_of(steps.start + max(len(steps) - 1, 0)) + 1)
        values = np.concatenate(self.storage.map(partial(self._ledger_chunk, name), slabs))
        self._check_unmoved()
        first = steps_of(slabs.start).start
        values[max(self.axis.steps.stop - first, 0) :] = schema.LEDGER[name].fill_value
        return values[steps.start - first :][: len(steps)]

    def room_for_names(self) -> int:
        """Characters enough for any source file's name. Damage is left for `column` to report.

        Measuring takes a request for each week. So in a bucket only the weeks whose names take
        the most bytes are measured, and the others get room for any name that a disk can hold.
        """

        def longest(slab: int) -> int:
            with suppress(ValueError):
                names = codec.decode(self._read("source_name", slab), schema.LEDGER["source_name"])
                return max(map(len, names))
            return 0

        slabs, sizes = list(self.axis.slabs), {}
        if len(slabs) > _WEEKS_MEASURED and self.location.startswith(OBJECT_STORES):
            with suppress(StoreError):  # a reader may be allowed to read, and not to list
                sizes = self.storage.sizes("source_name/c")
        if not sizes:
            return max(self.storage.map(longest, slabs))
        slabs.sort(key=lambda slab: -sizes.get(str(slab - self.axis.first_slab), 0))
        room = _LONGEST_FILE_NAME if len(sizes) > _WEEKS_MEASURED else 0
        return max(room, *self.storage.map(longest, slabs[:_WEEKS_MEASURED]))

    def status(self, steps: range) -> NDArray[np.uint8]:
        return self.column("status", steps).astype(np.uint8)

    def operations(self, steps: range) -> NDArray[np.uint64]:
        return np.column_stack([self.column(word, steps) for word in schema.OPERATION_WORDS])

    def ingested_steps(self) -> range:
        """From the first ingested step to the last, gaps included. Empty if there is none."""
        first, last = (self._first_with_rain(self.axis.slabs[::way]) for way in (1, -1))
        return range(first[0], last[-1] + 1) if first and last else self.axis.steps[:0]

    def records(self, slabs: range) -> list[Record]:
        documents = self.storage.read_many([Record.key(slab) for slab in slabs])
        return [Record.parse(data, slab) for slab, data in zip(slabs, documents, strict=True)]

    def tiles(self, slab: int) -> list[Tile]:
        """The tiles that hold any data in a slab."""
        view = _cached_view(self, slab)
        return sorted(view.record.chunks | view.record.outgoing) if view.ingested.any() else []

    def read_tile(self, slab: int, tile: Tile, rows: int = SLAB_STEPS) -> NDArray[np.uint16] | None:
        """A chunk's first `rows` steps in tenths, 65535 where missing or not ingested.

        None if it holds nothing. Whatever lies at a key that the record does not list is not read.
        """
        key = schema.chunk_key(slab, tile, self.axis.first_slab)
        for _ in range(_ATTEMPTS):
            view = _cached_view(self, slab)
            ingested, record = view.ingested, view.record
            if not ingested.any() or (tile not in record.chunks and tile not in record.outgoing):
                return None
            data = self.storage.read(key)
            if data is None:
                self._check_unmoved()
            if record.vouches_for(tile, data):
                if data is None:
                    return None
                tenths = codec.decode_tile(data, rows)
                tenths[~ingested[:rows]] = MISSING
                return tenths
            _forget()
        raise self._damaged(slab, key)

    def _first_with_rain(self, slabs: range) -> list[int]:
        """The ingested steps of the first of `slabs` that has any."""
        while slabs:
            some = slabs[: _SLABS_AT_ONCE if self.storage.is_remote else 1]
            statuses = self.storage.map(partial(self._read, "status"), some)
            for slab, status, record in zip(some, statuses, self.records(some), strict=True):
                marked = Status.INGESTED in self._decoded("status", slab, status)
                if (marked or record.seals) and (ingested := self._view(slab).ingested).any():
                    return [steps_of(slab)[row] for row in np.flatnonzero(ingested)]
            slabs = slabs[len(some) :]
        self._check_unmoved()
        return []

    def _view(self, slab: int) -> _View:
        if slab not in self.axis.slabs:
            return _View(np.zeros(SLAB_STEPS, np.uint8), Record())
        first = steps_of(slab).start
        for _ in range(_ATTEMPTS):
            # Status first: a writer publishes the record before it marks a step ingested.
            status = self._decoded("status", slab, self._read("status", slab))
            record = Record.parse(self.storage.read(Record.key(slab)), slab)
            ingested = status == Status.INGESTED
            sealed = np.isin(np.arange(first, first + SLAB_STEPS), list(record.seals))
            if (sealed & ~ingested & (status != Status.BEING_WRITTEN)).any():
                key = self._key("status", slab)
            elif (ingested & ~sealed).any():
                key = Record.key(slab)
            else:
                status[self.axis.steps.stop - first :] = Status.ABSENT
                return _View(status.astype(np.uint8), record)
        raise self._damaged(slab, key)

    def _unmoved_view(self, slab: int) -> _View:
        view = self._view(slab)
        self._check_unmoved()
        return view

    def _ledger_chunk(self, name: str, slab: int) -> NDArray[Any]:
        if slab not in self.axis.slabs:
            return self._decoded(name, slab, None)
        if name == "status":
            return self._view(slab).status.astype(schema.LEDGER[name].dtype)
        for _ in range(_ATTEMPTS):
            sound, data = _cached_digests(self, slab), self._read(name, slab)
            if codec.digest(data) == sound[name]:
                return self._decoded(name, slab, data)
            _forget()
        raise self._damaged(slab, self._key(name, slab))

    def _sound_digests(self, slab: int) -> dict[str, str]:
        """Those of the ledger's chunks, once every ingested step's row matches its seal."""
        for _ in range(_ATTEMPTS):
            view = self._view(slab)
            chunks = {name: self._read(name, slab) for name in schema.LEDGER if name != "status"}
            columns = {name: self._decoded(name, slab, data) for name, data in chunks.items()}
            ledger = SlabLedger(slab, view.record, {"status": view.status, **columns}, [])
            lost = [name for name, data in chunks.items() if data is None and view.ingested.any()]
            if not lost and len(ledger.stored()) == view.ingested.sum():
                return {name: codec.digest(data) for name, data in chunks.items()}
        # A seal is of a whole row, and cannot say which of its values changed.
        keys = [self._key(name, slab) for name in lost or chunks]
        raise self._damaged(slab, reduce(_either, keys))

    def _read(self, name: str, slab: int) -> bytes | None:
        return self.storage.read(self._key(name, slab))

    def _key(self, name: str, slab: int) -> str:
        return schema.slab_prefix(name, slab, self.axis.first_slab)

    def _decoded(self, name: str, slab: int, data: bytes | None) -> NDArray[Any]:
        try:
            return codec.decode(data, schema.LEDGER[name])
        except ValueError:
            raise self._damaged(slab, self._key(name, slab)) from None

    def _check_unmoved(self) -> None:
        if read_axis(self.storage).first_slab != self.axis.first_slab:
            raise StoreBusyError(
                say(
                    "{store}: an earlier disc was ingested after the store was opened, which "
                    "moved its time axis. Open it again.",
                    store=self.location,
                )
            )

    def _damaged(self, slab: int, key: str) -> StoreError:
        self._check_unmoved()
        return damage(self.storage, slab, key)


def _either(one: str, other: str) -> str:
    return say("{one} or {other}", one=one, other=other)


# Forty years of slabs: gridded questions take each tile through every one.
_cached_view = lru_cache(maxsize=2048)(StoreReader._unmoved_view)
_cached_digests = lru_cache(maxsize=2048)(StoreReader._sound_digests)


def _forget() -> None:
    """A writer may have changed the store since these were read."""
    _cached_view.cache_clear()
    _cached_digests.cache_clear()
