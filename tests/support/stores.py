"""Make source files and stores quickly, through the real pipeline but in this process."""

import hashlib
import tempfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr
from numcodecs import Zstd

from jmarain_core.grib import encode_message
from jmarain_core.ingest.run import Ingest
from jmarain_core.settings import load_settings
from jmarain_core.verify.run import verify_store

ROWS, COLS, MISSING = 3360, 2560, 65535
HALF_HOUR, WEEK = timedelta(minutes=30), timedelta(weeks=1)
T0 = datetime(2014, 8, 19, 18, tzinfo=UTC)
CORNER = (1598, 1300)  # a patch of more than two rows lies in two tiles


class InProcess:
    """Workers without a cluster."""

    def check(self, storage, tasks):
        pass

    def run(self, function, tasks, spool):
        for task in tasks:
            yield [function(replace(task, spooled=task.spooled_from(spool)), lambda: None)]

    def close(self):
        pass


def ingest(sources, store, reserve_from=None, **options):
    sources = sources if isinstance(sources, list) else [sources]
    settings = load_settings(reserve_from=reserve_from)
    with Ingest(sources, store, settings=settings, workers=InProcess(), **options) as run:
        return run.run()


def verify(store, sources=()):
    return verify_store(store, sources, settings=load_settings(), workers=InProcess())


def standard_name(time):
    stamp = f"{time.astimezone(UTC):%Y%m%d%H%M%S}"
    return f"Z__C_RJTD_{stamp}_SRF_GPV_Ggis1km_Prr60lv_ANAL_grib2.bin"


def message(time, patch, corner=CORNER, **options):
    """A national field that is missing but for a patch of tenths (under 250 distinct values)."""
    patch = np.asarray(patch, np.uint16)
    table = np.unique(patch[patch != MISSING])
    height, width = patch.shape
    levels = np.zeros((height, width + 1), np.uint16)
    levels[:, 1:] = np.where(patch == MISSING, 0, np.searchsorted(table, patch) + 1)
    lengths = np.ones(levels.shape, np.int64)
    lengths[:, 0] = COLS - width
    lengths[0, 0] = corner[0] * COLS + corner[1]
    levels, lengths = np.append(levels, 0), np.append(lengths, ROWS * COLS - lengths.sum())
    options = {"table": tuple(table.tolist()), "code_bits": 8 if table.size < 250 else 16} | options
    return encode_message(levels[lengths > 0], time, lengths=lengths[lengths > 0], **options)


def patch_for(seed, shape=(4, 5)):
    """Different for each seed, with dry and missing cells."""
    patch = np.random.default_rng(seed).integers(1, 2000, shape).astype(np.uint16)
    patch[0, 0], patch[-1, -1] = 0, MISSING
    return patch


def write_files(folder, patches, corner=CORNER, **options):
    """Write {time: patch} as a disc does, and return the paths."""
    paths = []
    for time, patch in patches.items():
        path = Path(folder, f"DATA/{time.astimezone(UTC):%Y/%m/%d}", standard_name(time))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(message(time, patch, corner, **options))
        paths.append(path)
    return paths


def write_store(path, patches, corner=CORNER, **options):
    with tempfile.TemporaryDirectory() as folder:
        write_files(folder, patches, corner, **options)
        report = ingest(folder, path)
    assert report["ingested"] == len(patches), report
    return path


def contents(store, shape=(4, 5), corner=CORNER):
    """{time: patch as a list} of the steps marked ingested, as plain xarray reads them."""
    with xr.open_zarr(store, mask_and_scale=False, chunks=None) as ds:
        steps = np.flatnonzero(ds.status.values == 1)
        rows, cols = (slice(at, at + size) for at, size in zip(corner, shape, strict=True))
        values = ds.precipitation.isel(time=steps, lat=rows, lon=cols).values
        times = ds.time.values[steps].astype("datetime64[s]").tolist()
    return {t.replace(tzinfo=UTC): patch.tolist() for t, patch in zip(times, values, strict=True)}


def as_lists(patches):
    return {time: np.asarray(patch).tolist() for time, patch in patches.items()}


def snapshot(folder):
    """Every file's digest, to compare trees byte for byte."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return digests({path.relative_to(folder).as_posix(): path.read_bytes() for path in files})


def digests(files):
    """Blank chunks are left out: they say only where something once was."""
    idle = {key.split("/")[2] for key in files if key[:9] == "status/c/" and _is_all(files[key], 0)}

    def is_blank(key):
        array, _, place = key.partition("/c/")
        if array == "precipitation":
            return _is_all(files[key], 255)
        return place in idle and array not in ("time", "lat", "lon")

    return {key: hashlib.sha256(files[key]).hexdigest() for key in files if not is_blank(key)}


@cache
def _is_all(chunk, byte):
    try:
        return len(chunk) < 600 and (np.frombuffer(Zstd().decode(chunk), np.uint8) == byte).all()
    except RuntimeError:
        return False
