"""Runs every example of the guides, in order, on small synthetic discs."""

import csv
import os
import re
import shlex
from datetime import date
from pathlib import Path

import click
import geopandas
import numpy as np
import openpyxl
import pytest
import rasterio
import shapely
import xarray as xr
from lmoments3 import distr

from jmarain_cli import languages
from jmarain_cli.main import cli
from tests.support.downloads import DAY, download, times
from tests.support.english import english_in, on_a_japanese_system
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
            fields[time] = np.full((48, 64), 10 * PEAKS[year] if time == peak else 10)
            if jst("2014-08-19T10:00") <= time <= jst("2014-08-19T12:00"):
                fields[time][6:36, 23:53] = 500  # an event, to the east of every place
    write_files(folder, fields, corner=CORNER)


def write_downloads():
    """A gauge that caught half of what the store has on 20 August, and nothing on other days."""
    for name, years in (("data.csv", range(2011, 2016)), ("data (1).csv", range(2006, 2011))):
        days = dict.fromkeys(times(date(years[0], 1, 1), date(years[-1], 12, 31), DAY), 0)
        days |= {date(year, 8, 20): (PEAKS[year] + 23) / 2 for year in years}
        download(Path(name), {"広島": days}, daily=True)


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
            if os.environ.get("JMARAIN_LANGUAGE") == "ja":
                assert english_in(result.output) == [], result.output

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
                if line.startswith("set "):
                    monkeypatch.setenv(*line.removeprefix("set ").split("="))
                elif not re.match(r"(cd|mkdir|py|pip) |\S+\\activate$", line):  # Windows' setup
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


def check_heavy_rain(events, moved):
    """The event's three hours of 50 mm fall within 24 hours that hold the year's peak too."""
    assert column(events, "peak_mm") == ["150.0"]
    assert list(map(float, column(moved, "precipitation_mm"))) == [3 * 50 + PEAKS[2014] + 20]


def check_gauge(folder, comparison):
    assert "広島" in Path(folder, "index.html").read_text(encoding="utf-8")
    assert list(map(float, column(comparison, "maximum_ratio"))) == [2] * len(PEAKS)


def test_english_guide(follow):
    follow(page("docs/guide.md").partition("## 7.")[0])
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
    check_heavy_rain("events.csv", "moved.csv")


@pytest.mark.slow
def test_english_guide_to_a_design_storm(follow):
    write_disc("discs", PEAKS)
    write_downloads()
    follow(page("docs/guide.md").partition("## 7.")[2])
    check_design("depths.csv", "design")
    check_gauge("gauge-design", "comparison.csv")


@pytest.mark.slow
def test_japanese_guide_and_readme(follow):
    one_year, _, design = page("docs/guide.ja.md").partition("## 9.")
    follow(one_year)
    assert set(column("八木.csv", "mesh")) == {"51325379"}
    assert column("日雨量.csv", "precipitation_mm")[2:4] == ["64.0", "64.0"]
    header = [cell.value for cell in openpyxl.load_workbook("流域雨量.xlsx").active[1]]
    assert header == re.findall(r"^\| `(\w+)` \|", one_year.partition("## 5.")[2], re.M)
    assert column("流域総雨量.csv", "precipitation_mm") == ["88.0"]
    with rasterio.open("総雨量.tif") as event:
        assert event.read()[:, 5, 5].tolist() == [88, 0]
    assert column("年最大雨量.csv", "maximum_mm") == ["41.0", "43.0", "64.0"]
    check_heavy_rain("大雨事例.csv", "移動降雨.csv")

    follow(page("README.ja.md"))
    assert column("流域日雨量.csv", "precipitation_mm")[1] == "64.0"

    write_disc("next disc", PEAKS.keys() - {2014})
    write_downloads()
    follow(design, "next disc")
    check_design("確率雨量.csv", "計画降雨")
    check_gauge("観測所計画降雨", "比較.csv")
    assert '<html lang="ja"' in Path("計画降雨/index.html").read_text(encoding="utf-8")


