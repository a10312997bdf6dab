"""Bring each fault about at an ingest's storage calls in turn, and hold the store to the rule.

The default run takes a sample of the calls, `-m slow` a closer one, and `--every-call` all.
"""

import errno
import secrets
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jmarain_core import StoreError
from jmarain_core.errors import TransientError
from jmarain_core.ingest.run import Ingest
from jmarain_core.settings import load_settings
from tests.support.faults import Site, changes_only
from tests.support.scene import NEW, OLD, Killed, Scene, raising
from tests.support.stores import InProcess


@pytest.fixture
def scene_on(request, tmp_path, monkeypatch):
    def build(kind, old=OLD):
        place = {
            "folder": lambda: tmp_path / "site",
            "objects": lambda: f"memory://{secrets.token_hex(4)}",
            "s3": lambda: request.getfixturevalue("s3_bucket"),
        }[kind]()
        return Scene(Site(place, monkeypatch), tmp_path, old)

    return build


@pytest.fixture
def every(request):
    return 1 if request.config.getoption("every_call") else request.param


def samples(quick, slow, s3):
    """Objects in memory take the same code as S3, in a fraction of the time."""
    cases = [pytest.param("s3", s3, marks=[pytest.mark.slow, pytest.mark.xdist_group("s3")])]
    for kind in ("folder", "objects"):
        cases += [pytest.param(kind, quick), pytest.param(kind, slow, marks=pytest.mark.slow)]
    return pytest.mark.parametrize(("kind", "every"), cases, indirect=["every"])


@samples(quick=53, slow=7, s3=170)
def test_a_writer_that_stalls_while_a_successor_runs_changes_nothing(scene_on, kind, every):
    scene = scene_on(kind)
    door, fenced = scene.site.door(), 0
    for at in scene.calls(door, every):
        left = []

        def stall(number, kind, at=at, left=left):
            if number == at:
                scene.ingest("successor")
                left.append(scene.site.files())

        door.arm(stall)
        ended_well = scene.ends_well("new", door)
        if not ended_well:
            assert scene.site.files() == left[0], f"it changed the store after call {at}"
        scene.judge(*["successor"] * len(left), *["new"] * ended_well)
        fenced += not ended_well
    assert fenced


@pytest.mark.parametrize("kind", ["folder", "objects"])
def test_a_writer_that_wakes_in_the_middle_of_its_successors_work(scene_on, kind):
    scene = scene_on(kind)
    first, second = scene.site.door(changes_only), scene.site.door(changes_only)
    scene.ingest("new", first)
    scene.ingest("successor", second)

    @settings(max_examples=8)
    @given(st.integers(1, first.count), st.integers(1, second.count))
    def check(stalls_at, wakes_at):
        scene.reset()
        stalled, woken, well = threading.Event(), threading.Event(), []

        def run_first():
            well.extend(["new"] * scene.ends_well("new", first))
            stalled.set()

        def wake():
            woken.set()
            thread.join()

        first.arm(lambda number, kind: number == stalls_at and (stalled.set(), woken.wait()))
        second.arm(lambda number, kind: number == wakes_at and wake())
        thread = threading.Thread(target=run_first)
        thread.start()
        stalled.wait()
        well.extend(["successor"] * scene.ends_well("successor", second))
        wake()
        assert well
        scene.judge(*well)

    check()


@samples(quick=59, slow=11, s3=290)
def test_a_not_found_that_is_false(scene_on, kind, every):
    scene = scene_on(kind)
    door, lie = scene.site.door(), FileNotFoundError(errno.ENOENT, "The network path was not found")
    for at in scene.calls(door, every):
        # For one call, or in a folder for as long as its share is away.
        length = (1, 3, 40)[at % 3] if scene.site.is_folder else 1
        door.arm(raising(lie, lambda number, kind, at=at, n=length: at <= number < at + n))
        scene.judge(*["new"] * scene.ends_well("new", door))


@pytest.mark.parametrize("old", [{}, OLD], ids=["new store", "old store"])
@samples(quick=31, slow=7, s3=230)
def test_a_kill_at_every_write(scene_on, kind, every, old):
    scene = scene_on(kind, old)
    door = scene.site.door(changes_only)
    for at in scene.calls(door, every):
        door.arm(raising(Killed(), lambda number, kind, at=at: number >= at))
        with pytest.raises(Killed):
            scene.ingest("new", door)
        scene.judge()


def test_a_disk_that_fills_up(scene_on):
    scene = scene_on("folder")
    door, messages = scene.site.door(changes_only), []
    full = OSError(errno.ENOSPC, "No space left on device")
    for at in scene.calls(door, 23):
        door.arm(raising(full, lambda number, kind, at=at: number >= at and kind == "write"))
        try:
            scene.ingest("new", door)
        except StoreError as error:
            messages.append(str(error))
        scene.judge()
    assert len(messages) > 5
    assert all("No space left on device. Free some space" in text for text in messages)


def test_a_stage_that_met_a_passing_fault_can_be_called_again(scene_on, tmp_path):
    scene = scene_on("folder")
    door, fault = scene.site.door(changes_only), OSError(errno.EIO, "I/O error")
    for at in scene.calls(door, 29):
        door.arm(raising(fault, lambda number, kind, at=at: number == at))
        options = {"settings": load_settings(), "workers": InProcess(), "replace": True}
        with Ingest([tmp_path / "new"], door.location, **options) as run:
            for stage in (run.discover, run.plan, run.write, run.finish):
                try:
                    report = stage()
                except TransientError:
                    report = stage()
        assert report["ingested"] + report["unchanged"] == len(NEW)
        scene.judge("new")
