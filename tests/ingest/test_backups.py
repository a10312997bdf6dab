"""A copy that is refreshed, and never deleted from, reads as the store does."""

import logging
import os
import shutil
import subprocess
import time
from itertools import cycle

import pytest
import xarray as xr

from jmarain_core import StoreError, open_store
from jmarain_core.store.writer import StoreWriter
from tests.support.faults import Site, changes_only
from tests.support.scene import NEW, OLD, SUCCESSOR, Killed, Scene, north, raising, south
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

COPIERS = ["cp -r", "cp -ru", "rsync -a"]


def refresh(copier, store, copy):
    if not shutil.which(copier.split()[0]):
        pytest.skip(f"needs {copier}")
    subprocess.run([*copier.split(), f"{store}/.", copy], check=True)


def assert_holds(copy, expected):
    assert contents(copy, shape=(3, 1)) == expected
    assert verify(copy)["faults"] == []
    plain = xr.open_zarr(copy, chunks=None).precipitation[:, 1598:1601, 1300]
    assert int(plain.notnull().sum()) == len(expected)  # so no rain lies in a gap


@pytest.mark.parametrize("copier", COPIERS)
def test_a_refreshed_copy_equals_the_store_after_any_ingest(tmp_path, store, copier):
    history = [
        OLD,
        {T0 - 3 * WEEK: south(1)},  # leaves gaps where the rain was
        NEW,
        {T0: south(2), T0 + HALF_HOUR: south(3)},  # empties a tile
        {T0: south(4)},  # gives files of the same size, within the same second
        {T0 - 4 * WEEK: north(5)},
    ]
    expected = {}
    for number, patches in enumerate(history):
        ingest(write_files(tmp_path / str(number), patches), store, replace=True)
        expected |= patches
        refresh(copier, store, tmp_path / "often")
        assert snapshot(tmp_path / "often") == snapshot(store)
        if number in (0, len(history) - 1):
            refresh(copier, store, tmp_path / "seldom")
    for copy in ("often", "seldom"):
        assert_holds(tmp_path / copy, expected)


def test_a_copy_made_during_a_change_is_sound_once_refreshed(tmp_path, monkeypatch):
    scene = Scene(Site(tmp_path / "site", monkeypatch), tmp_path)
    door, copy = scene.site.door(changes_only), tmp_path / "copy"
    for at, copier in zip(scene.calls(door, 31), cycle(COPIERS)):
        shutil.rmtree(copy, ignore_errors=True)
        door.arm(raising(Killed(), lambda number, kind, at=at: number >= at))
        with pytest.raises(Killed):
            scene.ingest("new", door)
        refresh(copier, scene.site.store, copy)
        scene.ingest("new")
        scene.ingest("successor")
        refresh(copier, scene.site.store, copy)
        assert verify(copy)["faults"] == []
        with StoreWriter(copy):  # restored, it must not make the old change again
            assert contents(copy, shape=(3, 1)) == OLD | NEW | SUCCESSOR


def test_files_get_later_dates_after_the_clock_has_stepped_back(store):
    write_store(store, {T0: north(1)})
    tomorrow = time.time() + 86400
    for path in store.rglob("*"):
        os.utime(path, (tomorrow, tomorrow))
    write_store(store, {T0 - WEEK: north(2)})
    assert min(path.stat().st_mtime for path in store.glob("precipitation/c/*/*/*")) > tomorrow + 1


def test_a_move_says_its_cost_first_and_a_reserved_axis_needs_none(store, tmp_path, caplog):
    write_store(store, {T0: north(1)})
    with caplog.at_level(logging.WARNING, "jmarain"):
        ingest(write_files(tmp_path, {T0: north(1)}), store, reserve_from=2014)
        (said,) = caplog.messages
        assert "back from 2014-08-18 to 2013-12-30. This renames 1 chunks" in said
        opened, dates = open_store(store), {p: p.stat().st_mtime for p in store.glob("p*/c/*/*/*")}
        write_store(store, {T0 - 20 * WEEK: south(2)})
        assert caplog.messages == [said]
    assert {path: path.stat().st_mtime for path in dates} == dates
    assert float(opened.precipitation[-1, 1598, 1300]) == 0.1
    assert_holds(store, {T0: north(1), T0 - 20 * WEEK: south(2)})

    ingest(tmp_path / "DATA", tmp_path / "fresh", reserve_from=2014)
    assert (xr.open_zarr(tmp_path / "fresh").time.values == xr.open_zarr(store).time.values).all()
    ingest(tmp_path / "DATA", tmp_path / "unreserved", reserve_from=2020)
    assert xr.open_zarr(tmp_path / "unreserved").time.size == 102


@pytest.mark.parametrize("is_new", [True, False])
def test_a_rejected_file_far_from_the_rest_does_not_stretch_the_axis(store, tmp_path, is_new):
    if not is_new:
        write_store(store, {T0: north(1)})
    write_files(tmp_path / "disc", {T0: north(1)})
    times = [
        T0.replace(year=1988),
        T0 - WEEK,
        T0 - HALF_HOUR,
        T0 + HALF_HOUR,
        T0.replace(year=2099),
    ]
    for path in write_files(tmp_path / "disc", dict.fromkeys(times, north(2))):
        path.write_bytes(b"")
    assert ingest(tmp_path / "disc", store)["rejected"] == 5
    assert xr.open_zarr(store).status.values.tolist() == [0] * 100 + [2, 1, 2]


def test_a_move_is_refused_untouched_while_a_chunk_seems_absent(store, tmp_path):
    write_store(store, OLD)
    (store / "precipitation/c/1").rename(tmp_path / "away")
    before = snapshot(store)
    with pytest.raises(StoreError, match=r"precipitation/c/1/10/8 is missing.*cannot be moved"):
        write_store(store, {T0 - WEEK: north(1)})
    assert snapshot(store) == before
    ingest(write_files(tmp_path, OLD | {T0 - WEEK: north(1)}), store, replace=True)
    assert_holds(store, OLD | {T0 - WEEK: north(1)})
