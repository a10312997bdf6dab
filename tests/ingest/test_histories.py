"""Whatever the order of runs, the store is what a dictionary would hold."""

import hashlib
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.stores import (
    HALF_HOUR,
    MISSING,
    T0,
    WEEK,
    as_lists,
    contents,
    ingest,
    message,
    patch_for,
    snapshot,
    standard_name,
    verify,
    write_files,
    write_store,
)

SLAB_END = T0 + 234 * HALF_HOUR  # Monday 00:00 JST
TIMES = [T0 - 3 * WEEK, T0 - WEEK, T0, SLAB_END, SLAB_END + HALF_HOUR]


def version_of(time, version):
    """Versions differ in values, and in the tiles that they reach."""
    patch = patch_for([TIMES.index(time), version])
    patch[[slice(0, 0), slice(2, 4), slice(0, 4)][version]] = MISSING
    return patch


files = st.tuples(st.sampled_from(TIMES), st.sampled_from([0, 0, 1, 2, "broken"]))
runs = st.tuples(st.lists(files, min_size=1, max_size=5), st.booleans())


@settings(max_examples=30)
@given(st.lists(runs, min_size=2, max_size=4))
def test_any_history_agrees_with_a_dictionary(history):
    model = {}
    with tempfile.TemporaryDirectory() as scratch:
        store = Path(scratch, "rain.zarr")
        for number, (given_files, replace) in enumerate(history):
            for index, (time, version) in enumerate(given_files):
                path = Path(scratch, "in", f"{number}-{index}", standard_name(time))
                path.parent.mkdir(parents=True)
                broken = version == "broken"
                path.write_bytes(b"GRIB" if broken else message(time, version_of(time, version)))
            report = ingest(Path(scratch, "in"), store, replace=replace)
            shutil.rmtree(Path(scratch, "in"))  # later runs must not need these

            ingested = conflicts = 0
            for time in {time for time, _ in given_files}:
                offered = {v for t, v in given_files if t == time and v != "broken"}
                if not offered - {model.get(time)}:
                    continue
                if len(offered) == 1 and (replace or time not in model):
                    model[time], ingested = offered.pop(), ingested + 1
                else:
                    conflicts += 1
            assert (report["ingested"], report["conflicts"]) == (ingested, conflicts)
            assert report["rejected"] == sum(version == "broken" for _, version in given_files)
        assert store.exists() == bool(model)
        if model:
            assert contents(store) == as_lists({t: version_of(t, v) for t, v in model.items()})
            assert verify(store)["faults"] == []


def test_any_order_gives_the_bytes_of_one_clean_run(tmp_path, store):
    paths = write_files(tmp_path / "disc", {time: version_of(time, 0) for time in TIMES})
    ingest(paths, tmp_path / "clean")
    for chosen in ([3], [4, 3], [1], [2, 0, 1]):
        ingest([paths[index] for index in chosen], store)
    assert snapshot(store) == snapshot(tmp_path / "clean")

    written = {path: path.stat().st_mtime_ns for path in store.rglob("*") if path.is_file()}
    assert ingest(paths, store, replace=True)["unchanged"] == 5
    assert {path: path.stat().st_mtime_ns for path in store.rglob("*") if path.is_file()} == written


def test_an_earlier_year_only_renames_chunks_and_leaves_marked_gaps(tmp_path, store):
    write_store(store, {T0: patch_for(1), T0 + WEEK: patch_for(2)})
    chunks = store / "precipitation/c"
    before = {p.stat().st_ino for p in chunks.glob("*/*/*")}
    write_store(store, {T0 - 70 * WEEK: patch_for(3)})
    assert before < {p.stat().st_ino for p in chunks.glob("*/*/*")}

    ds = xr.open_zarr(store)
    assert (np.diff(ds.time) == np.timedelta64(30, "m")).all()
    assert (ds.time_bnds.values == ds.time.values[:, None] - np.array([60, 0], "m8[m]")).all()
    assert np.bincount(ds.status).tolist() == [ds.time.size - 3, 3]
    expected = {T0: patch_for(1), T0 + WEEK: patch_for(2), T0 - 70 * WEEK: patch_for(3)}
    assert contents(store) == as_lists(expected)


def test_a_conflict_names_both_and_replacing_clears_what_is_now_missing(tmp_path, store):
    (realtime,) = write_files(tmp_path / "realtime", {T0: version_of(T0, 0)})
    (disc,) = write_files(tmp_path / "disc", {T0: version_of(T0, 1)})
    ingest(realtime, store)
    (conflict,) = ingest(disc, store)["conflicting_files"]
    assert conflict["paths"] == [str(disc)]
    assert conflict["stored_name"] == realtime.name
    assert conflict["stored_sha256"] == hashlib.sha256(realtime.read_bytes()).hexdigest()
    assert contents(store) == as_lists({T0: version_of(T0, 0)})

    assert ingest(disc, store, replace=True)["replaced"] == 1
    ingest(disc, tmp_path / "clean")
    assert snapshot(store) == snapshot(tmp_path / "clean")


@pytest.mark.parametrize("replace", [False, True])
def test_of_two_files_for_one_time_neither_is_picked(tmp_path, store, replace):
    paths = [write_files(tmp_path / str(n), {T0: patch_for(n)})[0] for n in (1, 2)]
    other = write_files(tmp_path / "other", {T0 + HALF_HOUR: patch_for(3)})
    (conflict,) = ingest([*paths, *other], store, replace=replace)["conflicting_files"]
    assert conflict["paths"] == list(map(str, paths))
    assert list(contents(store)) == [T0 + HALF_HOUR]
    assert xr.open_zarr(store).status.values[-2:].tolist() == [2, 1]
