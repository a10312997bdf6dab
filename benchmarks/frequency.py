"""Return-period maps of all Japan, beside loops over cells: python -m benchmarks.frequency."""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from lmoments3 import distr
from scipy import optimize

from benchmarks.measuring import Measurement, Row, measure
from jmarain_core import frequency, save
from jmarain_core.grid import latitudes, longitudes

YEARS, HOURS = 20, np.array([1, 2, 3, 6, 12, 24, 48, 72])
PERIODS = [10, 50, 100]
P = 1 - 1 / np.array(PERIODS)
# Cells have data within 3.5 degrees of these, much as they do within reach of JMA's radars.
_ARC = [(24.4, 124.2), (26.2, 127.8), (30, 130.5), (33.5, 131), (34.5, 135), (36, 139), (40, 140.5)]
_ARC += [(43, 143)]


def run(scratch: Path, rows: slice = slice(None)) -> list[Row]:
    annual, output = scratch / "synthetic-maxima.zarr", scratch / "depths.zarr"
    samples = _write_maxima(annual, rows)
    found = [Row("Synthetic samples of 20 years: cells with data, by 8 durations", f"{samples:,}")]
    with xr.open_zarr(annual) as maxima:
        box = maxima.sel(lat=slice(36.3, 35), lon=slice(135, 139)).load()
    for name, loop, peer, target in (
        ("gumbel", _lmoments3(distr.gum), "lmoments3", "100x"),
        ("gev", _lmoments3(distr.gev), "lmoments3", "100x"),
        ("sqrt-et", _optimised_sqrt_et, "scipy's optimiser", "50x"),
    ):
        began = time.process_time()
        ours = frequency(box, periods=PERIODS, distribution=name)["depth"].values
        own, began = (time.process_time() - began) / ours[0].size, time.process_time()
        theirs = [loop(sample) for sample in box["maximum"].values[:, :, 0].reshape(YEARS, -1).T]
        each = (time.process_time() - began) / len(theirs)
        np.testing.assert_allclose(ours[:, :, 0].reshape(len(P), -1).T, theirs, rtol=0.01)
        fits = f"{1e6 * own:.2f} µs, against {1e6 * each:.0f} µs: {each / own:.0f}x"
        found.append(Row(f"{name}: processor time a sample, and {peer}'s", fits, target))
        whole = _command(annual, output, name)
        took = f"{whole.seconds:.0f} s: {each * samples / whole.seconds:.0f}x the loop"
        took += f", in {whole.peak_total_gb:.2f} GB"
        found.append(Row(f"{name}: the command, from Zarr to Zarr", took, f"{target}, under 2 GB"))
    whole = _command(annual, output, "gev", "--pool-km", "20")
    took = f"{whole.seconds:.0f} s, in {whole.peak_total_gb:.2f} GB"
    return [*found, Row("gev pooled over 20 km: the command", took, "under 2 GB")]


def _command(annual: Path, output: Path, *options: str) -> Measurement:
    words = [str(annual), "--periods", "10,50,100", "-o", str(output), "--distribution", *options]
    return measure([sys.executable, "-m", "jmarain_cli", "frequency", *words])


def _write_maxima(path: Path, rows: slice) -> int:
    lats, lons = latitudes()[rows], longitudes()
    seen = np.any([np.hypot(lats[:, None] - y, (lons - x) * 0.82) < 3.5 for y, x in _ARC], axis=0)
    shape = (YEARS, len(HOURS), *seen.shape)
    uniform = da.random.default_rng(1).uniform(size=shape, chunks=(YEARS, 1, 160, 640))
    scale = (HOURS[:, None, None] / 24) ** 0.4
    depths = (scale * (120 + 350 * ((-da.log(uniform)) ** -0.1 - 1))).round(1)  # a GEV, k = -0.1
    edges = np.arange("2006", "2027", dtype="M8[Y]").astype("M8[ns]") - np.timedelta64(9, "h")
    coords = {"time": edges[1:], "hours": HOURS, "lat": lats, "lon": lons}
    coords["time_bnds"] = (("time", "bnds"), np.column_stack([edges[:-1], edges[1:]]))
    missing = da.broadcast_to(da.from_array(np.int32(8760) * ~seen, 640), (YEARS, *seen.shape))
    variables = {
        "maximum": (("time", "hours", "lat", "lon"), da.where(seen, depths, np.nan)),
        "missing_hours": (("time", "lat", "lon"), missing),
    }
    save(xr.Dataset(variables, coords), path)
    return int(seen.sum()) * len(HOURS)


def _lmoments3(kind: Any) -> Callable[[Any], Any]:
    return lambda sample: kind.ppf(P, **kind.lmom_fit(sample))


def _optimised_sqrt_et(sample: Any) -> Any:
    """The likelihood profiled down to one parameter, which is the optimiser's easiest form."""
    roots = np.sqrt(sample)

    def ln_a(t: Any) -> Any:
        return np.log(len(t) / ((1 + t) * np.exp(-t)).sum())

    def cost(ln_b: float) -> Any:
        t = np.exp(ln_b / 2) * roots
        return t.mean() - ln_a(t) - ln_b

    b = np.exp(optimize.minimize_scalar(cost, bounds=(-6, 5)).x)
    targets = ln_a(np.sqrt(b) * roots) - np.log(-np.log(P))
    ts = [optimize.brentq(lambda t, y: t - np.log1p(t) - y, 0, 1000, (y,)) for y in targets]
    return np.square(ts) / b


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.frequency", description=__doc__)
    parser.add_argument("--band", action="store_true", help="only 320 of the grid's 3,360 rows")
    parser.add_argument("--scratch", type=Path, help="where to work; it needs 2 GB")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as folder:
        for row in run(Path(folder), slice(1280, 1600) if arguments.band else slice(None)):
            print(f"| {row.measure} | {row.result} | {row.target} |")
