"""An alarm means damage: not an ingest at work, nor a server that hides its folders."""

import json
import pickle
import shutil
import threading
from itertools import count

import pytest

from jmarain_core import StoreError
from jmarain_core.settings import load_settings
from jmarain_core.store import journal, storage
from jmarain_core.store.lock import StoreBusyError
from jmarain_core.store.storage import Storage
from jmarain_core.verify import settling
from jmarain_core.verify.run import verify_store
from tests.support.stores import (
    HALF_HOUR,
    T0,
    WEEK,
    InProcess,
    ingest,
    patch_for,
    verify,
    write_files,
    write_store,
)
from tests.support.web import serving, status

CHUNK = "precipitation/c/0/9/8"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    patches = {T0: patch_for(0), T0 + WEEK: patch_for(1)}
    return write_store(tmp_path_factory.mktemp("beside") / "rain.zarr", patches)


@pytest.fixture
def copy(original, store):
    return shutil.copytree(original, store)


def files_of(store):
    files = (path for path in store.rglob("*") if path.is_file())
    return {f"r/{path.relative_to(store).as_posix()}": path.read_bytes() for path in files}


def verify_while(store, key, work, times=1):
    """Verify over HTTP, and hold the reply for `key` until `work` is done."""
    turns = count()

    def hold(path, reply):
        if path == f"r/{key}" and (turn := next(turns)) < times:
            work(turn)
            site.files = files_of(store)
            return site.reply_to(path, None)
        return None

    with serving(files_of(store), tamper=hold) as site:
        report = verify(f"{site.url}/r")
    assert next(turns) >= times
    return report


@pytest.mark.parametrize(
    ("key", "time"),
    [
        (CHUNK, T0 + HALF_HOUR),
        (CHUNK, T0),
        (CHUNK, T0 - WEEK),
        ("source_name/c/1", T0 + WEEK + HALF_HOUR),
        ("time/zarr.json", T0 + WEEK + HALF_HOUR),
    ],
    ids=["gap filled", "replaced", "axis moved", "ledger", "axis grown"],
)
def test_an_ingest_during_the_check_is_no_damage(copy, tmp_path, key, time):
    files = write_files(tmp_path, {time: patch_for(9)})
    report = verify_while(copy, key, lambda turn: ingest(files, copy, replace=True))
    assert (report["faults"], report["chunks"], "not_checked" in report) == ([], 4, False)


def test_true_damage_is_reported_beside_an_ingest(copy):
    (copy / "precipitation/c/1/9/8").write_bytes(b"rot")
    report = verify_while(copy, CHUNK, lambda turn: write_store(copy, {T0 + HALF_HOUR: [[1]]}))
    assert report["faults"] == ["precipitation/c/1/9/8 is damaged, or another chunk"]


def test_a_week_that_keeps_changing_is_named_and_not_blamed(copy, monkeypatch):
    monkeypatch.setattr(settling, "_ROUNDS", 2)
    report = verify_while(
        copy, CHUNK, lambda n: write_store(copy, {T0 + (n + 1) * HALF_HOUR: [[1]]}), 2
    )
    assert (report["intact"], report["chunks"]) == (True, 2)
    assert "kept changing the week from 2014-08-18T00:30+09:00" in report["not_checked"][0]


def test_a_change_under_way_is_waited_for_but_not_for_ever(copy, monkeypatch, caplog):
    paused, resumed, transfer = threading.Event(), threading.Event(), journal._transfer
    monkeypatch.setattr(
        journal, "_transfer", lambda *given: (paused.set(), resumed.wait(), transfer(*given))
    )
    writer = threading.Thread(target=write_store, args=(copy, {T0 + HALF_HOUR: [[1]]}), daemon=True)
    writer.start()
    assert paused.wait(120)
    with monkeypatch.context() as patch:
        patch.setattr(settling, "PATIENCE_SECONDS", 0)
        with pytest.raises(StoreBusyError, match="an ingest is at work"):
            verify(copy)
    monkeypatch.setattr(settling, "sleep", lambda seconds: (resumed.set(), writer.join()))
    monkeypatch.setattr(settling, "_SILENT_PAUSES", 1)
    assert verify(copy)["intact"]
    assert resumed.is_set()
    assert caplog.messages == [f"{copy}: waiting for an ingest to end its change."]


