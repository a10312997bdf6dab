"""Runs every example of the guides, in order, on small synthetic discs."""

import ast
import csv
import re
import shlex
from pathlib import Path

import click
import geopandas
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from lmoments3 import distr

from jmarain_cli.main import cli
from tests.support.stores import write_files
from tests.support.weather import HALF_HOUR, jst, stamps

ROOT = Path(__file__).parents[1]
CORNER = (1608, 1152)
# 1 mm an hour everywhere, but for one hour of each year.
PEAKS = dict(zip(range(2006, 2016), [33, 52, 28, 47, 38, 71, 30, 44, 41, 58], strict=True))
DAYS = {2014: ("2014-08-18T09:00", "2014-08-21T09:00")}
NOT_RUN = ("demo", "view")  # these serve until they are stopped, and have tests of their own


def write_disc(folder, years):
    fields = {}
    for year in years:
        first, last = DAYS.get(year, (f"{year}-08-20T00:00", f"{year}-08-21T00:00"))
        peak = jst(f"{year}-08-20T03:00")
        for time in stamps(jst(first), jst(last), *[HALF_HOUR] * (year in DAYS)):
            fields[time] = np.full((24, 16), 10 * PEAKS[year] if time == peak else 10)
    write_files(folder, fields, corner=CORNER)


@pytest.fixture
def follow(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_disc("disc", [2014])
    outline = shapely.Polygon([(132.45, 34.45), (132.55, 34.47), (132.5, 34.55)])
    basin = geopandas.GeoDataFrame({"流域名": ["上流域"]}, geometry=[outline], crs=6668)
    basin.to_file("basins.geojson")
    basin.to_crs(6671).to_file("流域.shp", encoding="CP932")

    def command(line, drive):
        name, *words = (drive if word == "D:" else word for word in shlex.split(line)[1:])
        if name in NOT_RUN:
            context = click.Context(cli)
            cli.get_command(context, name).make_context(name, words, context)
        else:
            result = run(name, *words)
            assert result.exit_code == 0, f"{line}\n{result.output}"

    def follow(text, drive="disc"):
        # These discs have a day or three of their years, where a real one has 99%.
        for language, code in re.findall(
            r"```(\w+)\n(.*?)```", text.replace("0.99", "0.002"), re.S
        ):
            if language == "csv":
                for name in ("points.csv", "地点.csv"):
                    Path(name).write_text(code, encoding="cp932")
            elif language == "python":
                exec(code, {})
            for line in code.splitlines() if language in ("sh", "bat") else ():
                if not re.match(r"(cd|mkdir|py|pip) |\S+\\activate$", line):  # Windows' setup
                    assert line.startswith("jmarain ")
                    command(line, drive)

    return follow


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def column(name, title):
    rows = csv.DictReader(Path(name).read_text(encoding="utf-8-sig").splitlines())
    return [row[title] for row in rows]


def check_design(depths, folder):
    """Each year's wettest 24 hours are its peak and 23 mm."""
    fitted = distr.gum.lmom_fit(np.array(list(PEAKS.values())) + 23)
    titles = ("hours", "distribution", "return_period", "depth_mm")
    rows = zip(*(column(depths, title) for title in titles), strict=True)
    found = {(float(hours), name, float(years)): mm for hours, name, years, mm in rows}
    assert float(found[24, "gumbel", 50]) == pytest.approx(distr.gum.ppf(0.98, **fitted), abs=0.05)
    assert {"centre", "rear"} < set(column(f"{folder}/hyetographs.csv", "pattern"))
    assert "上流域" in Path(folder, "index.html").read_text(encoding="utf-8")


def test_english_guide(follow):
    follow(page("docs/guide.md").partition("## 6.")[0])
    assert column("days.csv", "precipitation_mm")[2:4] == ["64.0", "64.0"]
    assert Path("hyetograph.png").read_bytes().startswith(b"\x89PNG")
    assert sum(map(float, column("basins.csv", "precipitation_mm"))) == 88
    with rasterio.open("event.tif") as event:
        assert (event.read(1) == 88).all()
    with xr.open_dataset("maxima.nc") as maxima, xr.open_dataset("annual.nc") as annual:
        assert maxima["maximum"][0, :, 5, 5].values.tolist() == [41, 43, 64]
        assert annual["maximum"].values.ravel() == pytest.approx([41, 43, 64])
    assert Path("rain.dat").read_text().count(" 16 24\n") == 1 + 48
    assert column("annual.csv", "maximum_mm") == ["41.0", "43.0", "64.0"]
    assert column("annual.csv", "time_of_maximum")[0] == "2014-08-20T03:00+09:00"
    assert column("storms.csv", "precipitation_mm")[:2] == ["64.0", "24.0"]


@pytest.mark.slow
def test_english_guide_to_a_design_storm(follow):
    write_disc("discs", PEAKS)
    follow(page("docs/guide.md").partition("## 6.")[2])
    check_design("depths.csv", "design")


@pytest.mark.slow
def test_japanese_guide_and_readme(follow):
    one_year, _, design = page("docs/guide.ja.md").partition("## 8.")
    follow(one_year)
    assert set(column("八木.csv", "mesh")) == {"51325379"}
    assert column("日雨量.csv", "precipitation_mm")[2:4] == ["64.0", "64.0"]
    header = Path("流域雨量.csv").read_text(encoding="utf-8-sig").partition("\n")[0].split(",")
    assert header == re.findall(r"^\| `(\w+)` \|", one_year.partition("## 5.")[2], re.M)
    assert header[3] == "time"  # column D, in the formula for Excel
    assert column("流域総雨量.csv", "precipitation_mm") == ["88.0"]
    with rasterio.open("総雨量.tif") as event:
        assert event.read()[:, 5, 5].tolist() == [88, 0]
    assert column("年最大雨量.csv", "maximum_mm") == ["41.0", "43.0", "64.0"]

    follow(page("README.ja.md"))
    assert column("流域日雨量.csv", "precipitation_mm")[1] == "64.0"

    write_disc("next disc", PEAKS.keys() - {2014})
    follow(design, "next disc")
    check_design("確率雨量.csv", "計画降雨")


def test_the_messages_that_the_japanese_guide_explains_are_the_products():
    words = "\n".join(
        node.value
        for file in ROOT.glob("jmarain_*/**/*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    table = page("docs/guide.ja.md").partition("## よく出るメッセージ")[2]
    messages = re.findall(r"^\| `(.*?)` \|", table, re.M)
    assert len(messages) > 10
    assert [message for message in messages if message not in words] == []
