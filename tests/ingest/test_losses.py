"""Lose a key of each kind. Readers must say so, and no ingest may erase the rain that is intact."""

import http.server
import os
import shutil
import threading
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

from jmarain_core import StoreError, open_store
from jmarain_core.store.writer import StoreWriter
from tests.support.faults import Site, changes_only
from tests.support.scene import NEW, OLD, Killed, Scene, north, raising
from tests.support.stores import (
    HALF_HOUR,
    T0,
    WEEK,
    contents,
    ingest,
    snapshot,
    verify,
    write_files,
    write_store,
)

RESTORED_WITHOUT_FILES = ["status/c/1", "_jmarain/zarr.json"]
NOTICED_BY_READERS = [
    *RESTORED_WITHOUT_FILES,
    "source_name/c/1",
    "source_sha256/c/1",
    "gauge_operation/c/1",
    "_jmarain/slabs/2329.json",
]
OTHERS = ["zarr.json", "status/zarr.json", "time/c/0", "time_bnds/c/1/0", "lat/c/0"]
ADDED = {T0 + WEEK - HALF_HOUR: north(90)}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("losses")
    ingest(write_files(folder / "old", OLD), folder / "store")
    write_files(folder / "added", ADDED)
    write_files(folder / "part", {T0 + WEEK: OLD[T0 + WEEK]})
    write_store(folder / "clean", OLD | ADDED)
    return folder


@pytest.fixture
def copy(original, store):
    return shutil.copytree(original / "store", store)


def rain_chunks(store):
    return {key: value for key, value in snapshot(store).items() if "precipitation/c/" in key}


def read_all(store):
    return open_store(store).isel(lat=slice(1598, 1601), lon=1300).compute()


@pytest.mark.parametrize(
    "lose", [Path.unlink, partial(Path.write_bytes, data=b"")], ids=["gone", "empty"]
)
@pytest.mark.parametrize("key", NOTICED_BY_READERS + OTHERS)
def test_a_lost_key_is_an_error_and_is_mended_with_no_rain_erased(original, copy, key, lose):
    lose(copy / key)
    if key in NOTICED_BY_READERS:
        with pytest.raises(StoreError, match=f"{key} is missing or damaged"):
            read_all(copy)

    with suppress(StoreError):
        ingest(original / "part", copy, replace=True)
    assert rain_chunks(copy) == rain_chunks(original / "store")
    assert contents(copy, shape=(3, 1)) == OLD
    if key in RESTORED_WITHOUT_FILES:
        assert snapshot(copy) == snapshot(original / "store")

    ingest([original / "old", original / "added"], copy, replace=True)
    assert snapshot(copy) == snapshot(original / "clean")


@pytest.mark.parametrize("key", NOTICED_BY_READERS)
def test_a_new_step_mends_its_week_or_is_refused(original, copy, key):
    (copy / key).unlink()
    if key in RESTORED_WITHOUT_FILES:
        ingest(original / "added", copy)
        assert snapshot(copy) == snapshot(original / "clean")
    else:
        before = snapshot(copy)
        for replace, remedy in ((False, "--replace"), (True, "give the files of the other 2")):
            with pytest.raises(StoreError, match=remedy):
                ingest(original / "added", copy, replace=replace)
        assert snapshot(copy) == before


def test_a_week_that_lost_its_status_and_its_record_is_not_taken_for_empty(original, copy):
    for key in ("status/c/1", "_jmarain/slabs/2329.json"):
        (copy / key).unlink()
    with pytest.raises(StoreError, match="missing or damaged"):
        ingest(original / "added", copy)
    assert rain_chunks(copy) == rain_chunks(original / "store")


def test_another_weeks_ledger_in_a_gap_is_unmarked_by_a_repair(copy, tmp_path):
    write_store(copy, {T0 + 3 * WEEK: north(1)})
    for path in copy.glob("*/c/1"):  # as a backup by date has it, if the chunks kept their dates
        if path.parts[-3] != "time_bnds":
            (shutil.copytree if path.is_dir() else shutil.copy)(path, path.with_name("2"))
    added = {T0 + 2 * WEEK - HALF_HOUR: north(2)}
    assert ingest(write_files(tmp_path, added), copy, replace=True)["still_damaged"]
    assert contents(copy, shape=(3, 1)) == OLD | added | {T0 + 3 * WEEK: north(1)}


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["_jmarain/staging", "_jmarain/change.json"])
def test_an_unfinished_change_that_lost_its_keys_shows_no_wrong_rain(tmp_path, monkeypatch, lost):
    scene = Scene(Site(tmp_path / "site", monkeypatch), tmp_path)
    door, outcomes = scene.site.door(changes_only), set()
    for at in scene.calls(door, 13):
        door.arm(raising(Killed(), lambda number, kind, at=at: number >= at))
        with pytest.raises(Killed):
            scene.ingest("new", door)
        scene.site.reset({k: v for k, v in scene.site.files().items() if not k.startswith(lost)})
        with suppress(StoreError):
            scene.ingest("new")
        try:
            scene.ingest("new")
        except StoreError as error:
            outcomes.add("restore a backup" in str(error) or str(error))
            assert all(v in (OLD.get(t), NEW.get(t)) for t, v in (scene.read() or {}).items())
        else:
            assert scene.read() == OLD | NEW
            outcomes.add(verify(scene.site.store)["intact"] or at)
    assert outcomes == {True}


def test_desktop_litter_is_passed_over(copy):
    (copy / "_jmarain/locks").mkdir()
    (copy / "_jmarain/staging").mkdir()
    for folder in [copy, *(path for path in copy.rglob("*") if path.is_dir())]:
        for name in ("desktop.ini", "Thumbs.db", "._0", "@eaDir/0/thumb.jpg"):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text("litter")
    assert verify(copy)["faults"] == []
    write_store(copy, {T0 - WEEK: north(1)})
    assert verify(copy)["faults"] == []


def test_changes_that_the_first_release_left_unfinished_are_finished(tmp_path):
    """Each was stopped at another point, with its lock left, as NEW went into a store of OLD."""
    with zipfile.ZipFile(Path(__file__).parents[1] / "store/format-1-stopped.zip") as archive:
        archive.extractall(tmp_path / "stopped")
    write_files(tmp_path / "new", NEW)
    stores = sorted((tmp_path / "stopped").iterdir())
    assert len(stores) > 5
    for store in stores:
        os.utime(next(store.glob("_jmarain/locks/*.json")), (0, 0))
        with StoreWriter(store):
            assert OLD.keys() <= contents(store, shape=(3, 1)).keys()
        assert verify(store)["faults"] == []
        ingest(tmp_path / "new", store, replace=True)
        assert contents(store, shape=(3, 1)) == OLD | NEW


def test_a_server_that_refuses_absent_keys_is_told_to_allow_listing(copy):
    class Unlisted(http.server.SimpleHTTPRequestHandler):
        def send_error(self, code, *arguments):
            super().send_error(403)

    write_store(copy, {T0 + 3 * WEEK: north(1)})
    with http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(Unlisted, directory=copy)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with pytest.raises(StoreError, match="Listing must be allowed"):
            read_all(f"http://127.0.0.1:{server.server_port}")
        server.shutdown()
