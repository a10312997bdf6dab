"""The one writer of a store. It publishes what workers have staged, and keeps the ledger."""

import copy
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from jmarain_core.errors import StoreError, StoreIOError
from jmarain_core.grid import Tile
from jmarain_core.locations import Location
from jmarain_core.store import codec, schema
from jmarain_core.store.axis import Axis, slab_of, steps_of
from jmarain_core.store.coordinates import array_documents, coordinate_chunks
from jmarain_core.store.journal import Transaction, finish_interrupted
from jmarain_core.store.ledger import Provenance, Record, SlabLedger, read_ledgers
from jmarain_core.store.lock import WriterLock
from jmarain_core.store.schema import Status
from jmarain_core.store.state import read_state, state_document
from jmarain_core.store.storage import Storage


@dataclass
class StagedChunks:
    """A slab's new chunks under `prefix`. They stand in for all that it had."""

    prefix: str
    digests: dict[Tile, str]
    size: int


@dataclass
class SlabChange:
    slab: int
    staged: StagedChunks | None = None
    ingested: dict[int, Provenance] = field(default_factory=dict)
    rejected: dict[int, tuple[str, str]] = field(default_factory=dict)  # file name and cause
    lost: list[int] = field(default_factory=list)  # damaged, and no source was given


class StoreWriter:
    """Holds the lock from `with` to its end. The store comes into being at the first commit."""

    def __init__(self, location: Location) -> None:
        self.storage = Storage(location)
        self._state = read_state(self.storage)  # refuse before anything is written
        # Folders to remove at the end if they are empty, so that a run may leave no trace.
        self._own_folders: list[Path] = []
        if not self.storage.is_remote:
            root = Path(self.storage.location)
            self._own_folders = [root / schema.STAGING, root / schema.LOCKS, root / schema.PRIVATE]
            self._own_folders += [folder for folder in (root, *root.parents) if not folder.exists()]

    @property
    def axis(self) -> Axis | None:
        return self._state.axis

    def __enter__(self) -> Self:
        self._lock = WriterLock(self.storage)
        self._lock.acquire()
        try:
            self.recover()
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(StoreError):  # what is left is cleared by the next writer
            self._clear_staging()
        self._lock.release()
        for folder in self._own_folders:
            with suppress(OSError):
                folder.rmdir()

    def recover(self) -> None:
        """Finish a committed change, and drop any that was not."""
        self._lock.confirm()
        finish_interrupted(self.storage)
        self._state = read_state(self.storage)
        self._clear_staging()

    def ledgers(self, slabs: list[int]) -> list[SlabLedger]:
        return read_ledgers(self.storage, self.axis, slabs)

    def commit(self, changes: list[SlabChange]) -> None:
        """Publish changes to distinct slabs. While the axis moves back, no worker may read."""
        before = self.ledgers([change.slab for change in changes])
        edits = [
            (change, old, new)
            for change, old in zip(changes, before, strict=True)
            if _differs(old, new := _applied(change, old)) or change.staged
        ]
        if not edits:
            return
        steps = [step for change, _, _ in edits for step in (*change.ingested, *change.rejected)]
        axis = self.axis or Axis(slab_of(min(steps)), 0)
        for step in (min(steps), max(steps)) if steps else ():
            axis = axis.including(step)

        transaction = Transaction(self.storage)
        if axis != self.axis:
            self._change_axis(transaction, axis, self.axis)
        opening: dict[str, bytes] = {}
        rows: dict[str, bytes] = {}
        closing: dict[str, bytes] = {}
        for change, old, new in edits:
            keys = {
                name: schema.slab_prefix(name, new.slab, axis.first_slab) for name in new.columns
            }
            rows |= {keys[name]: codec.encode(column) for name, column in new.columns.items()}
            rows[Record.key(new.slab)] = new.record.to_json(new.slab)
            closing[keys["status"]] = rows.pop(keys["status"])
            if change.staged:
                opening[keys["status"]] = _being_written(change, old)
                opening[Record.key(new.slab)] = _in_between(old.record, new.record).to_json(
                    new.slab
                )
        transaction.write(opening)
        for change, _, _ in edits:
            if change.staged:
                self._swap_chunks(transaction, change.slab, change.staged, axis)
        transaction.write(rows)
        transaction.write(closing)  # only now is a step marked ingested
        self._run(transaction, axis)

    def rewrite_coordinates(self) -> None:
        """Put back everything that follows from the axis."""
        if self.axis:
            transaction = Transaction(self.storage)
            self._change_axis(transaction, self.axis, None)
            self._run(transaction, self.axis)

    def _run(self, transaction: Transaction, axis: Axis) -> None:
        transaction.stage()
        self._lock.confirm()
        transaction.commit()
        self._state = replace(self._state, axis=axis)

    def _change_axis(self, transaction: Transaction, axis: Axis, earlier: Axis | None) -> None:
        attrs = self._state.root_attrs
        documents = {key: schema.to_json(value) for key, value in array_documents(axis).items()}
        gate = f"precipitation/{schema.METADATA}"
        if earlier and earlier.first_slab != axis.first_slab:
            transaction.write(
                {
                    schema.STATE_KEY: schema.to_json(state_document(earlier, moving=True)),
                    schema.METADATA: schema.to_json(schema.closed_root_document(attrs)),
                }
            )
            transaction.remove([gate])
            transaction.shift(len(earlier.slabs), by=earlier.first_slab - axis.first_slab)
        opening = {
            gate: documents.pop(gate),
            schema.METADATA: schema.to_json(schema.root_document(axis, attrs)),
        }
        chunks = coordinate_chunks(axis, earlier)
        transaction.write({key: codec.encode(values) for key, values in chunks.items()} | documents)
        transaction.write(opening)
        transaction.write({schema.STATE_KEY: schema.to_json(state_document(axis))})

    def _swap_chunks(
        self, transaction: Transaction, slab: int, staged: StagedChunks, axis: Axis
    ) -> None:
        target = schema.slab_prefix("precipitation", slab, axis.first_slab)
        expected = {schema.tile_key(tile) for tile in staged.digests}
        if set(self.storage.keys(staged.prefix)) != expected:
            raise StoreIOError(
                f"{self.storage.location}: chunks that a worker wrote to {staged.prefix} are not "
                "there. Check that all machines share this storage, and run the same command again."
            )
        transaction.move(staged.prefix, target)
        if self.axis and slab in self.axis.slabs:
            present = self.storage.keys(
                schema.slab_prefix("precipitation", slab, self.axis.first_slab)
            )
            emptied = set(present) - expected
            transaction.remove([f"{target}/{key}" for key in sorted(emptied)])

    def _clear_staging(self) -> None:
        if self.storage.read(schema.JOURNAL_KEY) is None and self.storage.children(schema.STAGING):
            self._lock.confirm()  # else it is another writer's work
            self.storage.remove_tree(schema.STAGING)


