"""The one writer of a store. It publishes what workers have staged, and keeps the ledger."""

import copy
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from jmarain_core.errors import StoreError, StoreIOError
from jmarain_core.grid import Tile
from jmarain_core.language import say
from jmarain_core.locations import Location
from jmarain_core.store import actions, codec, journal, schema
from jmarain_core.store.actions import Action
from jmarain_core.store.axis import Axis, slab_of, steps_of
from jmarain_core.store.blanks import rain_under
from jmarain_core.store.coordinates import array_documents
from jmarain_core.store.fence import TakenOverError, fence_for
from jmarain_core.store.ledger import Provenance, Record, SlabLedger, read_ledgers
from jmarain_core.store.lock import WriterLock
from jmarain_core.store.mending import mend
from jmarain_core.store.moving import announce_move
from jmarain_core.store.schema import Status
from jmarain_core.store.state import has_unfinished_change, read_state, state_document
from jmarain_core.store.storage import Storage


@dataclass
class StagedChunks:
    """A slab's new chunks under `prefix`. They stand in for all that it had."""

    prefix: str
    digests: dict[Tile, str]
    size: int
    kept: set[int] = field(default_factory=set)  # the slab's other steps, whose rain they hold too


@dataclass
class SlabChange:
    slab: int
    staged: StagedChunks | None = None
    ingested: dict[int, Provenance] = field(default_factory=dict)
    rejected: dict[int, tuple[str, str]] = field(default_factory=dict)  # file name and cause
    lost: list[int] = field(default_factory=list)  # damaged, and no source was given


