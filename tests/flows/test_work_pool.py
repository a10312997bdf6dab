"""One pool and one worker, set up by the commands of docs/deployment.md."""

import hashlib
import re
import shlex
import shutil
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread

import httpx
import numpy as np
import pytest

from jmarain_core.store.writer import StoreWriter
from tests.support.processes import JMARAIN, background, finish, kill_tree, module, wait_until
from tests.support.stores import T0, WEEK, contents, write_files, write_store
from tests.support.stores import verify as verify_directly

pytestmark = [pytest.mark.xdist_group("prefect"), pytest.mark.slow]

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/deployment.md").read_text(encoding="utf-8")


def from_manual(pattern, language="sh"):
    """The one block that has this in it."""
    blocks = re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)
    (block,) = [block for block in blocks if pattern in block]
    return block


def type_in(server, line, folder=ROOT):
    done = finish(*module(*shlex.split(line)), env=server.env, cwd=folder, input="")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def worker(server, tmp_path_factory):
    *setting_up, start = from_manual("work-pool create").splitlines()
    for line in setting_up:
        type_in(server, line)
    env = server.env | {"PREFECT_WORKER_QUERY_SECONDS": "1", "JMARAIN_WORKERS": "1"}
    with background(*module(*start.split()), env=env, cwd=tmp_path_factory.mktemp("w")) as process:
        yield process


def test_the_real_file_goes_into_a_versioned_bucket_as_the_manual_says(
    server, worker, minio, versioned_bucket, real_file, tmp_path
):
    import boto3

    def here(text):
        text = text.replace("s3://rain", versioned_bucket)
        return text.replace("/data/", f"{tmp_path.as_posix()}/")

    (tmp_path / "first").mkdir()
    shutil.copy(real_file, tmp_path / "first")
    write_files(tmp_path / "second", {datetime(2021, 8, 17, 9, 30, tzinfo=UTC): [[7]]})
    for line in here(from_manual("/data/first")).splitlines():
        type_in(server, line)

    exec(here(from_manual("open_zarr", "python")), names := {})
    tenths = np.rint(names["field"].values * 10)
    assert hashlib.sha256(np.nan_to_num(tenths, nan=65535).astype("<u2")).hexdigest() == (
        "e2c6f53459563b2b7e6e7d219d81ccf07f4509d9ede69065cf1b1c0e2e6a8e95"
    )
    second = names["rain"].precipitation.sel(time="2021-08-17T09:30")[1598, 1300]
    assert float(second) == pytest.approx(0.7)
    versions = boto3.client("s3").list_object_versions(
        Bucket=versioned_bucket.removeprefix("s3://"), Prefix="jma.zarr/precipitation/c/0/9/8"
    )
    assert len(versions["Versions"]) == 2


def test_nothing_is_written_where_it_would_be_deleted(server, worker, store, tmp_path):
    write_files(tmp_path, {T0: [[1]]})
    write_store(store, {T0: [[1]]})
    for run in (
        server.start("ingest/jmarain", sources=tmp_path / "DATA", store="rain.zarr"),
        server.start("summarize/jmarain", store=store, year=2014, output="out/2014.zarr"),
    ):
        assert "Give an absolute path" in server.reaches(run, "Failed")["state"]["message"]
        assert not server.of_run("task_runs", run)


def test_runs_wait_their_turn_and_can_be_cancelled_and_retried(server, worker, tmp_path):
    store, blanks = tmp_path / "rain.zarr", dict.fromkeys(("start", "year", "replace"), "")
    write_files(tmp_path / "a", {T0: [[1]]})
    write_files(tmp_path / "b", {T0 + WEEK: [[2]]})
    with StoreWriter(store):
        home = {"working_dir": str(tmp_path)}  # which lasts, so its paths may be relative
        first = server.start("ingest/jmarain", home, sources="a", store="rain.zarr", **blanks)
        second = server.start("ingest/jmarain-scheduled", sources=tmp_path / "b", store=store)
        for run in (first, second):
            wait_until(lambda run=run: "Waiting up to 6 hours" in server.log_of(run))
        server.press("Cancel", second)
        server.reaches(second, "Cancelled")
    server.press("Retry", second)
    for run in (first, second):
        server.reaches(run, "Completed")
    assert list(contents(store)) == [T0, T0 + WEEK]