def _applied(change: SlabChange, old: SlabLedger) -> SlabLedger:
    new = copy.deepcopy(old)
    for step in change.lost:
        new.mark(step, Status.BEING_WRITTEN, old.rows()[step])
    for step, source in change.ingested.items():
        new.mark(step, Status.INGESTED, source)
    first = steps_of(change.slab).start
    for step, (name, cause) in change.rejected.items():
        # A bad file says nothing about a step that has data, or had.
        is_empty = new.status[step - first] in (Status.ABSENT, Status.REJECTED)
        if is_empty and step not in new.record.seals:
            new.mark(step, Status.REJECTED, Provenance(name, "", (0, 0, 0)), cause)
    if change.staged:
        new.record.chunks, new.record.size = change.staged.digests, change.staged.size
    return new


def _differs(old: SlabLedger, new: SlabLedger) -> bool:
    return old.record != new.record or any(
        (old.columns[name] != new.columns[name]).any() for name in old.columns
    )


def _being_written(change: SlabChange, old: SlabLedger) -> bytes:
    status, first = old.status.copy(), steps_of(change.slab).start
    status[[step - first for step in (*change.ingested, *change.lost)]] = Status.BEING_WRITTEN
    return codec.encode(status)


def _in_between(old: Record, new: Record) -> Record:
    """Keeps the slab's other steps readable while its chunks are swapped one by one."""
    outgoing = {tile: old.chunks.get(tile, "") for tile in old.chunks | new.chunks}
    return replace(old, chunks=new.chunks, outgoing=outgoing)
