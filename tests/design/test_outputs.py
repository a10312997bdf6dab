"""What `frequency` and `design` read and write, and the files that they must spare."""

import functools
import threading
from datetime import datetime
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jmarain_core import UsageError, design_storm, frequency, save
from jmarain_core.design import fitting
from jmarain_core.design.plan import Brief, design_of
from jmarain_core.design_report.folder import write_folder
from jmarain_core.design_report.page import Source
from tests.support import by_hand, downloads
from tests.support.climate import GOOD, annual_map, hourly_rain, plain_annual_maxima, record

DESIGN = ("--return-period", 25, "--hours", 24)
DEPTH = by_hand.fixed_shape(GOOD, 10)


@pytest.fixture
def gauge(tmp_path):
    record(**{"24h": GOOD}).to_csv(path := tmp_path / "g.csv")
    return path


@pytest.fixture
def annual():
    return annual_map(GOOD.reshape(-1, 1, 1, 1)).isel(lat=0, lon=0, drop=True)


def test_the_input_is_spared_however_it_is_spelled(run, gauge, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(gauge.parent))
    monkeypatch.chdir(gauge.parent)
    before = gauge.read_bytes()
    result = run("frequency", "g.csv", "--periods", 10, "--output=~/g.csv")
    assert (result.exit_code, "holds the annual maxima" in result.stderr) == (2, True)
    with pytest.raises(UsageError, match="is an input"):
        save(frequency("g.csv", periods=10), "~/g.csv")
    assert gauge.read_bytes() == before


def test_a_workbook_and_a_format_by_name(run, gauge, tmp_path):
    assert run("frequency", gauge, "--periods", 10, "-o", tmp_path / "a.xlsx").exit_code == 0
    assert pd.read_excel(tmp_path / "a.xlsx")["recommended_mm"][0] == pytest.approx(DEPTH, abs=1e-3)
    run("frequency", gauge, "--periods", 10, "--format", "netcdf", "-o", tmp_path / "a.out")
    with xr.open_dataset(tmp_path / "a.out", engine="netcdf4") as saved:
        assert saved["recommended"].item() == pytest.approx(DEPTH)


def test_sidecars_among_the_inputs_are_passed_over(run, annual, tmp_path):
    save(annual.isel(time=slice(10)), tmp_path / "annual-1.csv")
    save(annual.isel(time=slice(10, None)), tmp_path / "annual-2.csv")
    assert len(paths := sorted(tmp_path.glob("annual-*"))) == 4
    assert frequency(paths, periods=10)["recommended"].item() == pytest.approx(DEPTH)
    assert f"{DEPTH:.4f}" in run("frequency", *paths, "--periods", 10).stdout


def test_saved_netcdf_is_read_by_any_ending_and_from_a_web_server(annual, tmp_path):
    save(annual, tmp_path / "annual.nc4")
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            table = frequency(f"http://127.0.0.1:{server.server_port}/annual.nc4", periods=10)
        finally:
            server.shutdown()
    assert table["recommended"].item() == pytest.approx(DEPTH)


def test_one_year_of_many_places_is_refused_before_anything_is_fitted(monkeypatch):
    monkeypatch.delattr(fitting, "depths")
    annual = xr.DataArray(np.ones((1, 10_000)), {"year": [2020], "point": range(10_000)})
    with pytest.raises(UsageError, match="needs 10 years, and there are 1"):
        frequency(annual, periods=10)
    with pytest.raises(UsageError, match="needs 10 years, and there are 1"):
        design_storm(annual, return_period=10, hours=24)


@pytest.mark.parametrize("hours", [240_000_000, 8785, 0])
def test_a_storm_lasts_a_year_at_most(run, gauge, tmp_path, hours):
    result = run("design", gauge, "--return-period", 10, "--hours", hours, "-o", tmp_path / "d")
    assert (result.exit_code, "up to 8,784" in result.stderr) == (2, True)


def test_an_earlier_design_survives_whole_if_one_file_cannot_be_replaced(run, gauge, monkeypatch):
    def files():
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    run("design", gauge, *DESIGN, "-o", folder := gauge.parent / "d")
    before, replace = files(), Path.replace

    def refusing(draft, target):
        if Path(target).name == "depths.csv":
            raise PermissionError(13, "Permission denied")
        return replace(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refusing)
        result = run("design", gauge, *DESIGN, "--factor", 2, "-o", folder)
    assert (result.exit_code, "depths.csv cannot be replaced" in result.stderr) == (1, True)
    assert files() == before
    (folder / "intensity.csv").unlink()
    (folder / "intensity.csv").mkdir()
    assert "is a folder" in run("design", gauge, *DESIGN, "--factor", 2, "-o", folder).stderr
    assert (folder / "index.html").read_bytes() == before["index.html"]


