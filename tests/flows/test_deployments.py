"""Against a real `prefect server start`."""

import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import httpx
import numpy as np
import pytest
import xarray as xr

from tests.support.oracles import disc_maker
from tests.support.prefect_server import Server
from tests.support.processes import JMARAIN, background, finish, free_port, module, wait_until
from tests.support.stores import HALF_HOUR, T0, WEEK, contents, write_files, write_store

pytestmark = pytest.mark.xdist_group("prefect")

FAULTY_DISK = """
from jmarain_core.errors import StoreIOError
from jmarain_core.store.fence import _FolderFence
import jmarain_flows.running
jmarain_flows.running.RETRY_DELAYS[:] = [0, 0, 0]
publish, faults = _FolderFence.publish, [StoreIOError("Input/output error")]
def flaky(fence, targets):
    if faults and any(key.startswith("precipitation/c/") for key in targets.values()):
        raise faults.pop()
    return publish(fence, targets)
_FolderFence.publish = flaky
from jmarain_cli.main import main
main()
"""


@pytest.mark.slow
def test_served_deployments(server, shared, store, tmp_path):
    tool, start = disc_maker(shared), datetime(2013, 12, 31, 14, 30)
    weather = tool.Weather()
    weather.write_disc(tmp_path / "dvd", start, 6)
    damaged = write_store(tmp_path / "damaged.zarr", {T0: [[1]]})
    (damaged / "precipitation/c/0/9/8").unlink()
    small = write_store(tmp_path / "small.zarr", {T0: [[7]]})
    with background(*JMARAIN, "serve", env=server.env | {"JMARAIN_WORKERS": "1"}, cwd=tmp_path):
        server.start("verify/jmarain", store=damaged)
        server.start("summarize/jmarain", store=small, year=2014, min_coverage=0, hours=1)
        wait_until(lambda: len(server.search("deployments")) >= 3)
        parameters = [
            f"sources={json.dumps([str(tmp_path / 'dvd')])}",
            f"store={store}",
            "year=2014",
        ]
        flags = [word for parameter in parameters for word in ("-p", parameter)]
        command = module("prefect", "deployment", "run", "ingest/jmarain", *flags, "--watch")
        done = finish(*command, "--watch-interval", 1, env=server.env)
        assert done.returncode == 0, done.stdout + done.stderr
        assert server.ended(small, "summarize")["state_type"] == "COMPLETED"
        verified = server.ended(damaged, "verify")

    rain = xr.open_zarr(store, mask_and_scale=False).precipitation
    assert int((rain.status == 1).sum()) == 5  # the first stamp belongs to 2013
    field = rain.sel(time=start + 4 * HALF_HOUR).values
    assert np.array_equal(field, weather.table[weather.levels(4)])
    (run,) = server.runs_on(store)
    artifacts = {artifact["type"]: artifact["data"] for artifact in server.of_run("artifacts", run)}
    assert (run["state_name"], artifacts["progress"]) == ("Completed", 100)
    assert "5 ingested, 0 unchanged, 1 skipped" in artifacts["markdown"]
    assert xr.open_zarr(tmp_path / "small-2014.zarr").total[..., 1598, 1300].values == 0.7
    assert verified["state_name"] == "Failed"
    assert "precipitation/c/0/9/8 is missing" in verified["state"]["message"]


