"""Gauge records as people keep them."""

import numpy as np
import pandas as pd
import pytest

from jmarain_core import UsageError, maxima, mesh_code, save
from jmarain_core.design.annual import as_annual
from tests.support.weather import COL, ROW

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="cp932"):
        (path := tmp_path / "雨量.csv").write_text(text.replace(" / ", "\n"), encoding=encoding)
        return as_annual(path)

    return read


def same(values, expected):
    np.testing.assert_array_equal(values, expected)


@pytest.mark.parametrize(
    "text",
    [
        "year,hours,maximum_mm / 1988,1,30 / 1989,24,210.5 / 1989,1,41 / 1988,24,120",
        "year;24h;1 hour / 1.989;210,5;41 / 1988;120;30",
        "千葉観測所 /  / 年,１時間,２４時間 / 昭和63年,30,120 / 平成元年,41,210.5 / 平均,35.5,165",
        "No.,元号,年,60分雨量(mm),年最大24時間雨量(mm) / 1,昭和,63,30,120 / 2,平成,1,41,210.5",
        "和暦,西暦,時間雨量(mm/h),R24h / S63,1988,30,120 / H1,1989,41,210.5 / 出典: 県,,,",
        "年度,継続時間(分),雨量 / S63,60,30 / 63,1440,120 / H1,60,41 / 1,1440,210.5",
        "年,継続時間,雨量 / 1988,1時間,30mm / 1988,24時間,120 / 1989,60分,41 / 1989,24,210.5",
        ",1時間,,24時間, / 年,雨量,起日,雨量,起日 / 1988,30,8/1,120,9/2 / 1989,41,7/3,210.5,7/4",
        "年,降水量(mm),,,気温 / ,合計,最大,,最高 / ,,1時間,24時間, / 1988,1500,30,120,35 / "
        "1989,1600,41,210.5,36",
        "年月日,1時間,24時間 / ,mm,mm / 1988/8/1,30,120 / H1.7.3,41,210.5",
        "年,1時間,日雨量,24時間 / 1988,30,100,120 / 1989,41,190,210.5",
    ],
)
def test_layouts_give_the_same_maxima(read, text):
    annual = read(text)
    same(annual["year"], [1988, 1989])
    same(annual["hours"], [1, 24])
    same(annual["maximum"], [[30, 120], [41, 210.5]])


def test_workbooks_and_frames(tmp_path):
    frame = pd.DataFrame(
        {"年": ["S63", "H1"], "10分間": [12, None], "1.5h": [30, 41], "2日": [9, 8]}
    )
    with pd.ExcelWriter(path := tmp_path / "record.xlsx") as book:
        frame.to_excel(book, sheet_name="千葉", startrow=2, index=False)
        frame[:1].to_excel(book, sheet_name="銚子", index=False)
    for annual in (as_annual(path, sheet="千葉"), as_annual(frame)):
        same(annual["hours"], [1 / 6, 1.5, 48])
        same(annual["windows"], ["", "", "fixed-days"])
        same(annual["maximum"], [[12, 30, 9], [NAN, 41, 8]])
    same(as_annual(pd.Series([5, 6], pd.Index([2001, 2002], name="year")))["maximum"], [[5], [6]])


def test_marks_and_blanks_decide_which_years_count(read):
    cells = ["100", "110 )", "120]", "", "///", "×", "欠測", "130 #", "-999", '"1,050.5"']
    rows = " / ".join(f"{2000 + at},{cell}" for at, cell in enumerate(cells))
    annual = read(f"year,maximum_mm / {rows}").isel(hours=0)
    same(annual["maximum"], [100, 110, *[NAN] * 7, 1050.5])
    same(annual["recorded"][2], 120)
    same(np.flatnonzero(annual["incomplete"]), [1, 2])
    beside = read("年,24時間,,1時間,記号 / 2000,100,],30,) / 2001,90,,20,]")
    same(beside["maximum"], [[30, NAN], [NAN, 90]])


def test_a_download_from_jma_has_stations_above_and_codes_of_quality_beside(read):
    title = ",日降水量の最大(mm)"
    annual = read(
        f"ダウンロードした時刻：2020/01/01 /  / ,千葉,千葉,千葉,銚子,銚子 / 年{title * 5} / "
        ",,現象なし情報,品質情報,,品質情報 / 2000,100,0,8,200,5 / 2001,110,0,4,210,8"
    )
    same(annual["point"], ["千葉", "銚子"])
    same(annual["maximum"][:, 0], [[100, 200], [NAN, 210]])
    same(annual["incomplete"][:, 0], [[False, True], [True, False]])


def test_a_name_reaches_down_over_blanks_and_loses_its_guard(read):
    annual = read("basin,year,maximum_mm / '=A,2000,1 / ,2001,2 / 007,2000,3")
    same(annual["basin"], ["=A", "007"])
    same(annual["maximum"][:, 0], [[1, 3], [2, NAN]])


def test_nines_are_a_missing_year_unless_they_have_a_time(read):
    annual = read("year,maximum_mm,time_of_maximum / 2000,999.0, / 2001,999.0,2001-08-01T03:00")
    same(annual["maximum"], [[NAN], [999]])


