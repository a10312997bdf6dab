import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from threading import Barrier

import pytest

from jmarain_core import StoreError, open_store
from jmarain_core.store import lock
from jmarain_core.store.writer import SlabChange, StoreWriter
from tests.support.processes import background
from tests.support.stores import HALF_HOUR, T0, snapshot, write_store

HOLD = """
import os, sys, time
from jmarain_core.store.writer import StoreWriter
with StoreWriter(sys.argv[1]):
    print(os.getpid(), flush=True)  # on Windows, the parent knows only a launcher's
    time.sleep(200)
"""


def add_step(store):
    write_store(store, {T0 + HALF_HOUR: [[2]]})


def test_a_second_writer_is_told_of_the_first_until_that_dies(store):
    write_store(store, {T0: [[1]]})
    with background(sys.executable, "-c", HOLD, store, stdout=subprocess.PIPE) as first:
        pid = int(first.stdout.readline())
        with pytest.raises(StoreError, match=rf"\(process {pid}, since .*\) is writing"):
            add_step(store)
    (left,) = store.glob("_jmarain/locks/*.json")
    left.with_suffix(".json.partial").touch()  # as if it was killed while renewing
    add_step(store)
    assert not list(store.glob("_jmarain/locks/*"))


def test_another_machines_lock_holds_until_its_lease_ends(store):
    write_store(store, {T0: [[1]]})
    path = store / "_jmarain/locks/theirs.json"
    path.parent.mkdir()
    owner = {"user": "user", "host": "other", "machine": "other", "pid": 1, "since": "noon"}
    path.write_text(json.dumps(owner))
    with pytest.raises(StoreError, match="user@other"):
        add_step(store)
    os.utime(path, (time.time() - 61,) * 2)
    add_step(store)
    assert not path.exists()


def test_a_step_of_the_clock_does_not_make_a_live_writer_look_dead(store):
    write_store(store, {T0: [[1]]})
    with StoreWriter(store):
        (path,) = store.glob("_jmarain/locks/*.json")
        owner = json.loads(path.read_text())
        path.write_text(json.dumps(owner | {"started": owner["started"] - 3600}))
        with pytest.raises(StoreError, match="is writing"):
            add_step(store)


@pytest.mark.parametrize("is_renewed", [False, True])
def test_a_lock_from_the_future_holds_only_while_it_is_renewed(store, monkeypatch, is_renewed):
    write_store(store, {T0: [[1]]})
    path = store / "_jmarain/locks/theirs.json"
    path.parent.mkdir()
    owner = {"user": "user", "host": "other", "machine": "other", "pid": 1, "since": "noon"}
    path.write_text(json.dumps(owner))
    os.utime(path, (time.time() + 86400,) * 2)

    def pass_time(seconds):
        if is_renewed:
            os.utime(path, (path.stat().st_mtime + seconds,) * 2)

    monkeypatch.setattr(lock.time, "sleep", pass_time)
    with pytest.raises(StoreError, match="user@other") if is_renewed else nullcontext():
        add_step(store)
    assert path.exists() == is_renewed


def test_a_live_writer_renews_its_lease(store, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.3)
    with StoreWriter(store):
        (path,) = store.glob("_jmarain/locks/*.json")
        os.utime(path, (0, 0))
        deadline = time.monotonic() + 30
        while path.stat().st_mtime == 0 and time.monotonic() < deadline:
            time.sleep(0.02)
        assert path.stat().st_mtime > 0


def test_a_writer_that_was_taken_for_dead_commits_nothing(store):
    write_store(store, {T0: [[1]]})
    with StoreWriter(store) as writer:
        step = writer.axis.steps[0]
        next(store.glob("_jmarain/locks/*.json")).unlink()
        add_step(store)
        with pytest.raises(StoreError, match="another writer took over"):
            writer.commit([SlabChange(writer.axis.first_slab, rejected={step: ("name", "cause")})])
    assert open_store(store).status.values[0] == 0


def test_of_writers_that_start_together_no_two_get_in(store):
    write_store(store, {T0: [[1]]})
    start, end = Barrier(4), Barrier(4)

    def attempt(_):
        start.wait()
        try:
            with StoreWriter(store):
                end.wait()
            return True
        except StoreError:
            end.wait()
            return False

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(attempt, range(4))) <= 1


@pytest.mark.parametrize("holds", ["files", "another zarr", "a file", "a newer store"])
def test_a_path_that_holds_something_else_is_refused_untouched(tmp_path, store, holds):
    cause = "not a jmarain store"
    if holds == "a newer store":
        root = write_store(store, {T0: [[1]]}) / "zarr.json"
        root.write_text(root.read_text().replace('format_version": 1', 'format_version": 2'))
        cause = "format 2.*Upgrade"
    elif holds == "a file":
        store.write_text("thesis")
        cause = "choose another path"
    else:
        store.mkdir()
        name = "thesis.txt" if holds == "files" else "zarr.json"
        (store / name).write_text('{"zarr_format": 3, "node_type": "group", "attributes": {}}')
    before = snapshot(tmp_path), sorted(tmp_path.rglob("*"))
    for attempt in (add_step, open_store):
        with pytest.raises(StoreError, match=cause):
            attempt(store)
    assert (snapshot(tmp_path), sorted(tmp_path.rglob("*"))) == before