def test_a_design_reports_its_progress_place_by_place(tmp_path):
    annual = pd.concat(
        [record(name=[name] * n, **{"24h": GOOD[:n]}) for name, n in (("a", 12), ("b", 3))]
    )
    told = []

    def progress(activity, done, total):
        told.append((activity.split()[0], done, total))

    design = design_of(annual, Brief(10, 24, None, None, 1), None, 5, progress=progress)
    write_folder(design, str(tmp_path), Source(["g"]), "en", progress)
    assert told == [("Designing", 1, 2), ("Designing", 2, 2)] + [
        ("Drawing", n, 2) for n in range(3)
    ]


def test_annual_maxima_have_a_row_for_every_year_of_the_table(run, tmp_path):
    record(**{"24h": [np.nan, *GOOD[:12], np.nan]}).to_csv(path := tmp_path / "g.csv")
    assert run("design", path, *DESIGN, "-o", tmp_path / "d").exit_code == 0
    written = pd.read_csv(tmp_path / "d/annual-maxima.csv")
    assert written["maximum_mm"].isna().tolist() == [True, *[False] * 12, True]


@pytest.mark.filterwarnings("error")
def test_the_probability_plot_cleans_names_and_keeps_the_duration(run, tmp_path):
    name = "𠮷野川\x07" + "上流域" * 18
    record(name=[name] * 20, 日雨量=GOOD).to_csv(path := tmp_path / "g.csv")
    words = ("--gev-shape", -0.1, "--language", "ja", "-o", tmp_path / "p.svg")
    assert run("frequency", path, "--periods", 100, *words).exit_code == 0
    ElementTree.parse(tmp_path / "p.svg")
    drawn = (tmp_path / "p.svg").read_text(encoding="utf-8")
    assert all(each in drawn for each in ("野川上流域", "…", "域  日雨量", "k = -0.1"))


@pytest.mark.parametrize(
    ("name", "hours"),
    [("annual-untitled.csv", [1 / 6, 1, 24]), ("annual-slash.csv", [1 / 6, 1, 24])],
)
def test_jmas_annual_tables_are_fitted(gauges, name, hours):
    table = frequency(gauges / name, periods=10, distribution="gumbel")
    assert table["hours"].values == pytest.approx(hours)
    assert "fixed days" in table["note"].values.flat[-1]


def test_jmas_daily_download_goes_to_a_table_and_a_page(run, gauges, tmp_path):
    table = frequency(gauges / "jma-daily.csv", periods=10, distribution="gumbel", hours=24)
    table = table.sel(point="小名浜").squeeze()
    assert (table["depth"].item(), table["years"].item()) == (pytest.approx(155.8, abs=0.05), 10)
    assert (
        "their gaps: 2015, 2023. Counted in spite of gaps, so perhaps too low: 2018"
        in table["note"].item()
    )
    words = ("--return-period", 10, "--hours", 48, "--language", "ja", "-o", tmp_path)
    assert run("design", gauges / "jma-daily.csv", *words).exit_code == 0
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert all(each in page for each in ("10年確率 2日雨量", "<th>日雨量", "品質情報"))
    assert "48時間" not in page
    assert "解析雨量」" not in page
    assert "needs 10 years" in run("frequency", gauges / "jma-hourly.csv", "--periods", 10).stderr


@pytest.mark.slow
def test_ten_years_of_hourly_downloads_give_sliding_maxima(run, tmp_path):
    rain = hourly_rain(years=10)
    ends = downloads.times(datetime(2006, 1, 1, 1), datetime(2016, 1, 1), downloads.HOUR)
    values = list(zip(ends, rain, strict=True))
    paths = [
        downloads.download(tmp_path / f"{at}.csv", {"架空": dict(part)})
        for at, part in enumerate((values[40_000:], values[:40_000]))
    ]
    words = ("--return-period", 10, "--hours", 36, "--gev-shape", -0.1, "-o", tmp_path / "d")
    assert run("design", *paths, *words).exit_code == 0
    depths = pd.read_csv(tmp_path / "d/depths.csv").set_index("hours")["depth_mm"]
    assert depths.index.tolist() == [1, 2, 3, 6, 12, 24, 36]
    assert depths[36] == pytest.approx(by_hand.fixed_shape(plain_annual_maxima(rain, 36), 10))