def test_what_is_passed_over_is_named(read, caplog):
    read("年,24時間,日雨量,年降水量 / 2000,100,90,1500 / 最大,100,90,1500")
    for words in ("not read as maxima: 年降水量", "line 3 is not a year's row", "fixed days"):
        assert words in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,maximum_mm / 2000,1O0", "line 2: '1O0' under maximum_mm is not a depth"),
        ("year,maximum_mm / 2000,-5", "not a depth"),
        ("year,maximum_mm / 26,100", "line 2"),
        ("year,maximum_mm / ,100", "no year"),
        ("年,24時間 / S63,100 / 2,90", "era of the year 2 is not clear"),
        ("年,24時間 / R1,100 / 30,90", "line 3"),
        ("year;24h / 2000;10,5 / 2OO1;33,3", "line 3"),
        ("year,maximum_mm / 2000,100 / H12,90", "line 2 and .*line 3: 2000 has two maxima"),
        ("period,hours,maximum_mm / 2014-08,24,100", "--by year"),
        ("順位,年,1時間,年,24時間 / 1,2000,50,2004,200", "side by side"),
        ("year,10,60 / 2000,10,30", "no column holds maxima"),
        ("year,24h (mm/h),24h (inch) / 2000,10,3", "no column holds maxima"),
        ("year,hours,maximum_mm / 2000,long,100", "not a duration"),
        ("year,maximum_mm / 2000,100,5", "more fields"),
        ("year,maximum_mm", "no year"),
    ],
)
def test_what_is_not_clear_is_refused(read, text, words):
    with pytest.raises(UsageError, match=words):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        ",降水量合計 (mm),降水量日最大 (mm),1時間最大降水量 (mm),気温 / 2011,1809,154.5,50.5,16",
        ",,降水量(mm),, / ,,合計,最大, / ,,,日,1時間 / ,2011,1809,154.5,50.5",
        "年,降水量/合計(mm),降水量/最大/日(mm),降水量/最大/1時間(mm) / 2011,1809,154.5,50.5",
        "年,降水日数,降雨日,降雨時間,日雨量,時間雨量(mm/h) / 2011,100,101,900,154.5,50.5",
        "year,rain days,rain_hours,total rain,daily max,1h / 2011,100,900,1809,154.5,50.5",
    ],
)
def test_totals_and_counts_beside_the_maxima_are_passed_over(read, text):
    annual = read(text)
    same(annual["year"], [2011])
    same(annual["maximum"], [[50.5, 154.5]])
    same(annual["windows"], ["", "fixed-days"])


@pytest.mark.parametrize(
    "text", ["year,rain days", "年,降水量/合計(mm)", "年,降水日", ",合計 / 年,降水量(mm)"]
)
def test_totals_and_counts_alone_are_refused(read, text):
    with pytest.raises(UsageError, match="no column holds maxima"):
        read(f"{text} / 2011,100")


def test_an_annual_table_may_date_its_maxima_under_a_downloads_titles(read):
    same(read("年,月,日,時,降水量(mm) / 2000,7,1,3,40 / 2001,8,2,4,50")["maximum"], [[40], [50]])
    same(read("年,1時間,年月日時 / 2000,40,2000/7/1 3:00 / 2001,50,")["maximum"], [[40], [50]])
    same(read("年月日,1時間降水量の最大(mm) / 2000/7/1,40 / 2001/8/2,50")["maximum"], [[40], [50]])


@pytest.mark.parametrize("year", ["9014", "0214", "1014", "2104"])
def test_a_mistyped_year_is_refused_with_its_line(read, year):
    with pytest.raises(UsageError, match=f"line 3: {year} cannot be a year"):
        read(f"year,maximum_mm / 2013,100 / {year},90 / 2015,80")


def test_a_historic_flood_and_a_simulated_record_are_not_mistyped(read):
    years = [1896, 2000, *range(2081, 2091)]
    same(read("year,maximum_mm / " + " / ".join(f"{year},9" for year in years))["year"], years)


@pytest.mark.parametrize(
    "rows",
    [["2000,a,not read"] * 101, [f"{2000 + at},{at},1" for at in range(11)]],
    ids=["rows", "sparse"],
)
def test_too_many_maxima(read, monkeypatch, rows):
    monkeypatch.setattr("jmarain_core.gauges.annual._MOST_MAXIMA", 100)
    with pytest.raises(UsageError, match="over 100 maxima, the limit"):
        read(" / ".join(["year,name,maximum_mm", *rows]))


@pytest.mark.parametrize(
    ("name", "first_day"), [("annual-untitled.csv", NAN), ("annual-slash.csv", 154.5)]
)
def test_jmas_own_annual_tables(shared, name, first_day):
    annual = as_annual(shared / "cases/inputs/gauges" / name).squeeze()
    same(annual["hours"], [1 / 6, 1, 24])
    same(annual["maximum"][[0, -1]], [[21, 50.5, first_day], [16.5, 51.5, 323.5]])


@pytest.mark.parametrize("durations", [{"hours": [1, 24]}, {"days": 1, "day_start": 9}])
def test_what_maxima_writes_is_read_back(store, tmp_path, durations):
    points = {"0012": mesh_code(ROW + 3, COL + 2), "=A": mesh_code(ROW + 1, COL + 1)}
    found = maxima(store, points=points, by="year", min_coverage=0, **durations).compute()
    for ending in ("csv", "xlsx"):
        save(found, tmp_path / f"annual.{ending}")
    for files in (sorted(tmp_path.glob("annual.csv*")), [tmp_path / "annual.xlsx"]):
        annual = as_annual(files)
        same(annual["point"], list(points))
        for name in ("maximum", "time_of_maximum"):
            right = found[name].transpose("time", "hours", "point").values
            same(annual[name], right.astype(float).round(4) if name == "maximum" else right)
        assert annual.attrs["radar"]
