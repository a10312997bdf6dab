"""Files that a copy or download tool is still writing."""

import gzip
import shutil

import psutil
import pytest

from jmarain_core.sources import discovery, listing
from tests.support.archives import tarred, zipped
from tests.support.processes import background, wait_until
from tests.support.stores import (
    HALF_HOUR,
    T0,
    InProcess,
    contents,
    ingest,
    message,
    patch_for,
    standard_name,
    write_files,
)

NAME, DATA = standard_name(T0 + HALF_HOUR), message(T0 + HALF_HOUR, [[17]])
TEMPORARY = [
    f".{NAME}.K8rBk1",
    f".rsync-partial/{NAME}",
    f"{NAME}.download/{NAME}",
    f"{NAME}.4f1c09ab.partial",
    f"{NAME}.6eF5b3dA",
    f"{NAME}_.gstmp",
    f".syncthing.{NAME}.tmp",
    f".in.{NAME}",
    "Unconfirmed 1234.crdownload",
    *(f"{NAME}.{end}" for end in ("part", "filepart", "TMP", "!qB", "part.minio", "ffs_tmp")),
]


@pytest.fixture
def inbox(tmp_path):
    write_files(tmp_path / "inbox", {T0: [[1]]})
    return tmp_path / "inbox"


def put(path, data):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(data)
    return path


def counts(report):
    return report["ingested"], report["rejected"], report["skipped_by_kind"]


def test_cut_files_with_temporary_names_are_skipped_and_counted(inbox, store):
    for name in TEMPORARY:
        put(inbox / name, DATA[:-40])
    wholes = [zipped({NAME: DATA}), tarred({NAME: DATA})[:900], gzip.compress(DATA)]
    cuts = [
        b"",
        b"GR",
        DATA[:12],
        DATA[:99].ljust(len(DATA), b"\0"),
        DATA[:-9] + bytes(5) + DATA[-4:],
        *(w[: len(w) * 2 // 3] for w in wholes),
    ]
    for number, data in enumerate(cuts):
        put(inbox / f"{number}.bin.part", data)
    assert counts(ingest(inbox, store)) == (1, 0, {"still_arriving": len(TEMPORARY) + len(cuts)})


def test_a_cut_file_under_its_own_name_is_still_rejected(inbox, store):
    names = [NAME, ".hidden.bin", "rain_part", "rain.bin.20140820", f"a.tmp/{NAME}"]
    for name in names:
        put(inbox / name, DATA[:-40])
    put(inbox / "whole.zip.part", zipped({NAME: DATA[:-40]}))
    assert counts(ingest(inbox, store)) == (1, len(names) + 1, {})


@pytest.mark.parametrize("data", [DATA, zipped({NAME: DATA})], ids=["file", "zip"])
def test_a_whole_one_is_ingested_though_it_is_renamed_meanwhile(inbox, store, monkeypatch, data):
    path = put(inbox / TEMPORARY[0], data)
    monkeypatch.setattr(InProcess, "check", lambda *given: path.rename(inbox / "arrived"))
    assert counts(ingest(inbox, store)) == (2, 0, {})
    assert contents(store, (1, 1))[T0 + HALF_HOUR] == [[17]]


@pytest.mark.parametrize(("module", "name"), [(listing, "_entries"), (discovery, "_Entry")])
def test_one_that_is_renamed_after_the_listing_is_no_outage(
    inbox, store, monkeypatch, module, name
):
    path, original = put(inbox / TEMPORARY[0], DATA), getattr(module, name)

    def then_rename(*given, **options):
        result = original(*given, **options)
        if path.exists():
            path.rename(inbox.parent / "elsewhere")
        return result

    monkeypatch.setattr(module, name, then_rename)
    assert counts(ingest(inbox, store)) == (1, 0, {"still_arriving": 1})


@pytest.mark.skipif(not shutil.which("rsync"), reason="needs rsync")
def test_a_folder_that_rsync_is_filling(inbox, store, tmp_path):
    def has_bytes():
        return any(path.stat().st_size for path in inbox.glob(".*"))

    large = put(tmp_path / NAME, message(T0 + HALF_HOUR, patch_for(1, (1500, 1000)) % 90))
    with background("rsync", "--bwlimit=500", large, inbox) as rsync:
        wait_until(has_bytes)
        psutil.Process(rsync.pid).suspend()  # so that it cannot finish on a slow machine
        assert counts(ingest(inbox, store)) == (1, 0, {"still_arriving": 1})
