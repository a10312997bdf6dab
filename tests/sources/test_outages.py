"""Folders and shares that fail. An outage blames no file, and a scratch stops no run."""

import errno
import io
import os
import sys
from hashlib import sha256
from pathlib import Path

import pytest
import xarray as xr

from jmarain_core.errors import SourceError, TransientError, describe_fault
from jmarain_core.sources import extents, outages
from tests.support.archives import tarred, zipped
from tests.support.sources import found
from tests.support.stores import (
    HALF_HOUR,
    T0,
    as_lists,
    contents,
    ingest,
    message,
    patch_for,
    standard_name,
    write_files,
    write_store,
)

PATCHES = {T0 + n * HALF_HOUR: patch_for(n) for n in range(1, 6)}
TIMES = list(PATCHES)
DATA = {standard_name(time): message(time, patch) for time, patch in PATCHES.items()}
(A, B, C, D, E) = DATA
DISC = {
    f"one/{A}": DATA[A],
    "one/renamed.bin": DATA[B],
    "two/a.zip": zipped({C: DATA[C]}),
    "two/b.tar": tarred({D: DATA[D]}),
    "two/c.tgz": tarred({E: DATA[E]}, "gz"),
}


class Share:
    """Stands between the product and a folder, and fails the calls that `fault` picks."""

    def __init__(self, folder, monkeypatch):
        self.calls, self.fault, share = 0, lambda call, path: None, self
        for name, data in DISC.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)

        def guarded(real):
            def call(path, *arguments, **options):
                if str(path).startswith(f"{folder}{os.sep}"):
                    self.check(real.__name__, str(path))
                return real(path, *arguments, **options)

            return call

        class File(io.FileIO):
            def read(self, size=-1):
                share.check("read", self.name)
                return super().read(size)

        def open(path, *arguments, **options):
            return File(path)

        for module in (extents, outages):
            monkeypatch.setattr(module, "open", guarded(open), raising=False)
        monkeypatch.setattr(os, "stat", guarded(os.stat))
        monkeypatch.setattr(os, "scandir", guarded(os.scandir))

    def check(self, call, path):
        self.calls += 1
        if code := self.fault(call, path):
            raise OSError(code, os.strerror(code), path)


@pytest.fixture
def share(tmp_path, monkeypatch):
    return Share(tmp_path / "share", monkeypatch)


@pytest.mark.parametrize(
    "code", [errno.ENOENT, errno.EIO, errno.ESTALE, errno.EACCES, errno.EINVAL]
)
@pytest.mark.parametrize("pattern", ["", "*/*.*"])
def test_a_share_that_goes_at_any_call_is_waited_for_and_no_file_is_blamed(
    share, tmp_path, monkeypatch, code, pattern
):
    source, waits = tmp_path / "share" / pattern, []
    monkeypatch.setattr(outages, "sleep", waits.append)
    whole = found(source)
    assert (len(whole[0]), whole[1]) == (5, [])
    for first in range(share.calls):
        for length in (3, 99):  # in waits
            share.calls, waits[:] = 0, []
            share.fault = lambda *_: share.calls > first and len(waits) < length and code  # noqa: B023
            if length == 3:
                assert found(source) == whole, first
            else:
                with pytest.raises(SourceError, match=f"cannot be read: {os.strerror(code)}"):
                    found(source)


def test_a_lasting_outage_marks_nothing_and_the_same_command_finishes(tmp_path, store):
    write_store(store, {T0: patch_for(0)})
    write_files(tmp_path / "disc", PATCHES)

    def unplug(activity, done, total):
        if activity == "Ingesting files":
            (tmp_path / "disc").rename(tmp_path / "away")

    with pytest.raises(TransientError, match="the disc or share is still there"):
        ingest(tmp_path / "disc", store, progress=unplug)
    assert 2 not in xr.open_zarr(store).status
    (tmp_path / "away").rename(tmp_path / "disc")
    assert ingest(tmp_path / "disc", store)["ingested"] == 5
    assert contents(store) == as_lists({T0: patch_for(0)} | PATCHES)


def test_a_scratch_rejects_its_files_and_only_the_first_is_waited_out(
    share, tmp_path, store, monkeypatch
):
    monkeypatch.setattr(outages, "sleep", (waits := []).append)
    share.fault = lambda call, path: call == "read" and Path(path).match("one/*") and errno.EIO
    report = ingest(tmp_path / "share", store)
    assert [file["cause"] for file in report["rejected_files"]] == [
        f"it cannot be read: {os.strerror(errno.EIO)}. Copy it from the disc again."
    ] * 2
    assert len(waits) == len(outages.RETRY_DELAYS) + 1
    assert list(contents(store)) == TIMES[2:]


@pytest.mark.skipif(sys.platform == "win32", reason="needs symlinks")
@pytest.mark.parametrize("pattern", ["", "*/*/*.*", "**/*.*"])
def test_a_link_to_a_share_that_is_away_is_waited_for(share, tmp_path, monkeypatch, pattern):
    whole = found(tmp_path / "share")
    (tmp_path / "links").mkdir()
    (tmp_path / "links/2014").symlink_to(tmp_path / "mount")
    monkeypatch.setattr(outages, "sleep", lambda _: (tmp_path / "share").rename(tmp_path / "mount"))
    assert found(tmp_path / "links" / pattern) == whole


def test_a_private_folder_is_reported_and_stops_nothing(share, tmp_path):
    share.fault = lambda call, path: call == "scandir" and path.endswith("one") and errno.EACCES
    for source in (tmp_path / "share", tmp_path / "share/*/*.*"):
        names, (rejection,) = found(source)
        assert (len(names), rejection.step) == (3, None)
        assert "permissions" in rejection.cause


def test_an_analysis_that_is_held_open_is_not_blamed(share, tmp_path):
    share.fault = lambda call, path: call == "open" and path.endswith(A) and errno.EACCES
    with pytest.raises(SourceError, match="Another program may have it open"):
        found(tmp_path / "share")


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows can shut readers out")
def test_windows_a_file_that_shares_nothing_is_waited_for(tmp_path, monkeypatch):
    import _winapi

    path = write_files(tmp_path, PATCHES)[0]
    handles = [_winapi.CreateFile(str(path), 0x80000000, 0, 0, 3, 0, 0)]
    with pytest.raises(SourceError, match="Another program may have it open"):
        found(tmp_path)
    monkeypatch.setattr(outages, "sleep", lambda _: _winapi.CloseHandle(handles.pop()))
    assert found(tmp_path) == ({name: sha256(data).hexdigest() for name, data in DATA.items()}, [])


def test_a_japanese_system_message_gets_one_full_stop():
    fault = OSError(2, "指定されたパスが見つかりません。\r\n")
    assert describe_fault(fault) == "指定されたパスが見つかりません"
