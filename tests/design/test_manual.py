"""Runs docs/design.md on a synthetic store that holds two days of each of twelve years."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lmoments3 import distr

from jmarain_core import basin_series, design_storm
from tests.support.climate import GOOD
from tests.support.stores import write_store
from tests.support.weather import BOX, COL, NORTH, ROW, WEST, chunk_reads, jst, stamps  # noqa: F401

MANUAL = Path(__file__).parents[2] / "docs" / "design.md"
PEAKS = np.sort(GOOD)[4:16] // 4  # mm in one hour of each year, with 1 mm in every other
RING = [(WEST + x / 80, NORTH - y / 120) for x, y in ((1, 1), (5, 1), (5, 5), (1, 5), (1, 1))]
BASIN = {"type": "Polygon", "coordinates": [RING]}  # in four tiles


@pytest.fixture(scope="module")
def decade(tmp_path_factory):
    fields = {}
    for year, peak in enumerate(PEAKS, 2006):
        times = stamps(jst(f"{year}-08-01T00:00"), jst(f"{year}-08-02T01:00"))
        fields |= {time: np.full((6, 6), 10 * peak if time.hour == 9 else 10) for time in times}
    return write_store(tmp_path_factory.mktemp("decade") / "rain.zarr", fields, corner=(ROW, COL))


@pytest.mark.slow
def test_a_basins_chunks_are_each_read_once(decade, run, tmp_path, chunk_reads):  # noqa: F811
    (shapes := tmp_path / "basin.geojson").write_text(json.dumps(BASIN))
    words = ("--shapes", shapes, "--return-period", 50, "--hours", 24, "--distribution", "gumbel")
    result = run("design", decade, *words, "--min-coverage", 0.002, "--top", 1, "-o", tmp_path)
    assert result.exit_code == 0, result.output
    assert len(chunk_reads) == len(set(chunk_reads)) >= 4 * 12
    depth = distr.gum.ppf(0.98, **distr.gum.lmom_fit(PEAKS + 23))
    assert pd.read_csv(tmp_path / "depths.csv")["depth_mm"].iloc[-1] == pytest.approx(depth)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "from 2006-08-01 00:00 to 2017-08-02 01:00 JST" in page

    chunk_reads.clear()
    lazy = design_storm(
        basin_series(decade, shapes), return_period=50, hours=24, min_coverage=0.002
    )
    assert not chunk_reads
    assert lazy.load()["storm_depth"][0, 0] == PEAKS.max() + 23
    assert "under 80% of their data" in lazy["cautions"].item()
    assert "in spite of gaps, so perhaps too low: 2006-2017" in lazy["cautions"].item()
    assert len(chunk_reads) == len(set(chunk_reads))


@pytest.mark.slow
def test_the_manuals_examples_run(decade, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rain.zarr").symlink_to(decade)
    Path("basins.geojson").write_text(json.dumps(BASIN))
    text, names = MANUAL.read_text(encoding="utf-8"), {}
    text = text.replace("0.99", "0.002").replace("132.4,34.4,132.6,34.6", BOX)
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "csv":
            Path("gauge.csv").write_text(code, encoding="cp932")
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in code.splitlines():
                result = run(*shlex.split(line)[1:])
                assert result.exit_code == 0, result.output
    assert pd.read_csv("design/hyetographs.csv")["pattern"].nunique() == 7
    assert pd.read_csv("gauge-depths.csv")["years"].tolist()[-1] == 10
    assert Path("depths.tif").exists()
    assert 5 < names["rarity"]["return_period"].max() < 50