def test_the_real_file_through_a_deployment_with_numbers_for_paths(server, real_file, tmp_path):
    (tmp_path / "2021").mkdir()
    shutil.copy(real_file, tmp_path / "2021")
    command = module("prefect", "deployment", "run", "ingest/jmarain", "--watch-interval", 1)
    flags = ["-p", "sources=2021", "-p", "store=1", "-p", "reserve_from=2021", "-p", "workers=1"]
    with (
        (tmp_path / "log").open("w") as log,
        background(*JMARAIN, "serve", env=server.env, cwd=tmp_path, stdout=log) as serve,
    ):
        wait_until(lambda: b"being served" in (tmp_path / "log").read_bytes())
        done = finish(*command, *flags, "--watch", env=server.env)
        serve.terminate()
        assert serve.wait(60) == 0 or sys.platform == "win32"
    assert done.returncode == 0, done.stdout + done.stderr
    rain = xr.open_zarr(tmp_path / "1", mask_and_scale=False).precipitation
    assert hashlib.sha256(rain.sel(time="2021-08-17T09:00").values.astype("<u2")).hexdigest() == (
        "e2c6f53459563b2b7e6e7d219d81ccf07f4509d9ede69065cf1b1c0e2e6a8e95"
    )
    assert rain.time[0] <= np.datetime64("2020-12-31T15:00")
    paused = [deployment["paused"] for deployment in server.search("deployments")]
    assert paused == [True] * 3 or sys.platform == "win32"


@pytest.mark.slow
def test_a_schedule_picks_up_a_folder(server, store, tmp_path):
    write_files(tmp_path, {T0: [[1]]})
    schedule = ["--source", "DATA", "--store", store, "--every", 0.1]
    env, log = server.env | {"PYTHONIOENCODING": "cp932"}, tmp_path / "log"  # as on Windows
    with (
        log.open("w") as file,
        background(*JMARAIN, "serve", *schedule, env=env, cwd=tmp_path, stderr=file),
    ):
        assert server.ended(store)["state_name"] == "Completed"
        wait_until(lambda: b"store.zarr" in log.read_bytes())
    assert store.name.encode("cp932") in log.read_bytes()
    assert list(contents(store)) == [T0]
    (scheduled,) = server.search("deployments", deployments={"name": {"like_": "scheduled"}})
    wait_until(lambda: httpx.delete(f"{server.url}/deployments/{scheduled['id']}").is_success)


def test_the_command_uses_the_api_retries_a_fault_and_shows_rejections(server, store, tmp_path):
    write_store(store, {T0 + WEEK: [[2]]})
    write_files(tmp_path, {T0: [[1]]})
    (tmp_path / "DATA/[click](x) ![y] `z`.grib2").write_bytes(b"")
    command = [sys.executable, "-c", FAULTY_DISK, "ingest", tmp_path / "DATA", "--store", store]
    done = finish(*command, "--workers", 1, env=server.env)
    assert (done.returncode, len(done.stderr.splitlines())) == (3, 2), done.stderr
    note = done.stderr.splitlines()[0].removeprefix("Note: ")
    assert "moving the start of the time axis" in note
    assert list(contents(store)) == [T0, T0 + WEEK]

    (run,) = server.runs_on(store)
    assert run["state_name"] == "CompletedWithProblems"
    assert "1 rejected" in run["state"]["message"]
    (report,) = [a["data"] for a in server.of_run("artifacts", run) if a["type"] == "markdown"]
    (line,) = [line for line in report.splitlines() if "[click](x)" in line]
    assert line.startswith("    Rejected")

    log = server.search("logs", logs={"flow_run_id": {"any_": [run["id"]]}})
    assert [line["message"] for line in log].count(note) == 1

    def attempts():
        tasks = [
            task for task in server.of_run("task_runs", run) if task["state_type"] == "COMPLETED"
        ]
        return len(tasks) == 4 and {task["name"][:-4]: task["run_count"] for task in tasks}

    assert wait_until(attempts) == {
        "discover files": 1,
        "plan slabs": 1,
        "write slabs": 2,
        "finish": 1,
    }


