import bz2
import glob
import gzip
import lzma
import os
import sys
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from jmarain_core.errors import SourceError, UsageError
from jmarain_core.grib import encode_message
from jmarain_core.grib.header import Grid
from jmarain_core.ingest.selection import steps_between
from jmarain_core.sources import extents
from jmarain_core.sources.listing import list_source
from jmarain_core.times import JST
from tests.support.oracles import with_octets
from tests.support.stores import (
    HALF_HOUR,
    T0,
    WEEK,
    as_lists,
    contents,
    ingest,
    message,
    patch_for,
    snapshot,
    standard_name,
    write_files,
)

TIMES = [T0 + index * HALF_HOUR for index in range(16)]
PATCHES = {time: patch_for(index) for index, time in enumerate(TIMES)}
DATA = [message(time, patch) for time, patch in PATCHES.items()]
NAMES = [standard_name(time) for time in TIMES]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs symlinks and pipes")


def lay_out(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


def first(count):
    return as_lists({time: PATCHES[time] for time in TIMES[:count]})


@pytest.fixture
def opened(monkeypatch):
    """The source files that are opened, in order."""
    paths = []

    def spy(path, *arguments):
        paths.append(os.path.basename(path))
        return open(path, *arguments)

    monkeypatch.setattr(extents, "open", spy, raising=False)
    return paths


def test_content_decides_whatever_the_name_and_wrapping(tmp_path, store):
    disc = lay_out(
        tmp_path / "解析雨量 [2014] (写し)",
        {
            f"a/b/c/{NAMES[0].lower()}": DATA[0],
            NAMES[1].upper(): DATA[1],
            NAMES[2].replace("Z__", "Z_"): DATA[2],
            "19990101000000_grib2.bin": DATA[3],
            "sample.bin": DATA[4],
            "Z__C_RJT.BIN;1": DATA[5],
            "no extension": DATA[6],
            f"{NAMES[7]}.gz": gzip.compress(DATA[7]),
            f"{NAMES[8]}.bz2": bz2.compress(DATA[8]),
            "renamed.xz": lzma.compress(DATA[9]),
            NAMES[10]: b"YEXA60 RJTD 192300\r\r\n" + DATA[10] + b"\0" * 5000,
            "joined.grib2": DATA[12] + DATA[11],
            NAMES[13]: DATA[14] + DATA[13] + DATA[15],
        },
    )
    before = snapshot(disc)
    report = ingest(disc, store)
    assert (report["ingested"], report["rejected"], report["skipped"]) == (16, 0, 0)
    assert contents(store) == first(16)
    assert snapshot(disc) == before
    assert ingest(disc, store)["unchanged"] == 16


def test_a_joined_file_with_a_standard_name_may_reach_into_other_weeks(tmp_path, store):
    patches = {T0 - 2 * WEEK: patch_for(1), T0: patch_for(2), T0 + WEEK: patch_for(3)}
    joined = b"".join(message(time, patch) for time, patch in patches.items())
    assert ingest(lay_out(tmp_path / "disc", {NAMES[0]: joined}), store)["ingested"] == 3
    assert contents(store) == as_lists(patches)


def test_files_globs_and_overlapping_folders(tmp_path, store):
    folder = lay_out(tmp_path / "disc [1]", {f"{i // 2}/{NAMES[i]}": DATA[i] for i in range(8)})
    sources = [
        folder / "0" / NAMES[0],
        folder / "0",
        folder / "1" / "*.bin",
        tmp_path / "disc*" / "[2]",
        f"{folder.as_posix()}/**/{NAMES[6]}",
        f"file://{(folder / '3').as_posix()}",
    ]
    report = ingest(sources, store)
    assert (report["ingested"], report["unchanged"]) == (8, 0)
    assert contents(store) == first(8)


@posix_only
def test_symlink_loops_pipes_and_undecodable_names(tmp_path, store):
    disc = lay_out(tmp_path / "disc", {f"a/{NAMES[0]}": DATA[0]})
    (disc / "a/loop").symlink_to(disc)
    (disc / "self").symlink_to("self")
    (disc / "elsewhere").symlink_to(lay_out(tmp_path / "other", {NAMES[1]: DATA[1]}))
    os.mkfifo(disc / NAMES[3])
    name = os.fsdecode("雨\x1b.bin".encode("cp932")) if sys.platform == "linux" else "雨\x1b.bin"
    lay_out(disc, {name: DATA[2]})
    report = ingest(disc, store)
    assert contents(store) == first(3)
    assert [file["path"] for file in report["rejected_files"]] == [str(disc / NAMES[3])]


def test_a_disc_is_read_once_in_order_and_not_at_all_the_next_time(tmp_path, store, opened):
    write_files(tmp_path / "disc", PATCHES)
    ingest(tmp_path / "disc", store)
    assert opened == NAMES
    assert ingest(tmp_path / "disc", store)["unchanged"] == 16
    assert opened == NAMES


def test_a_file_swapped_with_its_size_and_date_kept_is_noticed(tmp_path, store):
    (path,) = write_files(tmp_path / "disc", {T0: [[10]]})
    ingest(path, store)
    before = path.stat()
    (tmp_path / "new").write_bytes(message(T0, [[20]]))
    os.utime(tmp_path / "new", ns=(before.st_atime_ns, before.st_mtime_ns))
    os.replace(tmp_path / "new", path)
    assert path.stat().st_size == before.st_size
    assert ingest(path, store)["conflicts"] == 1


def test_a_file_overwritten_in_place_with_its_size_and_date_kept_is_noticed(tmp_path, store):
    (path,) = write_files(tmp_path / "disc", {T0: [[10]]})
    ingest(path, store)
    before = path.stat()
    with path.open("r+b") as file:
        assert file.write(message(T0, [[20]])) == before.st_size
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert ingest(path, store)["conflicts"] == 1


@pytest.mark.parametrize(
    "pattern", ["*", "*/*.bin", "**", "**/*.bin", "a/**/x?.bin", "[ab]/*", "*/c/*", "**/.*", "*/**"]
)
def test_a_glob_matches_what_pythons_does(tmp_path, pattern):
    names = [
        "x0.bin",
        "a/x1.bin",
        "a/c/x2.bin",
        "a/c/d/x3.bin",
        "b/y.txt",
        "b/c/x4.bin",
        ".h/z.bin",
    ]
    lay_out(tmp_path, dict.fromkeys(names, b""))
    matched = [Path(path) for path in glob.glob(str(tmp_path / pattern), recursive=True)]
    expected = {str(f) for path in matched for f in [path, *path.rglob("*")] if f.is_file()}
    assert {file.label for file in list_source(str(tmp_path / pattern), set())} == expected


def test_an_unusable_cache_only_costs_time(tmp_path, store, monkeypatch):
    cache = lay_out(tmp_path / "cache", {"seen-1.sqlite": b"not a database" * 100})
    monkeypatch.setenv("JMARAIN_CACHE_DIR", str(cache))
    paths = write_files(tmp_path / "disc", {T0: [[10]]})
    assert [ingest(paths, store)["unchanged"] for _ in range(2)] == [0, 1]


STRANGERS = {
    "DOC/format.txt": "“GRIB”ではじまる第0節".encode("cp932"),
    "RAV_GRIB/Setup/Setup.exe": b"MZ",
    "SAMPLE_C/sample.bin": DATA[1],
    NAMES[1].replace("grib2", "0_int"): b"\0" * 99,
    f"{NAMES[1]}.nc": b"CDF",
    "map.TIF": b"II*",
    f"._{NAMES[1]}": b"\0\5\x16\7",
    NAMES[2].replace("_ANAL", "_Aper10min_ANAL"): DATA[2],
    NAMES[3]: with_octets(DATA[3], 1, 20, b"\1"),
    NAMES[4]: with_octets(DATA[4], 4, 11, b"\xc9"),
    "forecast.bin": with_octets(DATA[5], 4, 8, (50009).to_bytes(2)),
    "J1991101.RAP": b"JMA",
    "more.7z": b"7z\xbc\xaf\x27\x1c",
    "notes.txt": b"GRIB files of 2014",
}


def test_what_is_skipped_is_counted_by_kind(tmp_path, store):
    disc = lay_out(tmp_path / "disc", {**STRANGERS, f"doc/2014/DATA/{NAMES[0]}": DATA[0]})
    report = ingest(disc, store)
    assert report["skipped_by_kind"] == {
        "disc_documents": 3,
        "by_products": 3,
        "system_files": 1,
        "preliminary": 1,
        "test_products": 1,
        "other_products": 2,
        "rap": 1,
        "unsupported_archives": 1,
        "not_grib": 1,
    }
    assert (report["skipped"], report["rejected"]) == (14, 0)
    assert contents(store) == first(1)


def test_nothing_to_ingest_says_what_was_there_and_makes_no_store(tmp_path):
    disc = lay_out(tmp_path / "disc", STRANGERS)
    with pytest.raises(SourceError, match="nothing to ingest") as raised:
        ingest(disc, tmp_path / "new" / "rain.zarr")
    assert "RAP, JMA's format" in str(raised.value)
    assert "速報版" in str(raised.value)
    with pytest.raises(SourceError, match="no such file or folder"):
        ingest([disc, tmp_path / "*.iso"], tmp_path / "new" / "rain.zarr")
    assert [path.name for path in tmp_path.iterdir()] == ["disc"]


def test_a_store_among_its_sources_is_left_alone(tmp_path):
    write_files(tmp_path, {T0: [[1]]})
    ingest(tmp_path, tmp_path / "rain.zarr")
    assert ingest(tmp_path, tmp_path / "rain.zarr")["skipped"] == 0


def test_a_year_is_the_discs_year_with_both_midnights(tmp_path, store):
    edges = [datetime(year, 1, 1, tzinfo=JST) for year in (2014, 2015)]
    write_files(tmp_path / "disc", {t + n * HALF_HOUR: [[1]] for t in edges for n in (-1, 0, 1)})
    report = ingest(tmp_path / "disc", store, period=steps_between(2014, None, None, UTC))
    assert (report["start"], report["end"]) == ("2014-01-01T00:00+09:00", "2015-01-01T00:00+09:00")
    assert (report["ingested"], report["skipped_by_kind"]) == (4, {"outside_period": 2})
    assert len(steps_between(None, "2014-08-20 00:10", "2014-08-20 01:00", JST)) == 2
    with pytest.raises(UsageError, match="before the start"):
        steps_between(None, "2014-08-21", "2014-08-20", JST)


def test_bad_files_are_rejected_with_their_cause_while_the_rest_goes_on(tmp_path, store):
    small = Grid(2, 2, 36_000_000, 135_000_000, 35_000_000, 136_000_000)
    future = datetime(2914, 8, 20, tzinfo=UTC)
    bad = {
        NAMES[1]: (b"", "empty"),
        NAMES[2]: (DATA[2][:150], "ends after 150 of"),
        NAMES[3]: (with_octets(DATA[3], 7, 7, b"\xf0"), "runs cover"),
        NAMES[4]: (with_octets(DATA[4], 5, 13, b"\0\x40"), "beyond the table"),
        NAMES[5]: (
            encode_message(np.ones((2, 2), np.uint8), TIMES[5], grid=small),
            "its grid is 2",
        ),
        NAMES[6]: (with_octets(DATA[6], 3, 72, b"\x40"), "scan order"),
        NAMES[7]: (message(TIMES[7], [[15]], scale=2), "0.15 mm, which tenths"),
        NAMES[8]: (message(T0 + 50 * WEEK, [[1]]), "and its name says 2014-08-19T22:00+00:00"),
        NAMES[9]: (message(TIMES[9], [[1]], minutes=180), "not the hour"),
        f"{NAMES[10]}.gz": (gzip.compress(DATA[10])[:-20], "damaged or cut short"),
        "ten past.bin": (message(T0 + timedelta(minutes=10), [[1]]), "not on the hour or half"),
        "past.bin": (message(datetime(1914, 8, 20, tzinfo=UTC), [[1]]), "implausible"),
        standard_name(future): (message(future, [[1]]), "implausible"),
        "Z__C_R01.BIN": (b"\0" * 500, "not GRIB"),
        "cut.grib2": (DATA[11][:-1], "ends after"),
    }
    disc = lay_out(
        tmp_path / "disc", {NAMES[0]: DATA[0]} | {n: data for n, (data, _) in bad.items()}
    )
    report = ingest(disc, store)
    causes = {os.path.basename(file["path"]): file["cause"] for file in report["rejected_files"]}
    assert causes.keys() == bad.keys()
    assert [name for name, (_, cause) in bad.items() if cause not in causes[name]] == []
    assert contents(store) == first(1)

    status = xr.open_zarr(store).status
    assert status.size < 336, "a bad date stretched the axis"
    assert Counter(status.values[-11:].tolist()) == {1: 1, 2: 10}

    write_files(tmp_path / "good", PATCHES)
    assert ingest(tmp_path / "good", store)["ingested"] == 15
    before = snapshot(store)
    assert ingest(disc, store, replace=True)["rejected"] == len(bad)
    assert snapshot(store) == before
    assert contents(store) == first(16)


def test_rejections_alone_make_no_store(tmp_path, store):
    report = ingest(lay_out(tmp_path / "disc", {NAMES[0]: b""}), store)
    assert (report["rejected"], store.exists()) == (1, False)
