import hashlib
import json
import os
import subprocess
import time
from contextlib import suppress

import psutil
import pytest
import xarray as xr

from jmarain_core.errors import SourceError
from tests.support.processes import JMARAIN, background, finish, free_port
from tests.support.stores import HALF_HOUR, T0, WEEK, contents, ingest, write_files, write_store
from tests.support.web import serving, status


def test_the_real_files_through_the_flow_quietly_and_on_loopback_only(shared, store, tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    env = os.environ | {"TMPDIR": str(scratch), "HTTP_PROXY": f"http://127.0.0.1:{free_port()}"}
    sources = sorted((shared / "data").glob("*.bin"))
    addresses, children = set(), set()
    with background(
        *JMARAIN, "ingest", *sources, "--store", store, "--json", env=env, **pipes
    ) as job:
        while job.poll() is None:
            with suppress(psutil.Error):
                children |= set(psutil.Process(job.pid).children(recursive=True))
                for process in [psutil.Process(job.pid), *children]:
                    with suppress(psutil.Error):
                        for link in process.net_connections("tcp"):
                            addresses |= {end.ip for end in (link.laddr, link.raddr) if end}
            time.sleep(0.2)
        out, errors = job.communicate()
    assert (job.returncode, errors) == (0, "")
    assert addresses == {"127.0.0.1"}
    assert psutil.wait_procs(children, timeout=10)[1] == [] or all(
        not child.is_running() or child.status() == "zombie" for child in children
    )
    assert not list(scratch.glob("jmarain-*"))

    report = json.loads(out)
    counts = [
        report[name] for name in ("ingested", "unchanged", "skipped", "rejected", "conflicts")
    ]
    assert counts == [1, 0, 3, 0, 0]
    field = xr.open_zarr(store, mask_and_scale=False).precipitation.sel(time="2021-08-17T09:00")
    assert hashlib.sha256(field.values.astype("<u2")).hexdigest() == (
        "e2c6f53459563b2b7e6e7d219d81ccf07f4509d9ede69065cf1b1c0e2e6a8e95"
    )


def test_rejections_are_named_with_status_3_even_on_a_console_without_japanese(store, tmp_path):
    times = [T0, T0 + HALF_HOUR, T0 + 2 * HALF_HOUR, T0 + WEEK]
    bad = write_files(tmp_path / "円盤", {time: [[1]] for time in times})[1]
    bad.write_bytes(bad.read_bytes()[:99])
    command = [*JMARAIN, "ingest", "円盤", "--store", store, "--direct", "--end", "2014/8/20 4:00"]
    done = finish(*command, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 3
    (line,) = [line for line in done.stderr.splitlines() if not line.startswith("Note: ")]
    assert f"{bad.name}: the file ends after 99 of" in line
    assert "2 ingested, 0 unchanged, 1 skipped, 1 rejected, 0 conflicts" in done.stdout
    assert "Gaps     2014-08-20T03:30+09:00" in done.stdout
    assert list(contents(store)) == [times[0], times[2]]


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        ([], 2, "Missing option '--store'"),
        (["--store", "s", "--year", 2014, "--start", "2014-01-01"], 2, "not both"),
        (["--store", "s", "--start", "yesterday"], 2, "is not a time"),
        (["--store", "s", "--workers", 1, "--scheduler", "x"], 2, "either workers or"),
        (["--store", "s", "--reserve-from", 14], 2, "cannot be reserved from 14"),
        (["absent", "--store", "s"], 1, "absent: no such file"),
        (["--store", "."], 1, "not a jmarain store"),
        (["--store", "s", "--direct", "--year", 2015], 1, "outside the period asked for: 1"),
    ],
)
def test_mistakes_end_before_any_store_is_made(run, tmp_path, monkeypatch, words, code, cause):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path, {T0: [[1]]})
    result = run("ingest", "DATA", *words)
    assert (result.exit_code, os.listdir()) == (code, ["DATA"])
    assert cause in result.stderr


def test_a_folder_that_holds_only_a_file_on_its_way_is_no_failure_beside_a_store(store, tmp_path):
    (whole,) = write_files(tmp_path, {T0 + WEEK: [[1]]})
    whole.with_name(f".{whole.name}.K8rBk1").write_bytes(whole.read_bytes()[:99])
    whole.unlink()
    with pytest.raises(SourceError, match="nothing to ingest"):  # there would be no result
        ingest(tmp_path / "DATA", store)
    report = ingest(tmp_path / "DATA", write_store(store, {T0: [[1]]}))
    assert (report["ingested"], report["skipped"], report["rejected"]) == (0, 1, 0)


def test_an_api_in_a_profile_is_used_and_the_temporary_server_dropped(store, tmp_path):
    write_files(tmp_path, {T0: [[1]]})
    (tmp_path / "prefect.toml").write_text(f'api.url = "http://127.0.0.1:{free_port()}/api"')
    (scratch := tmp_path / "scratch").mkdir()
    env = os.environ | {"TMPDIR": str(scratch), "JMARAIN_LANGUAGE": "ja"}
    done = finish(
        *JMARAIN, "ingest", "DATA", "--store", store, "--start", "", env=env, cwd=tmp_path
    )
    assert (done.returncode, os.listdir(scratch)) == (1, [])
    assert "応答しません" in done.stderr


def test_an_api_that_is_configured_but_down_is_named(store, tmp_path):
    write_files(tmp_path, {T0: [[1]]})
    env = os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"}
    done = finish(*JMARAIN, "ingest", tmp_path / "DATA", "--store", store, env=env)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert "does not answer" in line
    assert "--direct" in line


@pytest.mark.parametrize("words", [["serve"], ["ingest", ".", "--store", "s"]])
def test_an_api_that_wants_a_password_says_where_to_put_it(run, words, tmp_path, monkeypatch):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", os.environ.copy())  # `serve` sets some for its runs
    with (
        serving({}, tamper=lambda _, reply: status(401)(reply)) as api,
        temporary_settings({PREFECT_API_URL: f"{api.url}/api"}),
    ):
        result = run(*words)
    assert result.exit_code == 1
    assert "PREFECT_API_AUTH_STRING" in result.stderr
    assert "Start it" not in result.stderr


@pytest.mark.xdist_group("cluster")
def test_verify_tells_by_its_status_how_the_store_is(run, store, tmp_path, cluster):
    write_store(store, {T0: [[1]]})
    write_files(tmp_path, {T0: [[2]]})
    assert run("verify", store, "--scheduler", cluster).exit_code == 0
    differs = run("verify", store, tmp_path / "DATA", "--scheduler", cluster, "--json")
    assert (differs.exit_code, len(json.loads(differs.stdout)["differing_files"])) == (3, 1)
    (store / "precipitation/c/0/9/8").unlink()
    damaged = run("verify", store, "--scheduler", cluster)
    assert damaged.exit_code == 1
    assert "Damaged steps  2014-08-20T03:00+09:00" in damaged.stdout
    assert "--replace" in damaged.stdout


def test_a_first_ingest_that_finds_only_an_arriving_file_says_to_wait(run, store, tmp_path):
    (path,) = write_files(tmp_path / "disc", {T0: [[1]]})
    path.with_name(f".{path.name}.K8rBk1").write_bytes(path.read_bytes()[:-9])
    path.unlink()
    result = run("ingest", tmp_path / "disc", "--store", store, "--direct", "--workers", 1)
    assert (result.exit_code, "when they have arrived" in result.stderr) == (1, True)