def test_a_change_that_was_stopped_is_reported_at_once(copy, monkeypatch):
    (copy / "_jmarain/change.json").write_text('{"id": "a", "actions": []}')
    monkeypatch.setattr(settling, "sleep", pytest.fail)
    with pytest.raises(StoreError, match="stopped in the middle") as raised:
        verify(copy)
    assert not isinstance(raised.value, StoreBusyError)


@pytest.mark.parametrize("code", [403, 404, 500])
def test_a_server_that_hides_its_folders(copy, caplog, code):
    def hide(path, reply):
        is_folder = reply.status == 301 or (reply.status == 200 and path not in site.files)
        return is_folder and status(code)(reply)

    shutil.copy(copy / CHUNK, copy / "precipitation/c/0/9/9")
    with serving(files_of(copy)) as site:
        assert verify(f"{site.url}/r")["faults"] == [
            "precipitation/c/0/9/9 does not belong to the store"
        ]
        site.tamper, site.requests = hide, []
        report = verify(f"{site.url}/r")
        assert (report["intact"], report["chunks"], site.requests.count(f"r/{CHUNK}")) == (
            True,
            4,
            1,
        )
        assert caplog.messages == [
            "The server does not list its folders, so foreign chunks were not sought."
        ]
        del site.files[f"r/{CHUNK}"]
        assert verify(f"{site.url}/r")["faults"] == [f"{CHUNK} is missing"]


@pytest.mark.parametrize("code", [401, 403, 418, 503])
def test_a_servers_refusal_can_travel_from_a_worker(monkeypatch, code):
    monkeypatch.setattr(storage, "REMOTE_DELAYS", ())
    with (
        serving({}, tamper=lambda path, reply: status(code)(reply)) as site,
        pytest.raises(StoreError, match=f"cannot read a: the server answers {code}") as raised,
    ):
        Storage(site.url).read("a")
    cause = raised.value.__cause__
    assert (type(pickle.loads(pickle.dumps(cause))), cause.__context__) == (type(cause), None)


def test_a_period_limits_the_weeks_and_the_sources(copy, tmp_path):
    def check(**period):
        return verify_store(
            copy, [tmp_path / "DATA"], settings=load_settings(), workers=InProcess(), **period
        )

    write_files(tmp_path, {T0: patch_for(0), T0 + WEEK: patch_for(1)})
    (copy / CHUNK).unlink()
    (copy / "time_bnds/c/0/0").unlink()
    later = check(start="2014-08-25 00:30")
    assert (later["intact"], later["chunks"], later["matching"]) == (True, 2, 1)
    assert later["period"][0]["start"] == "2014-08-25T00:30+09:00"
    assert len(check(start="2014-08-25 00:00")["faults"]) == 2  # the last step of the first week
    assert (check(end="2014-08-21")["chunks"], check(year=2014)["chunks"]) == (2, 4)


def test_a_period_that_the_store_lacks_is_not_called_intact(run, original):
    result = run("verify", original, "--year", 2015)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "runs from 2014-08-18T00:30+09:00 to 2014-08-27T03:00+09:00" in result.stderr


@pytest.mark.slow
def test_the_command_over_http_where_folders_answer_403(run, original):
    def hide(path, reply):
        return path not in site.files and reply.status != 404 and status(403)(reply)

    with serving(files_of(original), tamper=hide) as site:
        result = run("verify", f"{site.url}/r", "--workers", 1, "--json", "--end", "2014-08-21")
    assert (result.exit_code, json.loads(result.stdout)["chunks"]) == (0, 2)
    assert "foreign chunks were not sought" in result.stderr