def test_serve_leaves_the_pools_deployments_as_they_are(server, worker, tmp_path):
    def deployments():
        kept = ("paused", "schedules", "parameters", "work_pool_name", "global_concurrency_limit")
        return {d["id"]: [d[key] for key in kept] for d in server.search("deployments")}

    server.post(
        f"deployments/{min(deployments())}/schedules", [{"schedule": {"cron": "0 0 29 2 *"}}]
    )
    before = deployments()
    done = finish(*JMARAIN, "serve", "--source", "a", "--store", "b", env=server.env, cwd=tmp_path)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, deployments()) == (1, before)
    assert "belongs to the work pool jmarain" in line


@contextmanager
def webhook():
    posts = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as hook:
        Thread(target=hook.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{hook.server_port}", posts
        hook.shutdown()


def load_automations(server, hook_url, folder):
    saving = from_manual("hook.save", "python").replace("https://chat.example/hook", hook_url)
    block = finish(sys.executable, "-c", saving, env=server.env).stdout.strip()
    alert = shutil.copytree(ROOT / "config", folder / "config") / "automations/alert.yaml"
    alert.write_text(re.sub(r"0{8}[-0]+", block, alert.read_text()))
    for name in ("crashed", "alert"):
        type_in(server, from_manual(f"automations/{name}.yaml"), folder)


def test_a_killed_workers_runs_crash_and_raise_an_alert_and_a_live_one_does_not(
    server, worker, calling, tmp_path, monkeypatch
):
    """The last of this module, as it kills the worker."""
    from distributed import LocalCluster
    from prefect.settings import PREFECT_FLOWS_HEARTBEAT_FREQUENCY, temporary_settings

    from jmarain_flows.verify import verify

    store = write_store(tmp_path / "rain.zarr", {T0: [[1]]})
    write_files(tmp_path, {T0 + WEEK: [[1]]})
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with webhook() as (url, posts), LocalCluster(n_workers=0, **local) as idle:
        load_automations(server, url, tmp_path)
        (crash,) = [a for a in server.search("automations") if a["name"] == "jmarain-crashed"]
        assert 180 < crash["trigger"]["within"] <= 270  # over Prefect's heartbeat, under 5 minutes
        crash["trigger"]["within"] = within = 50  # heartbeats come every 30 s
        body = {key: crash[key] for key in ("name", "trigger", "actions")}
        wait_until(
            lambda: httpx.put(f"{server.url}/automations/{crash['id']}", json=body).is_success
        )

        waiting = {"store": store, "scheduler": idle.scheduler_address}  # for dask's workers
        runs = [
            server.start("ingest/jmarain", sources=tmp_path / "DATA", **waiting),
            server.start("verify/jmarain", **waiting),
            server.start("summarize/jmarain", year=2014, **waiting),
        ]
        for run in runs:
            server.reaches(run, "Running")
        kill_tree(worker)

        def outlive_them(*_, **__):
            time.sleep(within + 10)
            for run in runs:
                assert "no sign of life" in server.reaches(run, "Crashed")["state"]["message"]
            assert server.runs_on("alive", "verify")[0]["state_name"] == "Running"
            return intact

        intact = verify_directly(store)
        monkeypatch.setattr("jmarain_flows.verify.verify_store", outlive_them)
        with temporary_settings({PREFECT_FLOWS_HEARTBEAT_FREQUENCY: 30}):
            assert verify("alive")["intact"]
        wait_until(lambda: len(posts) >= 3)
    assert sorted(re.search(r"jmarain: (.*?)\\n", post)[1] for post in posts) == [
        f"{name} rain.zarr is Crashed" for name in ("ingest", "summarize", "verify")
    ]
