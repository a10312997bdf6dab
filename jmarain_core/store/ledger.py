"""What the store knows of one slab: a row for each step, and a record that vouches for it."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jmarain_core.errors import StoreError
from jmarain_core.grid import Tile
from jmarain_core.language import say
from jmarain_core.store import codec, schema
from jmarain_core.store.axis import Axis, steps_of
from jmarain_core.store.blanks import is_blank
from jmarain_core.store.schema import Status
from jmarain_core.store.storage import Storage
from jmarain_core.times import format_step

REPAIR = say("Repair it with `jmarain ingest SOURCE... --store STORE --replace`.")


def damage(storage: Storage, slab: int, what: str, remedy: str = REPAIR) -> StoreError:
    steps = steps_of(slab)
    return StoreError(
        say(
            "{store}: {what} is missing or damaged. It belongs to the steps from {first} to "
            "{last}. {remedy}",
            store=storage.location,
            what=what,
            first=format_step(steps[0]),
            last=format_step(steps[-1]),
            remedy=remedy,
        )
    )


class Provenance(NamedTuple):
    """Where a step's field came from."""

    name: str
    sha256: str
    operations: tuple[int, ...]

    def seal(self, step: int) -> str:
        first, second, third = self.operations
        row = f"{step} {self.sha256} {first} {second} {third} {self.name}"
        return f"{zlib.crc32(row.encode()):08x}"


@dataclass
class Record:
    """Zarr cannot tell a lost chunk from an empty one, nor one week's from another's. This can."""

    chunks: dict[Tile, str] = field(default_factory=dict)  # digests
    size: int = 0  # of those chunks, in bytes
    seals: dict[int, str] = field(default_factory=dict)  # of the ingested steps' ledger rows
    causes: dict[int, str] = field(default_factory=dict)  # why steps were rejected
    # While a change is published, each of these chunks may still have this older digest.
    outgoing: dict[Tile, str] = field(default_factory=dict)

    @staticmethod
    def key(slab: int) -> str:
        return f"{schema.RECORDS}/{slab}.json"

    @classmethod
    def parse(cls, data: bytes | None, slab: int) -> "Record":
        """A record that is absent, damaged or another slab's vouches for nothing."""
        try:
            document = json.loads(data or b"")
            if document["slab"] != slab:
                return cls()
            return cls(
                chunks=_by_tile(document["chunks"]),
                size=int(document["size"]),
                seals={int(step): seal for step, seal in document["seals"].items()},
                causes={int(step): cause for step, cause in document["causes"].items()},
                outgoing=_by_tile(document["outgoing"]),
            )
        except (ValueError, KeyError, TypeError, AttributeError):
            return cls()

    def to_json(self, slab: int) -> bytes:
        document = {
            "slab": slab,
            "size": self.size,
            "chunks": {schema.tile_key(tile): value for tile, value in self.chunks.items()},
            "outgoing": {schema.tile_key(tile): value for tile, value in self.outgoing.items()},
            "seals": self.seals,
            "causes": self.causes,
        }
        return json.dumps(document, sort_keys=True, separators=(",", ":")).encode()

    def vouches_for(self, tile: Tile, data: bytes | None) -> bool:
        expected = (self.chunks.get(tile, ""), self.outgoing.get(tile))
        return codec.digest(data) in expected or ("" in expected and is_blank(data))


def _by_tile(digests: dict[str, str]) -> dict[Tile, str]:
    pairs = ((key.partition("/"), value) for key, value in digests.items())
    return {(int(row), int(col)): value for (row, _, col), value in pairs}


@dataclass
class SlabLedger:
    slab: int
    record: Record
    columns: dict[str, NDArray[Any]]
    unreadable: list[str]  # columns whose chunk is damaged or lost, and which read as empty

    @property
    def status(self) -> NDArray[Any]:
        return self.columns["status"]

    def steps_marked(self, status: Status) -> list[int]:
        steps: list[int] = (np.flatnonzero(self.status == status) + self._first_step).tolist()
        return steps

    def rows(self) -> dict[int, Provenance]:
        words = zip(*(self.columns[word].tolist() for word in schema.OPERATION_WORDS), strict=True)
        sources = map(Provenance, self.columns["source_name"], self.columns["source_sha256"], words)
        return dict(zip(steps_of(self.slab), sources, strict=True))

    def stored(self) -> dict[int, Provenance]:
        """The steps that are marked ingested, and that the record vouches for."""
        rows, marked, seals = self.rows(), self.steps_marked(Status.INGESTED), self.record.seals
        return {step: rows[step] for step in marked if seals.get(step) == rows[step].seal(step)}

    def unvouched(self) -> set[int]:
        """The steps that were ingested, but whose row or seal has been lost or changed since."""
        named = np.flatnonzero(self.columns["source_sha256"] != "") + self._first_step
        claimed = {*self.steps_marked(Status.INGESTED), *self.record.seals, *named.tolist()}
        return claimed - self.stored().keys() - set(self.steps_marked(Status.BEING_WRITTEN))

    def mark(self, step: int, status: Status, source: Provenance, cause: str = "") -> None:
        values = (status, source.name, source.sha256, *source.operations)
        for name, value in zip(schema.LEDGER, values, strict=True):
            self.columns[name][step - self._first_step] = value
        self.record.seals.pop(step, None)
        self.record.causes.pop(step, None)
        if status is Status.INGESTED:
            self.record.seals[step] = source.seal(step)
        if cause:
            self.record.causes[step] = cause

    @property
    def _first_step(self) -> int:
        return steps_of(self.slab).start


def read_ledgers(storage: Storage, axis: Axis | None, slabs: Sequence[int]) -> list[SlabLedger]:
    """A slab outside the axis has an empty ledger."""

    def read(slab: int) -> SlabLedger:
        columns, unreadable, absent = {}, [], []
        first_slab = axis.first_slab if axis else slab
        fetch = storage.read if axis and slab in axis.slabs else lambda key: None
        for name, spec in schema.LEDGER.items():
            data = fetch(schema.slab_prefix(name, slab, first_slab))
            if data is None:
                absent.append(name)
            try:
                columns[name] = codec.decode(data, spec)
            except ValueError:
                columns[name] = codec.decode(None, spec)
                unreadable.append(name)
        record = Record.parse(fetch(Record.key(slab)), slab)
        return SlabLedger(slab, record, columns, unreadable + (absent if record.seals else []))

    return storage.map(read, slabs)