USUAL_MISTAKES = """
ingest E: --store rain.zarr --direct
ingest 流域.shp --store rain.zarr --direct
ingest cut --store rain.zarr --direct
ingest disc
ingest disc --store disc --direct
ingest disc --store rain.zarr --year 26 --direct
inspect 流域.shp
stats rain.zarr
status rain
verify disc
point rain.zarr
point rain.zarr --lat 34.48
point rain.zarr --lat 132.49 --lon 34.48
point rain.zarr --lat 34度68分 --lon 132.49
point rain.zarr --lat 14.48 --lon 132.49
point rain.zarr --mesh 5132
point rain.zarr --mesh 51325379 --start 8月20日
point rain.zarr --mesh 51325379 --start 2014-08-20 --end 2014-08-20
point rain.zarr --mesh 51325379 --start 2013-08-20 --end 2013-08-21
point rain.zarr --mesh 51325379 --start 2014-08-10 --step day
point rain.zarr --mesh 51325379 --step 1d
point rain.zarr --mesh 51325379 --day-start 九
point rain.zarr --mesh 51325379 --day-start 24
point rain.zarr --mesh 51325379 --min-coverage 95
point rain.zarr --mesh 51325379 --ouput a.csv
point rain.zarr --mesh 51325379 -o
point rain.zarr --mesh 51325379 -o 雨量.xls
point rain.zarr --mesh 51325379 -o rain.zarr/雨量.csv
point rain.zarr --mesh 51325379 --start 2014/8/20 3:00
point rain.zarr --points なし.csv
point rain.zarr --points bad.csv
point rain.zarr --points bad.csv --skip-unusable
point rain.zarr --points bad.csv --skip-unusable -o bad.csv
point rain.zarr --points years.csv
basin rain.zarr
basin rain.zarr 流域.dbf
basin rain.zarr bad.csv
basin rain.zarr 流域.shp --name-field 名前
basin rain.zarr 流域.shp --crs 30系
total rain.zarr --bbox 34.4,132.4,34.6,132.6 -o a.tif
total rain.zarr --bbox 132.4,34.4
maxima rain.zarr --shapes 流域.shp
maxima rain.zarr --shapes 流域.shp --hours 24 --by year
maxima rain.zarr --shapes 流域.shp --hours 1日
storms rain.zarr --hours 24
climatology rain.zarr --mesh 51325379 --percentiles 101
transpose rain.zarr --shapes 流域.shp --hours 24 --radius 100 --events bad.csv
frequency years.csv --periods 100
frequency bad.csv --periods 100
frequency rain.zarr --periods 100
frequency data.csv --periods 100
frequency data*.csv --periods 1
design rain.zarr --return-period 50 --hours 24 -o out
design rain.zarr --shapes 流域.shp --return-period 50 --hours 24 -o out
compare rain.zarr data.csv
compare rain.zarr years.csv --mesh 51325379
plot rain.zarr --time 2014-08-25 -o a.png
plot rain.zarr --time 2014-08-20 --region 中国地方 -o a.png
plot rain.zarr --time 2014-08-20 -o a.jpg
demo bad.csv
status rain.zarr
"""


@pytest.mark.slow
def test_the_usual_mistakes_meet_no_english_on_a_japanese_system(follow, run, monkeypatch):
    assert english_in("Error: there is no store here. `jmarain ingest disc`") == [
        "there is no store here"
    ]
    on_a_japanese_system(monkeypatch)
    monkeypatch.setattr(languages, "for_stdout", languages.for_messages)  # as on a terminal
    follow("```bat\njmarain ingest D: --store rain.zarr --direct\n```")
    write_downloads()
    Path("bad.csv").write_text("地点名,緯度,経度\n八木,34.48,132.49\n可部,,\n沖,10,150\n", "cp932")
    Path("years.csv").write_text("年,24時間\n2014,120\n2015,95\n", "cp932")
    (cut,) = write_files("cut", {jst("2014-08-22T00:00"): [[1]]})
    cut.write_bytes(cut.read_bytes()[:-9])
    found = {}
    for line in USUAL_MISTAKES.strip().splitlines():
        shown = run(*line.split()).output
        if english_in(shown) or not re.search("[ぁ-ん]", shown):
            found[line] = shown
    assert found == {}
