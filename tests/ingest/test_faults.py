"""Stop an ingest at each of its writes in turn. Nothing may be lost, and a rerun must finish."""

import errno
import os
import shutil
from datetime import UTC

import pytest
import zarr

from jmarain_core import StoreError
from jmarain_core.errors import TransientError
from jmarain_core.ingest.run import Ingest
from jmarain_core.settings import load_settings
from jmarain_core.store import lock, storage
from jmarain_core.store.axis import slab_of, steps_of
from jmarain_core.store.reader import StoreReader
from jmarain_core.store.state import read_state
from jmarain_core.store.writer import StoreWriter
from jmarain_core.times import step_at_or_before, time_of
from tests.support.stores import (
    HALF_HOUR,
    T0,
    WEEK,
    InProcess,
    ingest,
    snapshot,
    write_files,
    write_store,
)

ONE_CELL = (1598, 1300)
OLD = {T0: 10, T0 + HALF_HOUR: 20, T0 + WEEK: 30}
# An earlier week, a replacement, a gap filled and a later step.
NEW = {T0 - WEEK: 40, T0 + HALF_HOUR: 50, T0 - HALF_HOUR: 60, T0 + WEEK + HALF_HOUR: 70}


class Killed(BaseException):
    pass


def patches(values):
    return {time: [[value]] for time, value in values.items()}


class Saboteur:
    """Counts changes to a store's folder, and fails those that `fault` returns an error for."""

    def __init__(self, monkeypatch):
        self.count, self.fault = 0, lambda number, kind: None
        for kind in ("write", "move", "remove", "remove_tree"):
            monkeypatch.setattr(storage._Folder, kind, self._wrapped(kind))
        monkeypatch.setattr(storage, "RETRY_DELAYS", ())
        monkeypatch.setattr(os, "fsync", lambda descriptor: None)
        # The killed writer's process is this one, so its lock would look alive.
        monkeypatch.setattr(lock, "_is_running", lambda owner: False)

    def _wrapped(self, kind):
        original = getattr(storage._Folder, kind)

        def change(folder, key, *rest):
            self.count += 1
            if error := self.fault(self.count, kind):
                if kind == "write":  # half of it reached the disk
                    folder._prepare(key + storage.PARTIAL).write_bytes(rest[0][: len(rest[0]) // 2])
                raise error
            return original(folder, key, *rest)

        return change

    def arm(self, fault=lambda number, kind: None):
        self.count, self.fault = 0, fault


@pytest.fixture
def scene(tmp_path, monkeypatch):
    """Yields, for chosen writes of a run, the write's number and a fresh store to run on."""
    saboteur = Saboteur(monkeypatch)

    def rehearse(old, every, offset=0):
        new = NEW if old else dict([min(NEW.items())])
        write_files(tmp_path / "disc", patches(new))
        if old:
            write_store(tmp_path / "old", patches(old))
        write_store(tmp_path / "clean", patches(old | new))
        store = tmp_path / "store"

        def reset():
            shutil.rmtree(store, ignore_errors=True)
            if old:
                shutil.copytree(tmp_path / "old", store)
            saboteur.arm()

        reset()
        ingest(tmp_path / "disc", store, replace=True)
        assert saboteur.count > 50
        for number in range(1 + offset, saboteur.count + 1, every):
            reset()
            yield number, store
            saboteur.arm()
            ingest(tmp_path / "disc", store, replace=True)
            for torn in store.glob("_jmarain/locks/*.partial"):  # these lapse with the lease
                torn.unlink()
            assert snapshot(store) == snapshot(tmp_path / "clean"), f"after a fault at {number}"

    return saboteur, tmp_path / "disc", rehearse


def as_zarr_reads(store):
    """{time: value} of the steps marked ingested, or None if Zarr readers are kept out."""
    try:
        group = zarr.open_group(store, mode="r")
        rain, status, minutes = group["precipitation"], group["status"][:], group["time"][:]
    except (TypeError, ValueError, FileNotFoundError):
        return None
    values = rain[:, *ONE_CELL]
    return {
        time_of(minutes[i] // 30).astimezone(UTC): values[i] for i in (status == 1).nonzero()[0]
    }


def assert_nothing_wrong_or_lost(store, old, saboteur):
    saboteur.arm()
    seen = as_zarr_reads(store)
    for time, value in (seen or {}).items():
        assert value in (old.get(time), NEW.get(time)), f"{time} holds another step's value"
    if old and seen is None:
        with pytest.raises(StoreError, match="being moved"):
            StoreReader(store)
    elif old:
        assert old.keys() - NEW.keys() <= seen.keys()
        if not read_state(storage.Storage(store)).moving:
            step = step_at_or_before(T0)
            tile = StoreReader(store).read_tile(slab_of(step), (9, 8))
            assert tile[steps_of(slab_of(step)).index(step), 158, 20] == OLD[T0]
    if (store / "_jmarain/journal.json").exists():
        with StoreWriter(store):  # recovery needs no source file
            pass
        assert old.keys() <= as_zarr_reads(store).keys()


@pytest.mark.parametrize("share", range(2))
@pytest.mark.parametrize("old", [{}, OLD], ids=["new store", "old store"])
def test_a_kill_at_every_write(scene, old, share):
    saboteur, disc, rehearse = scene
    for at, store in rehearse(old, every=2, offset=share):
        saboteur.arm(lambda number, kind, at=at: number >= at and Killed())
        with pytest.raises(Killed):
            ingest(disc, store, replace=True)
        assert_nothing_wrong_or_lost(store, old, saboteur)


def test_a_disk_that_fills_up(scene):
    saboteur, disc, rehearse = scene
    full, messages = OSError(errno.ENOSPC, "No space left on device"), []
    for at, store in rehearse(OLD, every=11):
        saboteur.arm(lambda number, kind, at=at: number >= at and kind == "write" and full)
        try:
            ingest(disc, store, replace=True)
        except StoreError as error:
            messages.append(str(error))
        assert_nothing_wrong_or_lost(store, OLD, saboteur)
    assert len(messages) > 10
    assert all("No space left on device. Free some space" in text for text in messages)


def test_a_stage_that_met_a_passing_fault_can_be_called_again(scene):
    saboteur, disc, rehearse = scene
    for at, store in rehearse(OLD, every=11, offset=2):
        saboteur.arm(lambda number, kind, at=at: number == at and OSError(errno.EIO, "I/O error"))
        options = {"settings": load_settings(), "workers": InProcess(), "replace": True}
        with Ingest([disc], store, **options) as run:
            for stage in (run.discover, run.plan, run.write, run.finish):
                try:
                    report = stage()
                except TransientError:
                    report = stage()
        assert report["ingested"] + report["unchanged"] == len(NEW)
        assert as_zarr_reads(store) == OLD | NEW
