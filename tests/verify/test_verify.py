import shutil

import pytest
import zarr

from jmarain_core import StoreError
from jmarain_core.ingest import slab as ingest_slab
from tests.support.stores import (
    HALF_HOUR,
    T0,
    WEEK,
    contents,
    ingest,
    patch_for,
    snapshot,
    verify,
    write_files,
    write_store,
)

TIMES = [T0, T0 + HALF_HOUR, T0 + WEEK]
FIRST_WEEK = [{"start": "2014-08-20T03:00+09:00", "end": "2014-08-20T03:30+09:00", "steps": 2}]
CHUNK, OTHER = "precipitation/c/0/9/8", "precipitation/c/0/10/8"


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verify")
    write_files(folder / "disc", {time: patch_for(n) for n, time in enumerate(TIMES)})
    ingest(folder / "disc", folder / "clean")
    return folder


@pytest.fixture
def copy(scene, store):
    return shutil.copytree(scene / "clean", store)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def swap(one, other):
    data = one.read_bytes()
    one.write_bytes(other.read_bytes())
    other.write_bytes(data)


def set_value(array, index, value):
    zarr.open_array(array, mode="r+")[index] = value


HARM = {
    "bit flipped": (lambda s: flip_a_bit(s / CHUNK), FIRST_WEEK),
    "emptied": (lambda s: (s / CHUNK).write_bytes(b""), FIRST_WEEK),
    "vanished": (lambda s: (s / CHUNK).unlink(), FIRST_WEEK),
    "week vanished": (lambda s: shutil.rmtree(s / "precipitation/c/0"), FIRST_WEEK),
    "tiles swapped": (lambda s: swap(s / CHUNK, s / OTHER), FIRST_WEEK),
    "another week's": (lambda s: shutil.copy(s / "precipitation/c/1/9/8", s / CHUNK), FIRST_WEEK),
    "stray": (lambda s: shutil.copy(s / CHUNK, s / "precipitation/c/0/9/9"), FIRST_WEEK),
    "edited": (lambda s: set_value(s / "precipitation", (101, 1598, 1300), 7), FIRST_WEEK),
    "status vanished": (lambda s: (s / "status/c/0").unlink(), FIRST_WEEK),
    "names damaged": (lambda s: flip_a_bit(s / "source_name/c/0"), FIRST_WEEK),
    "record vanished": (lambda s: min(s.glob("_jmarain/slabs/*")).unlink(), FIRST_WEEK),
    "unfinished": (lambda s: set_value(s / "status", slice(101, 103), 3), FIRST_WEEK),
    "time edited": (lambda s: set_value(s / "time", 5, 0), []),
    "lat vanished": (lambda s: (s / "lat/c/0").unlink(), []),
    "metadata cut": (lambda s: (s / "precipitation/zarr.json").write_text("{"), []),
    "root vanished": (lambda s: (s / "zarr.json").unlink(), []),
}


def test_a_sound_store_matches_its_sources_and_is_not_touched(scene, copy):
    report = verify(copy, [scene / "disc"])
    assert (report["intact"], report["chunks"], report["matching"]) == (True, 4, 3)
    assert snapshot(copy) == snapshot(scene / "clean")


@pytest.mark.parametrize("kind", HARM)
def test_damage_is_found_and_replace_repairs_it(scene, copy, kind):
    harm, steps = HARM[kind]
    harm(copy)
    report = verify(copy)
    assert (report["intact"], report["damaged"]) == (False, steps)
    assert ingest(scene / "disc", copy, replace=True)["still_damaged"] == []
    assert snapshot(copy) == snapshot(scene / "clean")


@pytest.mark.parametrize("kind", ["vanished", "another week's", "record vanished"])
def test_adding_to_a_damaged_week_is_refused_and_hides_nothing(copy, kind):
    HARM[kind][0](copy)
    before = snapshot(copy)
    with pytest.raises(StoreError, match=r"damaged.*--replace"):
        write_store(copy, {T0 - HALF_HOUR: patch_for(9)})
    assert snapshot(copy) == before


def test_a_week_from_two_discs_is_repaired_one_disc_at_a_time(scene, copy):
    first, second, _ = sorted((scene / "disc").rglob("*.bin"))
    (copy / CHUNK).unlink()
    (left,) = ingest(first, copy, replace=True)["still_damaged"]
    assert left["start"] == left["end"] == "2014-08-20T03:30+09:00"
    assert T0 + HALF_HOUR not in contents(copy)
    assert verify(copy)["damaged"] == [left]
    ingest(second, copy)
    assert snapshot(copy) == snapshot(scene / "clean")


def test_sources_that_differ_are_absent_or_are_bad_are_told_apart(copy, tmp_path):
    one_more_cell = [*patch_for(0).tolist(), *[[65535] * 5] * 200, [1] * 5]
    differs, _, bad = write_files(tmp_path, {T0: one_more_cell, T0 - WEEK: [[1]], TIMES[1]: [[1]]})
    bad.write_bytes(b"")
    report = verify(copy, [tmp_path / "DATA"])
    assert report["intact"]
    assert [file["path"] for file in report["differing_files"]] == [str(differs)]
    assert [file["path"] for file in report["rejected_files"]] == [str(bad)]
    assert [gap["start"] for gap in report["not_ingested"]] == ["2014-08-13T03:00+09:00"]


def test_values_that_went_wrong_before_they_were_digested_are_found(scene, store, monkeypatch):
    expand = ingest_slab.expand_tile
    with monkeypatch.context() as faulty_memory:
        faulty_memory.setattr(ingest_slab, "expand_tile", lambda *given: expand(*given) & 0xFFFE)
        ingest(scene / "disc", store)
    assert verify(store)["intact"]
    assert sum(steps["steps"] for steps in verify(store, [scene / "disc"])["damaged"]) == 3
    ingest(scene / "disc", store, replace=True)
    assert snapshot(store) == snapshot(scene / "clean")
