"""Runs that a command or a program starts, on a real server."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from importlib import import_module

import pytest
import xarray as xr

from jmarain_core.errors import StoreError
from jmarain_core.store.writer import StoreWriter
from tests.support.processes import JMARAIN, background, finish, wait_until
from tests.support.stores import T0, WEEK, InProcess, contents, write_files, write_store

pytestmark = pytest.mark.xdist_group("prefect")


@pytest.fixture
def flows(calling):
    from jmarain_flows.running import Caller, called_by

    with called_by(Caller(workers=InProcess())):
        yield lambda name: getattr(import_module(f"jmarain_flows.{name}"), name)


def test_a_run_is_named_for_its_store_and_links_to_it(server, flows, store, tmp_path):
    write_files(tmp_path, {T0: [[1]], T0 + WEEK: [[2]]})
    (tmp_path / "DATA/cut.grib2").touch()
    report = flows("ingest")(tmp_path / "DATA", store, start="", year="")
    assert (report["ingested"], type(report["rejected_files"][0]["cause"])) == (2, str)
    whole, part = flows("verify")(store), flows("verify")(store, end=201408210000)
    assert (whole["chunks"], part["chunks"]) == (2, 1)
    for name in ("ingest", "verify"):
        run = server.runs_on(store, name)[0]
        (link,) = [a["data"] for a in server.of_run("artifacts", run) if a["type"] == "link"]
        assert run["name"] == f"{name} 雨量 store.zarr"
        assert link.endswith(f"/雨量 store.zarr]({store.as_uri()})")


def test_a_secret_in_a_url_stays_out_of_the_name(server, flows):
    url = "s3://key:se/cret@bucket?token=a/b"
    assert flows("verify")(url, return_state=True).is_failed()
    assert server.runs_on(url, "verify")[0]["name"] == "verify bucket"


def test_a_call_fails_at_once_on_a_busy_store_and_a_deployment_in_the_end(
    flows, store, tmp_path, monkeypatch, caplog
):
    from jmarain_flows import running

    write_files(tmp_path, {T0: [[1]]})
    with StoreWriter(store):
        with pytest.raises(StoreError, match="is writing to this store"):
            flows("ingest")(tmp_path / "DATA", store)
        assert "this run's turn" not in caplog.text
        monkeypatch.setattr(running, "TURN_HOURS", 0.5 / 3600)
        with pytest.raises(StoreError, match="is writing to this store"):
            running._in_turn(StoreWriter(store).__enter__)


def test_a_deployed_summary_begins_again_when_the_axis_moves_under_it(flows, store, monkeypatch):
    from jmarain_core.questions.year import year_summary

    earlier = [{T0 - WEEK: [[20]]}]

    def overtaken(*args, **options):
        summary = year_summary(*args, **options)
        while earlier:
            write_store(store, earlier.pop())
        return summary

    write_store(store, {T0: [[10]]})
    monkeypatch.setattr("jmarain_flows.running._is_deployed", lambda: True)
    monkeypatch.setattr("jmarain_flows.summarize.year_summary", overtaken)
    report = flows("summarize")(store, 2014, hours=1, min_coverage=0, bbox="134.2,34.6,134.3,34.7")
    assert float(xr.open_zarr(report["output"])["total"].max()) == 3


@pytest.mark.parametrize(
    ("name", "work", "in_thread"),
    [
        ("verify", "verify_store", False),
        ("summarize", "year_summary", False),
        ("verify", "verify_store", True),
    ],
)
def test_cancel_stops_a_programs_run(server, flows, store, monkeypatch, name, work, in_thread):
    from jmarain_flows import following

    def endless(*_, progress=None, **__):
        server.press("Cancel", server.runs_on(store, name)[0])
        if in_thread:  # which no signal can reach
            wait_until(lambda: progress("Working", 1, 2))
        time.sleep(120)
        raise AssertionError("it was not stopped")

    def call():
        return flows(name)(store, year=2014, return_state=True)

    monkeypatch.setattr(following, "_UPDATE_SECONDS", 0.2)
    monkeypatch.setattr(f"jmarain_flows.{name}.{work}", endless)
    with ThreadPoolExecutor(1) as pool:
        state = pool.submit(copy_context().run, call).result() if in_thread else call()
    assert state.name == server.runs_on(store, name)[0]["state_name"] == "Cancelled"


STALLS_AFTER_A_WEEK = """
import time
from jmarain_core.ingest.run import Ingest
count = Ingest._count
Ingest._count = lambda *args: (count(*args), open("begun", "w").close(), time.sleep(300))
from jmarain_cli.main import main
main()
"""


@pytest.mark.slow
def test_cancel_stops_the_command_as_ctrl_c_does(server, store, tmp_path):
    write_files(tmp_path, {T0: [[1]]})
    command = [sys.executable, "-c", STALLS_AFTER_A_WEEK, "ingest", "DATA", "--store", store]
    env = server.env | {"JMARAIN_WORKERS": "1"}
    with background(*command, env=env, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as job:
        wait_until((tmp_path / "begun").exists)
        server.press("Cancel", *server.runs_on(store))
        errors = job.communicate(timeout=120)[1]
    assert (job.returncode, errors.splitlines()[-1][:15]) == (1, "Error: Stopped.")
    assert "Traceback" not in errors
    assert server.runs_on(store)[0]["state_name"] == "Cancelled"
    assert list(contents(store)) == [T0]
    assert not list(store.glob("_jmarain/locks/*"))


@pytest.mark.slow
def test_the_command_speaks_japanese_and_its_run_english(server, store, tmp_path):
    write_store(store, {T0: [[1]]})
    cut = write_files(tmp_path, {T0: [[2]], T0 + WEEK: [[2]]})[1]
    cut.write_bytes(cut.read_bytes()[:99])
    command = [*JMARAIN, "ingest", tmp_path / "DATA", "--store", store, "--workers", 1]
    done = finish(*command, "--json", "--language", "ja", env=server.env)
    assert done.returncode == 3
    assert "保存済みの値は変更していません" in done.stderr
    assert "the file ends" not in done.stderr  # which a worker found
    assert "the file ends" in json.loads(done.stdout)["rejected_files"][0]["cause"]
    (run,) = server.runs_on(store)
    (report,) = [a["data"] for a in server.of_run("artifacts", run) if a["type"] == "markdown"]
    for text in (report, server.log_of(run)):
        assert "the file ends" in text
        assert "which stays" in text
