"""jmarain replaces only the file that was named or what it wrote, and never leaves half of it."""

import asyncio
import errno
import json
import os
import signal
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from zarr.storage import LocalStore

from jmarain_core import hourly, point_series, save, total
from jmarain_core.errors import JmarainError, UsageError
from jmarain_core.export.atomic import all_or_nothing, whole_or_nothing
from jmarain_core.export.guard import check_output
from jmarain_core.export.own_folders import FINGERPRINT
from jmarain_core.store.schema import STATE_KEY
from jmarain_core.store.storage import Storage
from tests.export.test_destination import EVENT, contents

POINTS = "name,mesh\na,54390709\n"
HOURS = ("--start", EVENT["start"], "--end", EVENT["end"])
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links and signals")


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    return tmp_path


@pytest.fixture
def answer(store):
    return total(store, **EVENT).compute()


@posix
@pytest.mark.parametrize(
    "spelling",
    ["~/p.csv", "./a/../p.csv", "file://{home}/p.csv", "soft.csv", "hard.csv", "up/p.csv"],
)
def test_an_input_is_spared_however_it_is_named(run, store, home, spelling):
    Path("p.csv").write_text(POINTS)
    os.symlink("p.csv", "soft.csv")
    os.link("p.csv", "hard.csv")
    os.symlink(".", "up")
    name = spelling.format(home=home)
    assert run("point", store, "--points", "p.csv", *HOURS, f"--output={name}").exit_code == 2
    with pytest.raises(UsageError, match="is an input"):
        check_output("p.csv", [name])
    assert Path("p.csv").read_text() == Path("hard.csv").read_text() == POINTS


def test_save_spares_the_file_that_gave_the_places(store, home):
    Path("p.csv").write_text(POINTS)
    with pytest.raises(UsageError, match="is an input"):
        save(point_series(store, points="p.csv").isel(time=slice(0, 3)), home / "p.csv")
    assert Path("p.csv").read_text() == POINTS


@pytest.mark.parametrize("source", ["gis/b.shp", "gis"])
def test_a_shapefile_is_all_of_its_files(home, source):
    Path("gis").mkdir()
    for name in ("b.shp", "b.DBF", "b.prj", "b.csv"):
        Path("gis", name).touch()
    for name in ("b.DBF", "b.prj"):
        with pytest.raises(UsageError, match="is an input"):
            check_output(f"gis/{name}", [source])
    assert check_output("gis/b.csv", [source]) == os.path.realpath("gis/b.csv")


@posix
def test_nothing_goes_into_a_store_even_through_a_link(run, store, home):
    os.symlink(store / "precipitation", "inside")
    before = contents(store)
    for name in ("inside/a.png", "inside/a.csv", store / "new" / "a.xlsx", store / "zarr.json"):
        formats = ("--format", "csv") if str(name).endswith("json") else ()
        result = run("point", store, "--mesh", "54390709", *HOURS, *formats, "-o", name)
        assert (result.exit_code, "inside the store" in result.stderr) == (2, True)
    assert contents(store) == before


def test_nothing_goes_into_a_store_on_s3(answer, s3_bucket):
    Storage(f"{s3_bucket}/rain.zarr").write(STATE_KEY, b"{}")
    with pytest.raises(UsageError, match="inside the store"):
        save(answer, f"{s3_bucket}/rain.zarr/deep/a.csv")
    for _ in range(2):
        save(answer, f"{s3_bucket}/a.asc")
        save(answer, f"{s3_bucket}/a.csv")
    assert Storage(s3_bucket).children() == ["a.asc", "a.csv", "a.csvt", "a.prj", "rain.zarr"]
    Storage(s3_bucket).write("b.prj", b"mine")
    with pytest.raises(UsageError, match="would be replaced too"):
        save(answer, f"{s3_bucket}/b.asc")


@pytest.mark.parametrize(
    ("name", "stranger"),
    [
        ("t.zarr", "notes.txt"),
        ("t.zarr", "precipitation/map.png"),
        ("t.asc", "notes.txt"),
        ("t.asc", "precipitation_2001_01_01t0000_2001_01_01t0100.asc"),
    ],
)
def test_a_stranger_in_our_folder_is_named_and_kept(store, home, name, stranger):
    fields = hourly(store, **EVENT).compute()
    save(fields, name)
    Path(name, ".DS_Store").touch()
    save(fields, name)
    Path(name, stranger).write_text("mine")
    before = contents(home)
    with pytest.raises(UsageError, match=stranger):
        save(fields, name)
    assert contents(home) == before


def as_released(path):
    """Version 1 wrote the same files, and no fingerprint."""
    root = json.loads(Path(path, "zarr.json").read_text())
    del root["attributes"][FINGERPRINT]
    Path(path, "zarr.json").write_text(json.dumps(root))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("is_released", [False, True])
