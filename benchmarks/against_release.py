"""An ingest through Prefect, by this tree and by another in turn: DISC OTHER_TREE [ROUNDS].

OTHER_TREE is a checkout, such as `git worktree add ../release TAG` makes.
"""

import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.ingesting import ingest


def seconds(tree: Path, disc: Path, scratch: Path) -> float:
    """With a cache of its own that holds only the blank Prefect database, as after a first run."""
    links = scratch / "path"
    shutil.rmtree(links, ignore_errors=True)
    shutil.copytree(tree / "flows", links / "jmarain_flows")
    os.environ["PYTHONPATH"] = os.pathsep.join([str(tree), str(links)])
    for cached in (scratch / "cache").glob("*"):
        if not cached.name.startswith("prefect-"):
            cached.unlink()
    result = ingest(disc, scratch / "rain.zarr")
    shutil.rmtree(scratch / "rain.zarr")
    return result.seconds


def main(disc: Path, other: Path, rounds: int) -> None:
    trees = {"the other": other, "this tree": Path(__file__).resolve().parents[1]}
    times: dict[str, list[float]] = {name: [] for name in trees}
    files = list(disc.rglob("*ANAL_grib2.bin"))
    for path in files:
        path.read_bytes()  # into the page cache
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # or Python would import the tree that it is started in
        os.environ["JMARAIN_CACHE_DIR"] = str(Path(folder, "cache"))
        for tree in trees.values():
            seconds(tree, files[0], Path(folder))  # compiles it, and makes that database
        for _ in range(rounds):
            for name, tree in trees.items():
                times[name].append(seconds(tree, disc, Path(folder)))
                print(f"{name}: {times[name][-1]:.1f} s", flush=True)
        os.chdir(other)
    theirs, ours = map(statistics.median, times.values())
    print(f"This tree takes {ours / theirs:.2f} of the other's time.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), int((sys.argv[3:] or ["3"])[0]))
