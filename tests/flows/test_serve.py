"""One `jmarain serve`, through a sleep, a restart of its server, and its own."""

import os
import signal
import sys
from contextlib import contextmanager
from datetime import UTC, datetime

import httpx
import psutil
import pytest

from jmarain_core.store.writer import StoreWriter
from tests.support.prefect_server import Server
from tests.support.processes import (
    JMARAIN,
    background,
    free_port,
    is_listening,
    kill_tree,
    module,
    wait_until,
)
from tests.support.stores import T0, contents, write_files, write_store

pytestmark = [
    pytest.mark.xdist_group("prefect"),
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="sends signals"),
]


@contextmanager
def serving(server, folder, *words):
    log = folder / "log"
    env = server.env | {"JMARAIN_WORKERS": "1", "PYTHONUNBUFFERED": "1"}
    with (
        log.open("w") as file,
        background(*JMARAIN, "serve", *words, env=env, cwd=folder, stdout=file, stderr=file) as job,
    ):
        wait_until(lambda: "being served" in log.read_text())
        yield job, log


def test_of_the_runs_that_fell_due_in_a_sleep_one_is_run(server, store, tmp_path):
    write_store(store, {T0: [[1]]})
    write_files(tmp_path, {T0: [[1]]})

    def due():
        now = datetime.now(UTC).isoformat()
        late = {"expected_start_time": {"before_": now}, "state": {"type": {"any_": ["SCHEDULED"]}}}
        runs = server.search("flow_runs", flow_runs=late, sort="EXPECTED_START_TIME_ASC")
        return runs if len(runs) >= 10 else None

    schedule = ["--source", "DATA", "--store", store, "--every", 1 / 60]
    with serving(server, tmp_path, *schedule) as (serve, _):
        psutil.Process(serve.pid).suspend()
        first, *others = wait_until(due)
        users = server.start("ingest/jmarain-scheduled")  # the same in all but who asked
        psutil.Process(serve.pid).resume()
        assert all(server.reaches(run, "Cancelled")["run_count"] == 0 for run in others)
        server.reaches(first, "Completed")
        server.reaches(users, "Completed")
    server.clear()


def test_serve_and_its_run_outlast_a_restart_of_the_server(store, tmp_path):
    port = free_port()
    own = Server(f"http://127.0.0.1:{port}/api")
    write_files(tmp_path, {T0: [[1]]})

    @contextmanager
    def running():
        start = module("prefect", "server", "start", "--host", "127.0.0.1", "--port", port)
        env = {"PREFECT_HOME": str(tmp_path), "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2"}
        with background(*start, "--no-ui", env=os.environ | env) as process:
            wait_until(lambda: is_listening(port) and httpx.get(f"{own.url}/health").is_success)
            yield process

    def held_run():
        run = own.start("ingest/jmarain", sources="DATA", store=store)
        wait_until(lambda: "this run's turn" in own.log_of(run))
        return run

    with running() as first, serving(own, tmp_path) as (serve, log), StoreWriter(store):
        run = held_run()
        kill_tree(first)
        wait_until(lambda: "Waiting for it to come back" in log.read_text())
        with running():
            wait_until(lambda: "answers again" in log.read_text())
            assert own.reaches(run, "Running")
            own.press("Cancel", run)
            own.reaches(run, "Cancelled")

            run = held_run()
            serve.send_signal(signal.SIGTERM)
            assert serve.wait(120) == 0
            own.reaches(run, "Cancelled")
            said = log.read_text()
            assert all(deployment["paused"] for deployment in own.search("deployments"))
    assert said.count("Waiting for it to come back") == 1
    assert "Traceback" not in said


def test_a_schedule_goes_on_after_serve_is_started_again(server, store, tmp_path):
    schedule = ["--source", "DATA", "--store", store, "--every"]
    with serving(server, tmp_path, *schedule, 600) as (serve, _):
        wait_until(lambda: all(d["status"] == "READY" for d in server.search("deployments")))
        serve.send_signal(signal.SIGINT)
        assert serve.wait(120) == 0
    assert all(deployment["paused"] for deployment in server.search("deployments"))
    write_files(tmp_path, {T0: [[1]]})
    with serving(server, tmp_path, *schedule, 0.1):
        wait_until(lambda: "Completed" in [run["state_name"] for run in server.runs_on(store)])
    assert list(contents(store)) == [T0]
