"""Costs that must not grow with the store, or only in proportion."""

import shutil
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from statistics import median

from benchmarks.ingesting import JMARAIN, ingest
from benchmarks.measuring import Row, measure
from jmarain_core import open_store
from jmarain_core.cluster.slabs import DaskWorkers
from jmarain_core.ingest.run import Ingest
from jmarain_core.settings import load_settings
from jmarain_core.sources.synthetic import disc_path
from jmarain_core.store.axis import slab_of, steps_of
from jmarain_core.store.ledger import Provenance
from jmarain_core.store.writer import SlabChange, StoreWriter
from jmarain_core.times import JST, step_at_or_before, time_of

_START = datetime(2006, 1, 2, 1, tzinfo=JST)


def run(disc: Path, files: dict[datetime, Path], scratch: Path) -> list[Row]:
    times = list(files)[: 30 * 48]
    month, decade = scratch / "month.zarr", scratch / "decade.zarr"
    ingest(disc, month, "--direct", "--end", times[-4].isoformat())
    shutil.copytree(month, decade)
    first = slab_of(step_at_or_before(times[0]))
    _fill_ledger(decade, range(first - 522, first))
    appends = [
        median(ingest(files[stamp], store, "--direct").seconds for stamp in times[-3:])
        for store in (month, decade)
    ]
    short, long = (_ledger_costs(scratch / f"{weeks} weeks", weeks) for weeks in (104, 1043))
    return [
        Row(
            "One new file, `--direct`",
            f"{appends[1]:.1f} s on a ten-year axis, {appends[0]:.1f} s on a month's",
            "the same",
        ),
        *(
            Row(
                f"{name}, twenty years",
                f"{long[name]:.2f} s; two years {short[name]:.2f} s",
                "linear",
            )
            for name in long
        ),
    ]


def _fill_ledger(store: Path, slabs: range) -> None:
    """Steps whose fields are missing everywhere: a full ledger with no chunks."""

    def source(step: int) -> Provenance:
        name = disc_path(Path(), time_of(step)).name
        return Provenance(name, f"{step * 0x9E3779B97F4A7C15**4 % 2**256:064x}", (0x1555, 0, 7))

    with StoreWriter(store) as writer:
        writer.commit(
            [SlabChange(slab, ingested={s: source(s) for s in steps_of(slab)}) for slab in slabs]
        )


def _ledger_costs(folder: Path, weeks: int) -> dict[str, float]:
    first = slab_of(step_at_or_before(_START))
    slabs, store = range(first, first + weeks), folder / "rain.zarr"
    _fill_ledger(store, slabs)
    for slab in slabs:
        for step in steps_of(slab):
            path = disc_path(folder, time_of(step))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()  # files with standard names are not opened until they are ingested
    settings = load_settings()
    with Ingest([folder / "DATA"], store, settings=settings, workers=DaskWorkers(settings)) as job:
        costs = {"Finding the files": _seconds(job.discover), "Planning": _seconds(job.plan)}
    costs["`jmarain status`"] = measure([*JMARAIN, "status", str(store)]).seconds
    costs["`open_store`"] = _seconds(lambda: open_store(store))
    shutil.rmtree(folder)
    return costs


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