def test_a_store_derived_from_an_answer_is_the_users(answer, home, is_released):
    save(answer, "t.zarr")
    if is_released:
        as_released("t.zarr")
    xr.open_zarr("t.zarr").to_zarr("copy.zarr")
    xr.open_zarr("t.zarr").isel(lat=[0]).drop_encoding().to_zarr("part.zarr")
    for name in ("copy.zarr", "part.zarr"):
        with pytest.raises(UsageError, match="another program"):
            save(answer, name)
    save(answer, "t.zarr")
    xr.Dataset({"mine": ("x", [1.0])}, attrs=xr.open_zarr("t.zarr").attrs).to_zarr(
        "t.zarr", mode="a"
    )
    with pytest.raises(UsageError, match="another program"):
        save(answer, "t.zarr")


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_series_of_the_first_release_is_still_ours(store, home):
    series = point_series(store, mesh="54390709", start=EVENT["start"], end=EVENT["end"])
    save(series, "p.zarr")
    as_released("p.zarr")
    lat = json.loads(Path("p.zarr/lat/zarr.json").read_text())
    lat["attributes"]["_FillValue"] = "AAAAAAAA+H8="
    Path("p.zarr/lat/zarr.json").write_text(json.dumps(lat))
    save(series, "p.zarr")
    assert FINGERPRINT in xr.open_zarr("p.zarr").attrs


@posix
def test_a_file_behind_a_stream_was_not_named(answer, home):
    Path("log").write_text("earlier")
    with Path("log").open("a") as log, pytest.raises(UsageError, match="device or pipe"):
        save(answer, f"/dev/fd/{log.fileno()}", format="csv")
    assert Path("log").read_text() == "earlier"


@pytest.mark.parametrize(("name", "sidecar"), [("b.asc", "b.prj"), ("r.dat", "r.RRI_Input.txt")])
def test_a_sidecar_never_replaces_a_users_file(answer, home, name, sidecar):
    Path(sidecar).write_text("mine")
    with pytest.raises(UsageError, match=f"{sidecar} would be replaced too"):
        save(answer, name, fill=0 if name == "r.dat" else None)
    assert contents(home) == {home / sidecar: b"mine"}


def test_a_users_own_column_types_stay(answer, home, caplog):
    Path("a.csvt").write_text("Integer,Real")
    save(answer, "a.csv")
    assert (Path("a.csvt").read_text(), Path("a.csv").exists()) == ("Integer,Real", True)
    assert "a.csvt was not written by jmarain" in caplog.text


def write_new(*names):
    with all_or_nothing() as drafts:
        for name in names:
            drafts.of(name).write_text("new")


@pytest.mark.parametrize("fault", [PermissionError(errno.EACCES, "held"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing", range(5))
def test_files_take_their_places_together_or_not_at_all(home, monkeypatch, fault, failing):
    for name in ("a", "b", "other"):
        Path(name).write_text("old")
    before, calls = contents(home), iter(range(99))

    def failing_once(move):
        def moved(source, target):
            if next(calls) == failing:
                raise fault
            return move(source, target)

        return moved

    monkeypatch.setattr(Path, "rename", failing_once(Path.rename))
    monkeypatch.setattr(Path, "replace", failing_once(Path.replace))
    with pytest.raises((JmarainError, KeyboardInterrupt)):
        write_new("a", "b", "c", "new/d")
    assert contents(home) == before


def test_an_old_result_that_cannot_be_put_back_is_not_deleted(home, monkeypatch):
    Path("b").write_text("old")
    rename = Path.rename

    def only_aside(source, target):
        if Path(target).name != "replaced":
            raise OSError(errno.EIO, "Input/output error")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", only_aside)
    monkeypatch.setattr(Path, "replace", only_aside)
    with pytest.raises(JmarainError, match="earlier result is kept"):
        write_new("a", "b")
    assert b"old" in contents(home).values()


def test_a_full_disk_names_the_file_and_the_remedy(home):
    problem = r"a\.png could not be written.*No space left on device\. Check that there is room"
    with pytest.raises(JmarainError, match=problem), whole_or_nothing("new/a.png"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert contents(home) == {}


@posix
@pytest.mark.parametrize("fault", ["ctrl-c", "full disk"])
def test_no_write_of_zarrs_outlives_the_clean_up(home, monkeypatch, fault):
    write, under_way, main = LocalStore.set, [], threading.main_thread().ident

    async def slow(self, key, value):
        if key == "rain/c/0" and fault == "full disk":
            raise OSError(errno.ENOSPC, "No space left on device")
        if key == "rain/c/0":
            signal.pthread_kill(main, signal.SIGINT)
        under_way.append(key)
        try:
            await asyncio.to_thread(time.sleep, 0.05 * key.startswith("rain/c"))
            await write(self, key, value)
        finally:
            under_way.remove(key)

    monkeypatch.setattr(LocalStore, "set", slow)
    with pytest.raises(KeyboardInterrupt if fault == "ctrl-c" else JmarainError):
        save(xr.Dataset({"rain": ("x", np.ones(2000))}), "a.zarr")
    assert (under_way, contents(home)) == ([], {})