@pytest.mark.slow
def test_a_work_pool_runs_the_flows_and_does_not_retry_bad_input(server, store, tmp_path):
    def prefect(*words):
        done = finish(*module("prefect", "--no-prompt", *words), env=server.env, cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr

    server.post("work_pools/", process_pool())
    prefect("deploy", "--prefect-file", Path(__file__).parents[2] / "config/prefect.yaml", "--all")
    assert [d["work_pool_name"] for d in server.search("deployments")] == ["jmarain"] * 4
    assert not any(d["paused"] for d in server.search("deployments"))  # as `serve` left them
    write_files(tmp_path, {T0: [[1]]})
    server.start(
        "ingest/jmarain", sources=tmp_path / "DATA", store=store, start=201408200300, workers=1
    )
    server.start("ingest/jmarain", sources=[tmp_path / "absent"], store=tmp_path / "none")
    (elsewhere := tmp_path / "worker").mkdir()
    worker = module("prefect", "worker", "start", "--pool", "jmarain")
    with background(*worker, env=server.env | {"PREFECT_WORKER_QUERY_SECONDS": "1"}, cwd=elsewhere):
        assert server.ended(store)["state_name"] == "Completed"
        failed = server.ended(tmp_path / "none")
        filters = {"logs": {"flow_run_id": {"any_": [failed["id"]]}}}
        log = wait_until(
            lambda: (text := str(server.search("logs", **filters))).count("Finished in") and text
        )
    assert list(contents(store)) == [T0]
    assert "absent: no such file or folder" in failed["state"]["message"]
    assert "Traceback" not in log
    assert "Retry" not in log


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGTERM")
@pytest.mark.slow
def test_serve_ends_with_a_word_when_its_server_has_gone(tmp_path):
    port, log = free_port(), tmp_path / "log"
    own = Server(f"http://127.0.0.1:{port}/api")
    command = module("jmarain_cli.temporary_server", port, os.environ["JMARAIN_CACHE_DIR"])
    env = own.env | {"PREFECT_CLIENT_MAX_RETRIES": "20"}  # which would take days
    with background(*command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as api:
        assert api.stdout.readline().strip() == b"ready"
        with (
            log.open("w") as file,
            background(*JMARAIN, "serve", env=env, stdout=file, stderr=file) as serve,
        ):
            wait_until(lambda: b"being served" in log.read_bytes())
            wait_until(lambda: [d for d in own.search("deployments") if d["status"] == "READY"])
            api.communicate()
            serve.send_signal(signal.SIGTERM)
            assert serve.wait(120) == 1
    assert b"Error: The Prefect API no longer answers" in log.read_bytes()
    assert b"Traceback" not in log.read_bytes()


API_GOES = """
import os, psutil, sys
sys.argv[2:3] *= 6000
from jmarain_core.ingest.run import Ingest
write = Ingest.write
def write_without_the_api(self):
    psutil.Process(int(os.environ["API"])).kill()
    write(self)
Ingest.write = write_without_the_api
from jmarain_cli.main import main
main()
"""


@pytest.mark.slow
def test_thousands_of_paths_and_an_api_that_goes_away(store, tmp_path):
    times = [T0 + week * WEEK for week in range(3)]
    paths = write_files(tmp_path, {time: [[1]] for time in times})
    port = free_port()
    start = module("jmarain_cli.temporary_server", port, os.environ["JMARAIN_CACHE_DIR"])
    (home := tmp_path / "home").mkdir()
    with background(*start, home, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as api:
        assert api.stdout.readline().strip() == b"ready"
        env = Server(f"http://127.0.0.1:{port}/api").env | {"API": str(api.pid)}
        env["PREFECT_CLIENT_MAX_RETRIES"] = "20"  # to wait for one request would take days
        command = [sys.executable, "-c", API_GOES, "ingest", *paths, "--store", store]
        done = finish(*command, "--workers", 1, env=env)
    assert (done.returncode, list(contents(store))) == (0, times), done.stderr
    (line,) = done.stderr.splitlines()
    assert "was not told how this run ended" in line
    assert "3 ingested" in done.stdout


def process_pool():
    from prefect.workers.process import ProcessWorker

    template = ProcessWorker.get_default_base_job_template()
    return {"name": "jmarain", "type": "process", "base_job_template": template}
