"""A small store and two further discs, and the rule that must hold whatever befalls them.

A step with status 1 holds its own file's rain, nothing ingested is lost, and a run that ends well
has done all its work. Plain xarray is the judge.
"""

from contextlib import suppress

from jmarain_core import StoreError
from jmarain_core.store.writer import StoreWriter
from tests.support.stores import (
    HALF_HOUR,
    MISSING,
    T0,
    WEEK,
    as_lists,
    contents,
    digests,
    ingest,
    verify,
    write_files,
)


def north(value):
    """In one tile. Weeks differ in their tiles, so a chunk that is left behind shows."""
    return [[value], [MISSING], [MISSING]]


def south(value):
    return [[MISSING], [MISSING], [value]]


OLD = {T0: north(10), T0 + WEEK: south(20), T0 + WEEK + HALF_HOUR: south(30)}
# An earlier week, a gap filled, and a replacement that is in another tile.
NEW = {T0 - WEEK: south(40), T0 + HALF_HOUR: north(50), T0 + WEEK: north(60)}
SUCCESSOR = {T0 - 2 * WEEK: north(70), T0 + WEEK + 2 * HALF_HOUR: south(80)}
DISCS = {"old": OLD, "new": NEW, "successor": SUCCESSOR}


class Killed(BaseException):
    pass


def raising(error, when):
    def hook(number, kind):
        if when(number, kind):
            raise error

    return hook


class Scene:
    def __init__(self, site, folder, old=OLD):
        self.site, self._folder, self._old = site, folder, old
        self._verdicts, self._rerun = {}, set()  # many faults leave the same bytes
        for name, patches in DISCS.items():
            write_files(folder / name, patches)
        if old:
            self.ingest("old")
        self._start = site.files()

    def ingest(self, disc, door=None):
        return ingest(self._folder / disc, door.location if door else self.site.store, replace=True)

    def ends_well(self, disc, door):
        with suppress(StoreError):
            return bool(self.ingest(disc, door))
        return False

    def reset(self):
        self.site.reset(self._start)

    def calls(self, door, every):
        """The numbers of a run's calls, each with a fresh store."""
        self.ingest("new", door)
        assert door.count > 50
        for number in range(1 + every // 2, door.count + 1, every):
            self.reset()
            yield number

    def read(self):
        """What plain xarray finds, or None while it is kept out."""
        seen = {key: data for key, data in self.site.files().items() if key[:9] != "_jmarain/"}
        if (state := frozenset(seen.items())) not in self._verdicts:
            try:
                self._verdicts[state] = contents(self.site.store, shape=(3, 1))
            except (TypeError, ValueError, FileNotFoundError):
                assert not self._old or any(b"axis_is_moving" in data for data in seen.values())
                self._verdicts[state] = None
        return self._verdicts[state]

    def judge(self, *ended_well):
        """Now, once a writer with no source has been in, and once the run has been repeated."""
        done = {time: patch for disc in ended_well for time, patch in DISCS[disc].items()}
        kept = {time: patch for time, patch in self._old.items() if time not in NEW} | done
        for is_recovered in (False, True):
            if is_recovered:
                with StoreWriter(self.site.store):
                    pass
            if (seen := self.read()) is None:
                assert not (is_recovered and kept)
                continue
            for time, patch in seen.items():
                assert patch in [disc.get(time) for disc in DISCS.values()], f"wrong rain at {time}"
            assert kept.items() <= seen.items(), "rain was lost"
        assert self._old.keys() <= (seen or {}).keys()

        if (state := frozenset(digests(self.site.files()).items())) not in self._rerun:
            self._rerun.add(state)
            self.ingest("new")
            assert self.read() == as_lists((seen or {}) | NEW)
            assert verify(self.site.store)["faults"] == []
            assert not [key for key in self.site.files() if "/staging/" in key or "/fence-" in key]
