"""Read a store in its own terms: steps, slabs and tiles of tenths."""

import secrets
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmarain_core.errors import StoreError
from jmarain_core.grid import MISSING, Tile
from jmarain_core.locations import Location
from jmarain_core.store import codec, schema
from jmarain_core.store.axis import SLAB_STEPS, slab_of, steps_of
from jmarain_core.store.ledger import REPAIR, Record
from jmarain_core.store.schema import Status
from jmarain_core.store.state import read_axis
from jmarain_core.store.storage import Storage
from jmarain_core.times import format_step

_ATTEMPTS = 3


class StoreReader:
    """Small enough to send with every task. It gives right values or raises StoreError."""

    def __init__(self, location: Location) -> None:
        self.storage = Storage(location)
        self.location = self.storage.location
        self.axis = read_axis(self.storage)
        # Copies on workers share cached records; a reader opened later does not.
        self._opening = secrets.token_hex(8)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StoreReader) and self._opening == other._opening

    def __hash__(self) -> int:
        return hash(self._opening)

    def __dask_tokenize__(self) -> str:
        return self._opening

    def column(self, name: str, steps: range) -> NDArray[Any]:
        """One of the ledger's arrays over consecutive steps; its fill value outside the axis."""
        slabs = range(slab_of(steps.start), slab_of(steps.start + max(len(steps) - 1, 0)) + 1)

        values = np.concatenate(self.storage.map(partial(self._ledger_chunk, name), slabs))
        self._check_unmoved()
        first = steps_of(slabs.start).start
        values[max(self.axis.steps.stop - first, 0) :] = schema.LEDGER[name].fill_value
        return values[steps.start - first :][: len(steps)]

    def status(self, steps: range) -> NDArray[np.uint8]:
        return self.column("status", steps).astype(np.uint8)

    def operations(self, steps: range) -> NDArray[np.uint64]:
        return np.column_stack([self.column(word, steps) for word in schema.OPERATION_WORDS])

    def ingested_steps(self) -> range:
        """From the first ingested step to the last, gaps included. Empty if there is none."""

        def ingested_in(slab: int) -> list[int]:
            return [steps_of(slab)[row] for row in np.flatnonzero(self._view(slab)[0])]

        first = next(filter(None, map(ingested_in, self.axis.slabs)), None)
        last = next(filter(None, map(ingested_in, reversed(self.axis.slabs))), None)
        return range(first[0], last[-1] + 1) if first and last else self.axis.steps[:0]

    def records(self, slabs: range) -> list[Record]:
        documents = self.storage.read_many([Record.key(slab) for slab in slabs])
        return [Record.parse(data, slab) for slab, data in zip(slabs, documents, strict=True)]

    def tiles(self, slab: int) -> list[Tile]:
        """The tiles that hold any data in a slab."""
        ingested, record = _slab_view(self, slab)
        return sorted(record.chunks | record.outgoing) if ingested.any() else []

    def read_tile(self, slab: int, tile: Tile) -> NDArray[np.uint16] | None:
        """One chunk in tenths, 65535 where missing or not ingested. None if all of it is."""
        key = schema.chunk_key(slab, tile, self.axis.first_slab)
        for _ in range(_ATTEMPTS):
            ingested, record = _slab_view(self, slab)
            if not ingested.any() or (tile not in record.chunks and tile not in record.outgoing):
                return None
            data = self.storage.read(key)
            if data is None:
                self._check_unmoved()
            if record.vouches_for(tile, data):
                if data is None:
                    return None
                tenths = codec.decode_tile(data)
                tenths[~ingested] = MISSING
                return tenths
            _slab_view.cache_clear()  # a writer may have added to the slab since it was read
        raise self._damaged(slab, key)

    def _view(self, slab: int) -> tuple[NDArray[np.bool_], Record]:
        """Which of a slab's steps are ingested, once its status and its record agree on it."""
        if slab not in self.axis.slabs:
            return np.zeros(SLAB_STEPS, bool), Record()
        steps = steps_of(slab)
        for _ in range(_ATTEMPTS):  # a writer may publish between the two reads
            # Status first: a writer publishes the record before it marks a step ingested.
            status = self._decoded("status", slab, self.storage.read(self._key("status", slab)))
            (record,) = self.records(range(slab, slab + 1))
            ingested, sealed = status == Status.INGESTED, np.isin(steps, list(record.seals))
            if (sealed & ~ingested & (status != Status.BEING_WRITTEN)).any():
                key = self._key("status", slab)
            elif (ingested & ~sealed).any():
                key = Record.key(slab)
            else:
                self._check_unmoved()
                return ingested & np.less(steps, self.axis.steps.stop), record
        raise self._damaged(slab, key)

    def _ledger_chunk(self, name: str, slab: int) -> NDArray[Any]:
        """Absence is not taken on trust: a slab that has ingested steps has all its chunks."""
        if slab not in self.axis.slabs:
            return self._decoded(name, slab, None)
        key = self._key(name, slab)
        data = self.storage.read(key)
        is_lost = data is None and self._view(slab)[0].any()
        if is_lost and (data := self.storage.read(key)) is None:  # unless just published
            raise self._damaged(slab, key)
        return self._decoded(name, slab, data)

    def _key(self, name: str, slab: int) -> str:
        return schema.slab_prefix(name, slab, self.axis.first_slab)

    def _decoded(self, name: str, slab: int, data: bytes | None) -> NDArray[Any]:
        try:
            return codec.decode(data, schema.LEDGER[name])
        except ValueError:
            raise self._damaged(slab, self._key(name, slab)) from None

    def _check_unmoved(self) -> None:
        if read_axis(self.storage).first_slab != self.axis.first_slab:
            raise StoreError(
                f"{self.location}: an earlier disc was ingested after the store was opened, "
                "which moved its time axis. Open it again."
            )

    def _damaged(self, slab: int, key: str) -> StoreError:
        self._check_unmoved()
        steps = steps_of(slab)
        return StoreError(
            f"{self.location}: {key} is missing or damaged. It belongs to the steps from "
            f"{format_step(steps[0])} to {format_step(steps[-1])}. {REPAIR}"
        )


# Forty years of slabs: gridded questions take each tile through every one.
_slab_view = lru_cache(maxsize=2048)(StoreReader._view)
