import argparse
import os
import platform
import sys
import tempfile
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks import (
    basin_files,
    climatology,
    decoding,
    discs,
    frequency,
    heavy_rain,
    ingesting,
    large_tables,
    long_axis,
    questions,
    reading,
    viewer,
)
from benchmarks.measuring import Row

PARTS = (
    "decoding",
    "ingesting",
    "long-axis",
    "reading",
    "questions",
    "climatology",
    "heavy-rain",
    "viewer",
    "basins",
    "tables",
    "frequency",
)


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks", description="Measure jmarain beside its peers, as Markdown tables."
    )
    parser.add_argument("disc", nargs="?", type=Path, help="a disc's folder; by default, make one")
    parser.add_argument("--days", type=int, default=365, help="the length of the disc to make")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--scratch", type=Path, help="where to work; a year needs 12 GB")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="jmarain-benchmark-", dir=arguments.scratch) as folder:
        scratch = Path(folder)
        _isolate(scratch)
        disc, store = arguments.disc or scratch / "synthetic-disc", scratch / "rain.zarr"
        if not arguments.disc:
            print(f"Writing {arguments.days} synthetic days", file=sys.stderr)
            discs.write_synthetic_disc(disc, arguments.days)
        files = discs.analyses_in(disc)

        def filled_store() -> Path:
            if not store.exists():
                ingesting.ingest(disc, store, "--direct")
            return store

        parts: dict[str, Callable[[], list[Row]]] = {
            "decoding": lambda: decoding.run(list(files.values())),
            "ingesting": lambda: ingesting.run(disc, files, store, scratch),
            "long-axis": lambda: long_axis.run(disc, files, scratch),
            "reading": lambda: reading.run(filled_store()),
            "questions": lambda: questions.run(filled_store(), scratch),
            "climatology": lambda: climatology.run(filled_store()),
            "heavy-rain": lambda: heavy_rain.run(filled_store()),
            "viewer": lambda: viewer.run(filled_store(), scratch),
            "basins": lambda: basin_files.run(scratch),
            "tables": lambda: large_tables.run(scratch),
            "frequency": lambda: frequency.run(scratch),
        }
        print(_machine())
        for name in (name for name in PARTS if name in arguments.only):
            print(f"\n## {name}\n\n| Measure | Result | Target |\n|---|---|---|", flush=True)
            for row in parts[name]():
                print(f"| {row.measure} | {row.result} | {row.target} |", flush=True)


def _isolate(scratch: Path) -> None:
    """From the user's settings, caches and Prefect API."""
    for name in [name for name in os.environ if name.startswith(("JMARAIN_", "PREFECT_"))]:
        del os.environ[name]
    (scratch / "jmarain.toml").touch()
    os.environ.update(
        JMARAIN_CONFIG=str(scratch / "jmarain.toml"),
        JMARAIN_CACHE_DIR=str(scratch / "cache"),
        PREFECT_HOME=str(scratch / "prefect"),
    )


def _machine() -> str:
    packages = ("jmarain", "numpy", "zarr", "xarray", "dask", "prefect")
    return (
        f"{os.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in packages)
    )


if __name__ == "__main__":
    main()
