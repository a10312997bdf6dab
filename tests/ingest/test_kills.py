"""The real command and real signals."""

import random
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

from jmarain_core.store.writer import StoreWriter
from tests.support.processes import JMARAIN, background, kill_tree, wait_until
from tests.support.stores import (
    HALF_HOUR,
    T0,
    WEEK,
    as_lists,
    contents,
    ingest,
    patch_for,
    snapshot,
    write_files,
    write_store,
)

OLD = {T0 + week * WEEK: patch_for(week) for week in range(3)}
NEW = {T0 + week * WEEK + HALF_HOUR: patch_for(week + 50) for week in range(-3, 11)}


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kills")
    write_files(folder / "disc", NEW)
    write_store(folder / "old", OLD)
    write_store(folder / "clean", OLD | NEW)
    return folder


def running(scene, store, **options):
    command = [*JMARAIN, "ingest", scene / "disc", "--store", store, "--direct", "--workers", 1]
    return background(*command, **options)


def wait_for_work(store, process):
    """Until a worker has begun to stage chunks."""
    stale = set(store.glob("_jmarain/staging/*"))
    wait_until(lambda: set(store.glob("_jmarain/staging/*")) - stale or process.poll() is not None)


def workers_of(process):
    children = psutil.Process(process.pid).children(recursive=True)
    return [child for child in children if "spawn_main" in " ".join(child.cmdline())]


def wait_for_a_workers_imports(store, process):
    wait_until(lambda: any(worker.cpu_times().user > 0.1 for worker in workers_of(process)))


@pytest.mark.slow
def test_sigkills_at_random_moments_lose_nothing(scene, store):
    shutil.copytree(scene / "old", store)
    rng, everything, kept, killed = random.Random(3), as_lists(OLD | NEW), OLD.keys(), 0
    for _ in range(4):
        with running(scene, store) as process:
            wait_for_work(store, process)
            time.sleep(rng.uniform(0, 0.3))
            killed += process.poll() is None
            kill_tree(process)
        with StoreWriter(store):  # past the dead writer's lock, and through its journal
            held = contents(store)
        assert kept <= held.keys()
        assert held == {time: everything[time] for time in held}
        kept = held.keys()
    assert killed
    ingest(scene / "disc", store)
    assert snapshot(store) == snapshot(scene / "clean")


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT to a process group")
@pytest.mark.parametrize("wait", [wait_for_work, wait_for_a_workers_imports])
def test_ctrl_c_ends_with_a_word_and_leaves_nothing_behind(scene, store, wait):
    shutil.copytree(scene / "old", store)
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with running(scene, store, **options) as process:
        wait(store, process)
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]
        for member in family:
            member.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 1
    assert errors.strip().startswith("Error: Stopped."), errors
    assert not list(store.glob("_jmarain/locks/*"))
    ingest(scene / "disc", store)
    assert snapshot(store) == snapshot(scene / "clean")


def test_a_lost_worker_is_replaced_and_the_run_finishes(scene, store):
    shutil.copytree(scene / "old", store)
    with running(scene, store) as process:
        wait_for_work(store, process)
        (worker,) = workers_of(process)
        worker.kill()
        assert process.wait(120) == 0
    assert snapshot(store) == snapshot(scene / "clean")
