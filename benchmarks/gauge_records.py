"""How well 20 years tell a gauge's 100-year depth: python -m benchmarks.gauge_records FILE.

FILE has the columns station, year and maximum_mm, with a century or so of each station. The truth
is taken as the depth of a free GEV on a station's whole record.
"""

import argparse
import logging
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from lmoments3 import distr

from benchmarks.measuring import Row
from jmarain_core import frequency

YEARS, PERIOD = 20, 100
_NORMAL_95 = 1.645
_CAUTIONS = ("trend", "outlier", "may not be annual maxima", "--design-period", "upper bound")


def windows_of(records: pd.DataFrame) -> xr.Dataset:
    """Runs of years, counted back from the last, with the truth and that of the other years."""
    samples, truths = [], []
    for _, station in records.sort_values("year").groupby("station"):
        whole = station["maximum_mm"].dropna().to_numpy()
        for first in range(len(whole) % YEARS, len(whole), YEARS):
            samples.append(whole[first : first + YEARS])
            truths.append([_truth(whole), _truth(np.delete(whole, np.s_[first : first + YEARS]))])
    truth, apart = np.transpose(truths)
    variables = {"maximum": (("point", "year"), samples), "truth": ("point", truth)}
    coords = {"point": np.arange(len(samples)), "year": 2000 + np.arange(YEARS)}
    return xr.Dataset(variables | {"truth_apart": ("point", apart)}, coords)


def figures(records: pd.DataFrame) -> dict[str, float]:
    """Each in percent."""
    windows = windows_of(records)
    table = frequency(windows["maximum"], periods=[10, 20, 50, PERIOD, 200]).isel(hours=0)
    fits = table.sel(return_period=PERIOD)
    # As `design` does, take the least SLSC where no fit is adopted.
    chosen = fits["slsc"].where(~fits["adopted"], 0).argmin("distribution")
    rule, found = fits.isel(distribution=chosen), {}
    depths = {"rule": rule["depth"], "recommended": fits["recommended"]}
    depths |= {name: fits["depth"].sel(distribution=name) for name in ("gev", "gumbel")}
    for truth, suffix in ((windows["truth"], ""), (windows["truth_apart"], ", truth apart")):
        for name, depth in depths.items():
            found[f"RMS error, {name}{suffix}"] = np.sqrt(((depth / truth - 1) ** 2).mean())
            found[f"bias, {name}{suffix}"] = (depth / truth - 1).mean()
        near = abs(rule["depth"] - truth) <= _NORMAL_95 * rule["jackknife_error"]
        found[f"covered, rule ± {_NORMAL_95} errors{suffix}"] = near.mean()
        within = (fits["lower"] <= truth) & (truth <= fits["upper"])
        found[f"covered, 90% interval{suffix}"] = within.mean()
    for words in _CAUTIONS:
        noted = table["note"].astype(str).str.contains(words, regex=False)
        found[f"caution, {words}"] = noted.any(["distribution", "return_period"]).mean()
    return {name: 100 * float(share) for name, share in found.items()}


def run(path: Path) -> list[Row]:
    records = pd.read_csv(path)
    targets = {"RMS error, recommended": "17% or less", "covered, 90% interval": "85 to 95%"}
    rows = [Row(name, f"{x:.1f}%", targets.get(name, "")) for name, x in figures(records).items()]
    many = windows_of(records)["maximum"]
    rows.insert(0, Row(f"Windows of {YEARS} years", f"{many.sizes['point']}"))
    many = many.isel(point=np.arange(500) % many.sizes["point"]).assign_coords(point=range(500))
    began = time.process_time()
    frequency(many, periods=[10, 50, PERIOD])
    return [*rows, Row("Processor time of 500 places", f"{time.process_time() - began:.2f} s")]


def _truth(sample: np.ndarray) -> float:
    return float(distr.gev.ppf(1 - 1 / PERIOD, **distr.gev.lmom_fit(sample)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.gauge_records", description=__doc__)
    parser.add_argument("file", type=Path)
    logging.getLogger("jmarain").setLevel(logging.ERROR)
    for row in run(parser.parse_args().file):
        print(f"| {row.measure} | {row.result} | {row.target} |")
