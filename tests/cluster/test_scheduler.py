"""Separate `dask scheduler` and `dask worker` processes."""

import os
import shutil
import tarfile
from contextlib import closing
from pathlib import Path

import psutil
import pytest

import jmarain_core
from jmarain_core.cluster import connection
from jmarain_core.cluster.slabs import DaskWorkers
from jmarain_core.ingest.workers import SlabTask
from jmarain_core.settings import load_settings
from jmarain_core.store.storage import Storage
from tests.support.processes import dask_cluster, free_port, wait_until
from tests.support.stores import T0, WEEK, as_lists, contents, patch_for, write_files

pytestmark = pytest.mark.xdist_group("cluster")
PATCHES = {T0 + week * WEEK: patch_for(week) for week in range(4)}


@pytest.fixture
def ingest_on(run):
    return lambda address, source, store: run(
        "ingest", source, "--store", store, "--scheduler", address, "--direct"
    )


def test_a_cluster_ingests_files_and_a_stream_that_only_this_machine_has_read(
    ingest_on, cluster, store, tmp_path
):
    with tarfile.open(tmp_path / "rest.tgz", "w:gz") as archive:
        for path in write_files(tmp_path / "disc", PATCHES)[:2]:
            archive.add(path, path.name)
            path.unlink()
    for source in ("disc", "rest.tgz"):
        assert ingest_on(cluster, tmp_path / source, store).exit_code == 0
    assert contents(store) == as_lists(PATCHES)


def test_a_cluster_writes_to_s3_with_its_own_credentials(ingest_on, cluster, s3_bucket, tmp_path):
    write_files(tmp_path, {T0: PATCHES[T0]})
    result = ingest_on(cluster, tmp_path / "DATA", f"{s3_bucket}/rain.zarr")
    assert contents(f"{s3_bucket}/rain.zarr") == as_lists({T0: PATCHES[T0]})
    assert os.environ["AWS_SECRET_ACCESS_KEY"] not in result.output


@pytest.mark.skipif(not Path("/proc/self/cwd").exists(), reason="needs Linux's /proc")
@pytest.mark.parametrize("unseen", ["source", "store"])
def test_workers_that_cannot_see_a_path_are_reported(
    ingest_on, cluster, tmp_path, monkeypatch, unseen
):
    write_files(tmp_path / "source", PATCHES)
    monkeypatch.chdir(tmp_path)
    # This path leads each process to its own working folder, as a mount would on other machines.
    paths = {
        name: Path("/proc/self/cwd" if name == unseen else tmp_path, name)
        for name in ("source", "store")
    }
    result = ingest_on(cluster, paths["source"], paths["store"])
    assert result.exit_code == 1
    assert result.stderr.count(f"cannot see the {unseen}") == 2
    assert os.listdir() == ["source"]


def test_a_worker_with_another_version_is_reported(ingest_on, store, tmp_path):
    other = shutil.copytree(Path(jmarain_core.__file__).parent, tmp_path / "other/jmarain_core")
    with open(other / "__init__.py", "a") as file:
        file.write("__version__ = '0.0.1'\n")
    write_files(tmp_path, PATCHES)
    with dask_cluster(tmp_path, env=os.environ | {"PYTHONPATH": str(other.parent)}) as address:
        result = ingest_on(address, tmp_path / "DATA", store)
    assert result.exit_code == 1
    assert "runs jmarain 0.0.1" in result.stderr
    assert not store.exists()


def test_no_scheduler_is_a_message(ingest_on, store, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.2)
    write_files(tmp_path, PATCHES)
    result = ingest_on(f"tcp://127.0.0.1:{free_port()}", tmp_path / "DATA", store)
    assert (result.exit_code, store.exists()) == (1, False)
    assert "no dask scheduler answers" in result.stderr


@pytest.mark.parametrize(("available_gib", "workers"), [(0.5, 1), (4, 4), (20, 16)])
def test_the_default_number_of_workers_respects_memory(monkeypatch, available_gib, workers):
    memory = psutil.virtual_memory()._replace(available=int(available_gib * 2**30))
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    monkeypatch.setattr("dask.system.CPU_COUNT", 16)
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", 2**40)
    assert connection.default_workers() == workers


def test_workers_go_on_while_the_caller_is_busy(cluster, tmp_path):
    class Touch:
        __name__ = "touch"

        def __reduce__(self):  # the workers cannot import the tests
            return eval, ("lambda task, _: task.storage.write(str(task.slab), b'') or task.slab",)

    tasks = [SlabTask(Storage(tmp_path), slab, 0, []) for slab in range(40)]
    with closing(DaskWorkers(load_settings(scheduler=cluster))) as workers:
        batches = workers.run(Touch(), tasks, None)
        first = next(batches)
        wait_until(lambda: len(os.listdir(tmp_path)) >= len(first) + 4)
        assert first + [slab for batch in batches for slab in batch] == list(range(40))
