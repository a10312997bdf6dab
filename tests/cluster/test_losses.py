"""Workers that fail, fall silent or die, on a cluster of this module's own."""

import json
import os
import threading
from contextlib import closing

import cloudpickle
import dask
import psutil
import pytest

from jmarain_core.cluster import checks, connection
from jmarain_core.cluster.computing import computing
from jmarain_core.cluster.slabs import DaskWorkers
from jmarain_core.errors import ClusterError, SourceIOError, StoreError
from jmarain_core.ingest.workers import SlabTask
from jmarain_core.language import message_of, say, translate
from jmarain_core.settings import load_settings
from jmarain_core.sources.extents import Spool
from jmarain_core.store.storage import Storage
from tests.support.processes import dask_cluster
from tests.support.stores import T0, write_store

pytestmark = pytest.mark.xdist_group("cluster")


def failure_of(address, kind, tmp_path):
    """What reaches the coordinator of an error with a cause and a field that cannot be pickled."""

    def fail():
        error = kind(say("There are no files."))
        error.held = threading.Lock()
        raise error from RuntimeError(threading.Lock())

    task = SlabTask(Storage(tmp_path), 0, 0, [])
    with (
        closing(DaskWorkers(load_settings(scheduler=address))) as workers,
        closing(Spool()) as spool,
    ):
        try:
            list(workers.run(Sent(cloudpickle.dumps(fail)), [task], spool))
        except Exception as error:
            return error
    raise AssertionError("it did not fail")


class Sent:
    """Unpickles as a slab's function, on a worker that cannot import the tests."""

    __name__ = "fail"

    def __init__(self, code):
        self.code = code

    def __reduce__(self):
        return eval, (f"lambda *_: __import__('pickle').loads({self.code!r})()",)


@pytest.mark.parametrize("kind", [StoreError, SourceIOError, PermissionError])
def test_a_workers_error_keeps_its_class_and_its_message(cluster, kind, tmp_path):
    error = failure_of(cluster, kind, tmp_path)
    assert (type(error), str(error)) == (kind, "There are no files.")
    assert not translate(message_of(error), "ja").isascii()
    assert "RuntimeError" in error.__notes__[0]


def test_any_other_error_becomes_a_line_of_ours(cluster, tmp_path):
    error = failure_of(cluster, ZeroDivisionError, tmp_path)
    assert isinstance(error, ClusterError)
    assert str(error).startswith("A worker failed with ZeroDivisionError: There are no files. Run")


@pytest.mark.slow
def test_a_silent_worker_is_named_and_a_question_ends_without_workers(
    run, store, tmp_path, monkeypatch
):
    from distributed import Client

    write_store(store, {T0: [[1]]})
    with dask_cluster(tmp_path) as address:
        with Client(address, set_as_default=False) as client:
            ((name, pid),) = client.run(os.getpid).items()
        worker = psutil.Process(pid)
        assert json.loads(run("verify", store, "--scheduler", address, "--json").stdout)["intact"]

        worker.suspend()
        with monkeypatch.context() as patch:
            patch.setattr(checks, "ANSWER_SECONDS", 1)
            result = run("verify", store, "--scheduler", address)
        worker.resume()
        assert result.exit_code == 1
        assert f"{name} does not answer" in result.stderr
        assert "Install" not in result.stderr

        def ask():
            with computing(load_settings(scheduler=address), store):
                monkeypatch.setattr(connection, "WAIT_FOR_WORKERS_SECONDS", 1)
                for process in (worker.parent(), worker):  # first the nanny, which would restart it
                    process.kill()
                dask.delayed(sum)([1, 2]).compute()

        with pytest.raises(ClusterError, match="lost all its workers"):
            ask()
    assert dask.delayed(sum)([1, 2]).compute() == 3
