"""The requests that a store in a bucket costs, counted in front of a MinIO server on loopback.

    python -m benchmarks.requests_made [FILE]

FILE is an analysis of all Japan. Without one, a synthetic field with 128 tiles of data is used.
"""

import os
import sys
import tempfile
from collections import Counter
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks.measuring import Row
from benchmarks.relay import counting_s3
from jmarain_core import grid, open_store
from jmarain_core.grib import encode_message
from jmarain_core.sources import read_analysis
from jmarain_core.sources.synthetic import disc_path
from jmarain_core.store.axis import slab_of, steps_of
from jmarain_core.store.ledger import Provenance
from jmarain_core.store.writer import SlabChange, StoreWriter
from jmarain_core.times import JST, STEP, step_at_or_before, time_of
from tests.support.buckets import has_minio, make_bucket, s3_server_on
from tests.support.processes import free_port
from tests.support.stores import ingest, verify

_START = datetime(2014, 8, 20, 3, tzinfo=JST)


def national_file(folder: Path, time: datetime) -> Path:
    """Synthetic. It has data in 128 tiles, as JMA's files do."""
    levels = np.zeros((grid.ROWS, grid.COLS), np.uint8)
    levels[: 8 * grid.TILE : grid.TILE] = 1
    path = disc_path(folder, time)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(encode_message(levels, time))
    return path


def write_weeks(store: str | Path, weeks: int) -> None:
    """A ledger with one step in each week, whose field is missing everywhere."""
    first, changes = slab_of(step_at_or_before(_START)), []
    for slab in range(first, first + weeks):
        step = steps_of(slab).start
        source = Provenance(disc_path(Path(), time_of(step)).name, f"{step:064x}", (0, 0, 0))
        changes.append(SlabChange(slab, ingested={step: source}))
    with StoreWriter(store) as writer:
        writer.commit(changes)


def upload(folder: Path, url: str) -> None:
    import fsspec

    files = [path for path in folder.rglob("*") if path.is_file()]
    objects = {f"{url}/{path.relative_to(folder).as_posix()}": path.read_bytes() for path in files}
    fsspec.filesystem("s3").pipe(objects, batch_size=16)


def run(scratch: Path, real: Path | None = None) -> list[Row]:
    if not has_minio():
        raise SystemExit("This needs MinIO: install minio-server from conda-forge.")
    port = free_port()
    endpoint = f"http://127.0.0.1:{port}"
    os.environ.update(
        AWS_ACCESS_KEY_ID="dummy-key-id",
        AWS_SECRET_ACCESS_KEY="dummy-secret-key",
        AWS_DEFAULT_REGION="us-east-1",
        AWS_EC2_METADATA_DISABLED="true",
        AWS_ENDPOINT_URL=endpoint,
    )
    time = read_analysis(real).header.end if real else _START
    first = real or national_file(scratch, time)
    second = scratch / "next.bin"
    runs = read_analysis(first).runs()
    table = np.unique(runs.tenths[runs.tenths != grid.MISSING])
    levels = np.where(runs.tenths == grid.MISSING, 0, table.searchsorted(runs.tenths) + 1)
    second.write_bytes(
        encode_message(levels, time + STEP, lengths=runs.lengths, table=tuple(table.tolist()))
    )
    with s3_server_on(port, scratch):
        bucket = make_bucket("versioned")
        ingest(first, f"{bucket}/live.zarr")
        write_weeks(scratch / "long.zarr", 451)
        upload(scratch / "long.zarr", f"{bucket}/long.zarr")
        with counting_s3(endpoint) as appending:
            ingest(second, f"{bucket}/live.zarr")
        with counting_s3(endpoint) as verifying:
            chunks = verify(f"{bucket}/live.zarr")["chunks"]
        with counting_s3(endpoint) as opening:
            open_store(f"{bucket}/long.zarr")
    reads = Counter(path for _, path in verifying if "/precipitation/c/" in path)
    return [
        Row(
            "Requests for each chunk that `verify` reads",
            f"{reads.total() / chunks:g} ({len(verifying)} in all, for {chunks} chunks)",
            "1",
        ),
        Row("Requests to append one file", f"{len(appending)}", "750"),
        Row("Requests to open a store of 451 weeks", f"{len(opening)}", "30"),
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for row in run(Path(folder), *map(Path, sys.argv[1:])):
            print(f"| {row.measure} | {row.result} | {row.target} |")