class StoreWriter:
    """Holds the lock and the fence from `with` to its end. The first commit makes the store."""

    def __init__(self, location: Location, reserved_step: int | None = None) -> None:
        self.storage = Storage(location, doubting=True)
        self._state = read_state(self.storage)  # refuse before anything is written
        self._reserved = [] if reserved_step is None else [slab_of(reserved_step)]
        self._fence = fence_for(self.storage)
        # Workers add to this name, so one that outlives its run writes where nothing is published.
        self.staging = f"{schema.STAGING}/{self._fence.token}"
        # Folders to remove at the end if they are empty, so that a run may leave no trace.
        self._own_folders: list[Path] = []
        self._staging_folders: list[Path] = []  # only for the holder of the lock to remove
        if not self.storage.is_remote:
            root = Path(self.storage.location)
            self._staging_folders = [root / schema.STAGING]
            self._own_folders = [root / schema.LOCKS, root / schema.PRIVATE]
            self._own_folders += [folder for folder in (root, *root.parents) if not folder.exists()]

    @property
    def axis(self) -> Axis | None:
        return self._state.axis

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.callback(_remove_folders, self._own_folders)
            lock = WriterLock(self.storage)
            lock.acquire()
            stack.callback(lock.release)
            stack.callback(_remove_folders, self._staging_folders)
            stack.callback(self._fence.release)
            self._fence.take()
            self.recover()
            self._holding = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        with self._holding:
            try:
                self._clear_staging()
            except TakenOverError:
                if isinstance(error, StoreError):  # it met its successor's work, not damage
                    raise
            except StoreError:
                pass  # what is left is cleared by the next writer

    def recover(self) -> None:
        """Finish a committed change, and drop any that was not."""
        journal.finish_interrupted(self._fence)
        self._state = read_state(self.storage)
        if self._state.moving:
            raise StoreError(
                say(
                    "{store}: its time axis was being moved, and {key}, which says how far, is "
                    "missing. Check the storage, or restore a backup.",
                    store=self.storage.location,
                    key=schema.CHANGE_KEY,
                )
            )
        journal.discard_leftovers(self._fence)
        if self._state.is_lost and self.axis:
            self._fence.write({schema.STATE_KEY: schema.to_json(state_document(self.axis))})
        self._clear_staging()

    def ledgers(self, slabs: list[int]) -> list[SlabLedger]:
        """Read them, and mend what their records can."""
        ledgers = read_ledgers(self.storage, self.axis, slabs)
        mends: dict[str, bytes] = {}
        for ledger in ledgers:
            mends |= mend(self.storage, ledger, self.axis.first_slab) if self.axis else {}
        if not mends:
            return ledgers
        journal.commit(self._fence, [actions.write(mends)])
        return read_ledgers(self.storage, self.axis, slabs)

    def reserve(self) -> None:
        """Start the axis as early as was asked for, if there is a store. No worker may read."""
        if self.axis:
            self._make_room(min([self.axis.first_slab, *self._reserved]))

    def axis_with(self, steps: list[int]) -> Axis | None:
        """The axis once these steps are ingested. One that moves anyway takes the reserve too."""
        if self.axis and all(step >= self.axis.steps.start for step in steps):
            return _including(self.axis, steps)
        if not steps:
            return None
        first_slab = min([slab_of(min(steps)), *self._reserved])
        return _including(self.axis or Axis(first_slab, 0), [steps_of(first_slab).start, *steps])

    def commit(self, changes: list[SlabChange]) -> None:
        """Publish changes to distinct slabs. While the axis moves back, no worker may read."""
        axis = self.axis_with([step for change in changes for step in change.ingested])
        if axis is None:
            return  # rejections alone make no store
        self._make_room(axis.first_slab)
        axis = _including(axis, [step for change in changes for step in change.rejected])
        ledgers = self.ledgers([change.slab for change in changes])
        edits = [
            (change, old, new)
            for change, old in zip(changes, ledgers, strict=True)
            if _differs(old, new := _applied(change, old)) or change.staged
        ]
        if edits:
            growth = self._set_axis(axis, self.axis) if axis != self.axis else []
            self._run([*growth, *self._publication(edits, axis)], axis)

    def rewrite_coordinates(self) -> None:
        """Put back everything that follows from the axis."""
        if self.axis:
            self._run(self._set_axis(self.axis, None), self.axis)

    def _run(self, change: list[Action], axis: Axis) -> None:
        journal.commit(self._fence, change)
        self._state = replace(self._state, axis=axis)

    def _make_room(self, first_slab: int) -> None:
        earlier = self.axis
        if earlier is None or first_slab == earlier.first_slab:
            return
        axis, by = earlier.including(steps_of(first_slab).start), earlier.first_slab - first_slab
        announce_move(self.storage, self.ledgers(list(earlier.slabs)), axis)
        closing = {
            schema.STATE_KEY: state_document(earlier, moving=True),
            schema.METADATA: schema.closed_root_document(self._state.root_attrs),
            schema.RAIN_METADATA: schema.CLOSED_ARRAY_DOCUMENT,
        }
        shift = actions.shift(earlier, by, len(axis.slabs) - 1)
        self._run([_write_documents(closing), shift, *self._set_axis(axis, None)], axis)

    def _set_axis(self, axis: Axis, earlier: Axis | None) -> list[Action]:
        documents = array_documents(axis)
        opening = {
            schema.RAIN_METADATA: documents.pop(schema.RAIN_METADATA),
            schema.METADATA: schema.root_document(axis, self._state.root_attrs),
        }
        return [
            actions.coordinates(axis, earlier),
            *map(_write_documents, (documents, opening, {schema.STATE_KEY: state_document(axis)})),
        ]

    def _publication(
        self, edits: list[tuple[SlabChange, SlabLedger, SlabLedger]], axis: Axis
    ) -> list[Action]:
        """A step is unmarked before its chunks are swapped, and marked only when all is there."""
        stages: list[dict[str, bytes]] = [{}, {}, {}, {}, {}]
        unmarking, between, rows, records, marking = stages
        swaps: list[Action] = []
        for change, old, new in edits:
            record = Record.key(new.slab)
            for name, column in new.columns.items():
                key = schema.slab_prefix(name, new.slab, axis.first_slab)
                (marking if name == "status" else rows)[key] = codec.encode(column)
            records[record] = new.record.to_json(new.slab)
            if change.staged:
                status = schema.slab_prefix("status", new.slab, axis.first_slab)
                unmarking[status] = _being_written(change, old)
                between[record] = _in_between(change, old.record, new.record).to_json(new.slab)
                swaps += self._swap_chunks(old, change.staged, axis)
        writes = list(map(actions.write, stages))
        return [*writes[:2], *swaps, *writes[2:]]

    def _swap_chunks(self, old: SlabLedger, staged: StagedChunks, axis: Axis) -> list[Action]:
        if not staged.kept <= old.stored().keys():
            raise StoreIOError(
                say(
                    "{store}: steps that were there a moment ago are not in {key} or its ledger. "
                    "Check the storage, and run the same command again.",
                    store=self.storage.location,
                    key=Record.key(old.slab),
                )
            )
        target = schema.slab_prefix("precipitation", old.slab, axis.first_slab)
        digests = {schema.tile_key(tile): digest for tile, digest in staged.digests.items()}
        if not digests.keys() <= set(self.storage.keys(staged.prefix)):
            raise StoreIOError(
                say(
                    "{store}: chunks that a worker wrote to {prefix} are not there. Check that all "
                    "machines share this storage, and run the same command again.",
                    store=self.storage.location,
                    prefix=staged.prefix,
                )
            )
        recorded = set(map(schema.tile_key, old.record.chunks))
        emptied = {*recorded, *rain_under(self.storage, target, besides={*recorded, *digests})}
        return [
            actions.publish(staged.prefix, target, digests),
            actions.blank([f"{target}/{key}" for key in emptied - digests.keys()]),
        ]

    def _clear_staging(self) -> None:
        names = self.storage.children(schema.STAGING)
        unneeded = [] if has_unfinished_change(self.storage) else names
        own = [name for name in unneeded if name.startswith(self._fence.token)]
        for name in own:
            self.storage.remove_tree(f"{schema.STAGING}/{name}")
        self._fence.confirm()  # else the others are a successor's
        for name in set(unneeded) - set(own):
            self.storage.remove_tree(f"{schema.STAGING}/{name}")


def _remove_folders(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _write_documents(documents: dict[str, dict[str, Any]]) -> Action:
    return actions.write({key: schema.to_json(value) for key, value in documents.items()})


def _including(axis: Axis, steps: list[int]) -> Axis:
    return axis.including(min(steps)).including(max(steps)) if steps else axis


def _applied(change: SlabChange, old: SlabLedger) -> SlabLedger:
    new = copy.deepcopy(old)
    for step in change.lost:
        new.mark(step, Status.BEING_WRITTEN, old.rows()[step])
    for step, source in change.ingested.items():
        new.mark(step, Status.INGESTED, source)
    first = steps_of(change.slab).start
    # Writing a damaged ledger back would hide the damage.
    is_sound = change.staged or not (old.unreadable or old.unvouched())
    for step, (name, cause) in change.rejected.items() if is_sound else ():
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


def _in_between(change: SlabChange, old: Record, new: Record) -> Record:
    """Keeps the slab's other steps readable while its chunks are swapped one by one."""
    outgoing = {tile: old.chunks.get(tile, "") for tile in old.chunks | new.chunks}
    seals = {step: old.seals[step] for step in old.seals.keys() - {*change.ingested, *change.lost}}
    return replace(old, chunks=new.chunks, seals=seals, outgoing=outgoing)
