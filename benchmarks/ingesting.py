"""Whole `jmarain ingest` processes, beside the script that a user would write."""

import json
import os
import shutil
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks import peers
from benchmarks.measuring import Measurement, Row, measure

JMARAIN = [sys.executable, "-m", "jmarain_cli"]


def ingest(source: Path, store: Path, *flags: str, workers: int = 2) -> Measurement:
    words = [str(source), "--store", str(store), "--workers", str(workers), "--json", *flags]
    return measure([*JMARAIN, "ingest", *words])


def run(disc: Path, files: dict[datetime, Path], store: Path, scratch: Path) -> list[Row]:
    """Leaves the whole disc in `store`."""
    times, paths = list(files), list(files.values())
    source_bytes = sum(len(path.read_bytes()) for path in paths)  # and now they are in memory

    def up_to(days: int) -> list[str]:
        return ["--end", times[: days * 48][-1].isoformat()]

    def thrown_away(*flags: str, workers: int = 2) -> Measurement:
        result = ingest(disc, scratch / "other.zarr", *flags, workers=workers)
        shutil.rmtree(scratch / "other.zarr")
        return result

    script = [sys.executable, "-m", "benchmarks.peers", str(scratch / "script.zarr")]
    script_ms = float(measure([*script, *map(str, paths[:96])]).stdout) / 96 * 1000
    first_ever = thrown_away(*up_to(2))
    two_days = thrown_away(*up_to(2))
    short = [thrown_away("--direct", *up_to(7), workers=workers).seconds for workers in (1, 2)]
    month = thrown_away(*up_to(30))
    whole = ingest(disc, store)
    if json.loads(whole.stdout)["ingested"] != len(paths):
        raise SystemExit(f"not every file was ingested: {whole.stdout}")
    _check_against_script(store, scratch / "script.zarr")
    again = ingest(disc, store, "--direct")
    shutil.rmtree(os.environ["JMARAIN_CACHE_DIR"])
    again_uncached = ingest(disc, store, "--direct")
    thrown_away(*up_to(1))  # puts the blank Prefect database back
    direct, one_worker = thrown_away("--direct"), thrown_away(workers=1)
    bare = measure([sys.executable, "-m", "benchmarks.bare_pool", str(disc), str(scratch / "bare")])
    shutil.rmtree(scratch / "bare")
    verified = measure([*JMARAIN, "verify", str(store), "--workers", "2"])
    sizes = [path.stat().st_size for path in store.rglob("*") if path.is_file()]

    def memory(result: Measurement) -> str:
        return f"{result.peak_process_gb:.2f} GB a worker, {result.peak_total_gb:.2f} GB in all"

    ms = whole.seconds / len(paths) * 1000
    return [
        Row("The script, timed on two days", f"{script_ms:.0f} ms a file"),
        Row(
            f"`jmarain ingest` of {len(paths):,} files, 2 workers",
            f"{whole.seconds:.1f} s, {ms:.2f} ms a file: {script_ms / ms:.1f} times the script",
            "15 times; aim for 20",
        ),
        Row("The same with `--direct`", f"{direct.seconds:.1f} s"),
        Row(
            "Prefect's and dask's share",
            f"{1 - bare.seconds / whole.seconds:.0%} (a bare pool takes {bare.seconds:.1f} s)",
            "under 20%",
        ),
        Row(
            "Two workers against one",
            f"{one_worker.seconds / whole.seconds:.2f} times ({one_worker.seconds:.1f} s for one)",
            "1.8 times",
        ),
        _beside_wgrib2(paths, one_worker.seconds / len(paths) * 1000),
        Row("A week with `--direct`", f"{short[1]:.1f} s; {short[0]:.1f} s with one worker"),
        Row(
            "Two days, with Prefect",
            f"{two_days.seconds:.1f} s; {first_ever.seconds:.1f} s the first time on a machine",
        ),
        Row("Peak memory", memory(whole), "0.75 and 2.5 GB"),
        Row("Peak memory for a month", memory(month), "the same"),
        Row(
            "Store size",
            f"{sum(sizes) / source_bytes:.3f} of the source: {sum(sizes) / 1e9:.2f} GB in "
            f"{len(sizes):,} objects",
            "at most 0.70",
        ),
        Row(
            "The same files again, `--direct`",
            f"{again.seconds:.1f} s, {again.seconds / direct.seconds:.1%} of the first run; "
            f"{again_uncached.seconds:.1f} s with the cache of digests deleted",
            "under 10%",
        ),
        Row("`jmarain verify`", f"{verified.seconds:.1f} s"),
    ]


def _beside_wgrib2(paths: list[Path], ours: float) -> Row:
    title = "One worker's whole ingest, beside wgrib2's bare decode on one core"
    if not peers.has_wgrib2():
        return Row(title, "not measured: wgrib2 is not on the PATH")
    each, joined = peers.wgrib2_milliseconds(paths[:: len(paths) // 96][:96])
    return Row(
        title,
        f"{ours:.1f} ms a file; wgrib2 {each:.1f} ms with a process for each file, and "
        f"{joined:.1f} ms with one process on the files joined",
    )


def _check_against_script(store: Path, script_store: Path) -> None:
    theirs = xr.open_zarr(script_store, chunks=None).precipitation[::19]
    ours = xr.open_zarr(store, chunks=None).precipitation.sel(time=theirs.time)
    if not np.array_equal(ours.values.astype(np.float32), theirs.values, equal_nan=True):
        raise SystemExit("the script's store and jmarain's disagree")
