"""Runs every example of docs/guide.md, in order, on a small synthetic disc."""

import csv
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr

from tests.support.stores import write_files
from tests.support.weather import HALF_HOUR, jst, stamps

GUIDE = Path(__file__).parents[1] / "docs" / "guide.md"


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8-sig").splitlines()))


def test_guide(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # 1 mm an hour everywhere, but 41 mm in the hour to 03:00 on the 20th.
    times = stamps(jst("2014-08-18T09:00"), jst("2014-08-21T09:00"), HALF_HOUR)
    peak = jst("2014-08-20T03:00")
    fields = {time: np.full((24, 16), 410 if time == peak else 10) for time in times}
    write_files("disc", fields, corner=(1608, 1152))
    ring = [[132.45, 34.45], [132.55, 34.47], [132.5, 34.55], [132.45, 34.45]]
    Path("basins.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))

    # This disc has three days of its year, where a real one has 99%.
    guide = GUIDE.read_text(encoding="utf-8").replace("0.99", "0.008")
    names = {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", guide, re.DOTALL):
        if language == "csv":
            Path("points.csv").write_text(code, encoding="cp932")
        elif language == "python":
            exec(code, names)
        else:
            for line in code.splitlines():
                program, *words = shlex.split(line)
                result = run(*words)
                assert (program, result.exit_code) == ("jmarain", 0), result.output

    assert [row["precipitation_mm"] for row in rows_of("days.csv")][2:4] == ["64.0", "64.0"]
    assert Path("hyetograph.png").read_bytes().startswith(b"\x89PNG")
    assert sum(float(row["precipitation_mm"]) for row in rows_of("basins.csv")) == 88
    with rasterio.open("event.tif") as event:
        assert (event.read(1) == 88).all()
    with xr.open_dataset("maxima.nc") as maxima:
        assert maxima["maximum"][0, :, 5, 5].values.tolist() == [41, 43, 64]
    assert Path("rain.dat").read_text().count(" 16 24\n") == 1 + 48
    annual = rows_of("annual-maxima.csv")
    assert [row["maximum_mm"] for row in annual] == ["41.0", "43.0", "64.0"]
    assert annual[0]["time_of_maximum"] == "2014-08-20T03:00+09:00"
    assert names["days"].sel(time="2014-08-20") == pytest.approx(64)
