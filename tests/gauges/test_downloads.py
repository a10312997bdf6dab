"""JMA's daily and hourly downloads, as annual maxima."""

import random
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from jmarain_core import UsageError
from jmarain_core.gauges import files, series
from jmarain_core.gauges.annual import read_gauges
from jmarain_core.language import message_of, translate
from tests.support.downloads import DAY, HOUR, STAMP, download, times

NAN = np.nan
same = np.testing.assert_array_equal


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (path := tmp_path / "data.csv").write_text(text.replace(" / ", "\n"), encoding="cp932")
        return read_gauges([path], **options)

    return read


def days_of(year, mm=0):
    return dict.fromkeys(times(datetime(year, 1, 1), datetime(year, 12, 31), DAY), mm)


def greatest(rain, year, hours):
    """By the end of each hour, one window after another."""
    ends = times(datetime(year, 1, 1) + hours * HOUR, datetime(year + 1, 1, 1), HOUR)
    windows = ([rain.get(end - back * HOUR) for back in range(hours)] for end in ends)
    return round(max(sum(window) for window in windows if None not in window), 1)


def test_hourly_files_in_any_order_give_sliding_maxima(tmp_path):
    chance = random.Random(3)
    ends = times(datetime(2015, 1, 1, 1), datetime(2017, 1, 1), HOUR)
    rain = {end: chance.choice([0, 0, 0, 0.1, 0.7, chance.randrange(200) / 10]) for end in ends}
    rain |= {datetime(2016, 1, 1, 0): 80, datetime(2016, 1, 1, 1): 70}  # one storm, two years
    rain |= dict.fromkeys(times(datetime(2016, 7, 1, 1), datetime(2016, 7, 1, 9), HOUR), 60)
    rain[datetime(2016, 7, 1, 5)] = None
    del rain[datetime(2016, 3, 1, 1)]
    parts = [list(rain)[9000:], list(rain)[:5000], list(rain)[4000:9000]]
    paths = [
        download(tmp_path / f"data ({at}).csv", {"甲": {end: rain[end] for end in part}})
        for at, part in enumerate(parts)
    ]
    annual = read_gauges(paths, [5]).sel(point="甲")
    same(annual["year"], [2015, 2016])
    same(annual["hours"], [1, 2, 3, 5, 6, 12, 24])
    for hours in (1, 2, 5, 24):
        right = [greatest(rain, year, hours) for year in (2015, 2016)]
        same(annual["maximum"].sel(hours=hours), right)
    same(annual["missing_hours"][:, 0], [0, 2])
    same(annual["incomplete"][:, 0], [False, True])
    assert not any(annual["windows"].values)
    assert annual.attrs == {"radar": 0, "downloaded": 1}


def test_only_marks_8_and_5_count_and_each_station_is_a_point(tmp_path):
    one, other = days_of(2020), days_of(2020, 1)
    for day, value in enumerate([(90, 8), (100, 5), (500, 4), (600, 2), (700, 1), (800, 0)], 1):
        one[datetime(2020, 7, day)] = value
    one[datetime(2020, 8, 1)] = (900, "")
    path = download(tmp_path / "a.csv", {"甲": one, "乙": other, "丙": {}}, daily=True)
    annual = read_gauges([path], [48, 72, 36])
    same(annual["point"], ["甲", "乙"])
    same(annual["hours"], [24, 48, 72])
    same(annual["maximum"][0], [[100, 1], [190, 2], [190, 3]])
    same(annual["missing_hours"][0, 0], [5 * 24, 0])
    assert set(annual["windows"].values) == {"fixed-days"}
    assert annual.attrs["day_start"] == 0


@pytest.mark.parametrize(
    ("year", "days", "counts"), [(2019, 292, True), (2019, 291, False), (2020, 292, False)]
)
def test_a_year_needs_80_percent_of_the_calendars_days(tmp_path, year, days, counts):
    rain = dict(list(days_of(year, 7).items())[-days:])
    annual = read_gauges([download(tmp_path / "a.csv", {"甲": rain}, daily=True)]).squeeze()
    same(annual["maximum"], 7 if counts else NAN)
    assert annual["recorded"] == 7
    assert annual["incomplete"]


def test_years_before_the_station_began_are_not_gaps(tmp_path):
    rain = days_of(2000, None) | days_of(2001, 1) | days_of(2003, 2)
    annual = read_gauges([download(tmp_path / "a.csv", {"甲": rain}, daily=True)])
    same(annual["year"], [2001, 2002, 2003])
    same(annual["maximum"].squeeze(), [1, NAN, 2])


@pytest.mark.parametrize(
    "text",
    [
        "年月日時,降水量(mm) / 1889/12/31 23:00:00,1 / 1890/1/1 0:00:00,2 / 1890/1/1 1:00:00,4",
        "年月日時,降水量(mm) / 1889/12/31 23:00,1 / 1889/12/31 24:00,2 / 1890-01-01T01:00,4",
        "年月日時,降水量(mm) / 1889年12月31日23時,1 / 1889年12月31日24時,2 / １８９０/1/1 1:00,4",
        ",降水量(mm) / 1889年12月31日23時,1 / 1889年12月31日24時,2 / 1890年1月1日1時,4",
        "年,月,日,時,降水量(mm) / 1890,1,1,1,4 / 1889,12,31,24,2 / 1889,12,31,23,1",
        "年,月,日,曜日,時,降水量(mm) / 1889,12,31,火,23,1 / 1890,1,1,水,0,2 / 1890,1,1,水,1,4",
        "年月日;時刻;降水量(mm) / 1889/12/31;23:00;1,0 / 1889/12/31;24:00;2 / 1890/1/1;1:00;4",
    ],
)
def test_midnight_ends_the_day_however_it_is_written(read, text):
    same(read(text)["recorded"].sel(hours=[1, 2]), [[2, 3], [4, NAN]])


def test_daily_elements_give_their_durations_and_nothing_else_is_rain(read):
    total, hour = ",降水量の合計(mm)", ",1時間降水量の最大(mm)"
    annual = read(
        f"{STAMP} /  / {',甲' * 13} / "
        f"年月日,最高気温(℃){total * 6}{hour * 4},10分間降水量の最大(mm),降雪量合計(cm) / "
        ",,,,,,平年値(mm),平年値(mm),,,時分,時分,, / "
        ",,,現象なし情報,品質情報,均質番号,,品質情報,,品質情報,,品質情報,, / "
        "2020/7/1,900,50,0,8,901,902,1,20,8,2020/7/1 3:10,1,7.5,903 / "
        "2020/7/2,900,60,0,4,901,902,8,30,4,2020/7/2 3:10,8,6,903",
    ).squeeze()
    same(annual["hours"], [1 / 6, 1, 24])
    same(annual["recorded"], [7.5, 20, 50])
    same(annual["windows"], ["", "", "fixed-days"])


def test_a_mark_belongs_to_its_station_wherever_it_stands(read):
    annual = read(
        f",甲,甲,乙,乙 / 年月日{',降水量の合計(mm)' * 4} / ,品質情報,,品質情報, / "
        "2020/7/1,8,10,4,90 / 2020/7/2,4,80,8,20"
    )
    same(annual["recorded"], [[[10, 20]]])
    assert (
        read("品質情報,降水量の合計(mm),年月日 / 8,10,2020/7/1 / 4,90,2020/7/2")["recorded"] == 10
    )


def test_marks_among_the_values(read, caplog):
    cells = ["--", "12.5 )", "99 ]", "///", "×", "88 #", "", "-999"]
    rows = " / ".join(f"2021年1月{day}日,{cell}" for day, cell in enumerate(cells, 1))
    annual = read(f",降水量の合計(mm) / {rows}", hours=[48])
    same(annual["recorded"], [[12.5, 12.5]])
    assert annual["missing_hours"][0, 0] == 363 * 24
    assert "-- is read as 0 mm" in caplog.text


def test_files_that_were_joined_resaved_or_read_by_pandas(tmp_path):
    first, second, stranger = (
        download(tmp_path / f"{year}.csv", {name: days_of(year, year - 2000)}, daily=True)
        for name, year in (("甲", 2001), ("甲", 2002), ("乙", 2003))
    )
    (both := tmp_path / "both.csv").write_bytes(second.read_bytes() + first.read_bytes())
    frame = pd.read_csv(first, encoding="cp932", skiprows=2, header=None)
    frame[0] = pd.to_datetime(frame[0], format="%Y/%m/%d", errors="coerce").astype(object)
    frame.loc[1, 0] = "年月日"
    frame.to_excel(tmp_path / "first.xlsx", header=False, index=False)
    (tmp_path / "2002.csvt").write_text('"String","Real"')
    for sources in ([both], [tmp_path / "first.xlsx", *tmp_path.glob("2002.*")]):
        same(read_gauges(sources)["maximum"].sel(point="甲"), [[1], [2]])
    same(read_gauges([pd.read_csv(first, encoding="cp932", skiprows=3)])["maximum"], [[1]])
    both.write_bytes(first.read_bytes() + stranger.read_bytes())
    with pytest.raises(UsageError, match="line 373"):
        read_gauges([both])


def test_a_time_given_twice_must_agree(tmp_path):
    noon = datetime(2020, 7, 1, 12)
    paths = [download(tmp_path / f"{mm}.csv", {"甲": {noon: mm}}) for mm in (None, 3, 3.0, 4)]
    assert read_gauges(paths[:3])["recorded"][0, 0, 0] == 3
    with pytest.raises(
        UsageError, match=r"2020/7/1 12:00 .* 3 mm .*line 6.* 4 mm .*4.csv"
    ) as error:
        read_gauges(paths)
    assert "6 行目" in translate(message_of(error.value), "ja")


def test_of_daily_and_hourly_files_the_longer_record_gives_the_day(tmp_path, caplog):
    daily = download(tmp_path / "d.csv", {"甲": days_of(2001, 9)}, daily=True)
    ends = times(datetime(2001, 5, 1), datetime(2001, 5, 3), HOUR)
    hourly = download(tmp_path / "h.csv", {"甲": dict.fromkeys(ends, 1)})
    day = read_gauges([hourly, daily]).sel(hours=24).squeeze()
    assert (day["maximum"], day["windows"]) == (9, "fixed-days")
    assert "both daily and hourly files give maxima of 24 hours" in caplog.text


DAILY = "年月日,降水量の合計(mm)"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("年月,降水量の合計(mm) / 2020/1,50 / 2020/2,60", "日別値"),
        ("年,月,降水量の合計(mm) / 2020,1,50 / 2020,2,60", "日別値"),
        (f"{STAMP} / 年,月,日降水量の最大(mm) / 2020,7,50 / 2021,7,60", "日別値"),
        ("年,月,旬,降水量の合計(mm) / 2020,1,上旬,50 / 2020,1,中旬,60", "日別値"),
        (f"{DAILY} / 2020/1/1,50 / 2020/1/11,60 / 2020/1/21,70", "日別値"),
        ("集計開始,集計終了,降水量の合計(mm) / 2020/1/1,2020/1/3,5", "日別値"),
        (
            "集計開始,,,集計終了,,,甲 / 年,月,日,年,月,日,降水量の合計(mm) / 2020,1,1,2020,1,3,5",
            "日別値",
        ),
        (f"{STAMP} / 年月日,平均気温(℃) / 2020/1/1,5", "no column holds rain"),
        ("年月日時,降水量(mm) / 2020/1/1 0:10,5", "line 2: .* not on an hour"),
        ("年,月,日,時,降水量(mm) / 2020,1,1,25,5 / 2020,1,2,1,5", "line 2: .* not on an hour"),
        (f"{DAILY} / 2020/1/1,5 / 2021/2/29,5", "line 3: .* not a day"),
        (f"{DAILY} / 2020/1/1,5 / 9020/1/2,5", "line 3: .* not a day"),
        (f"{DAILY} / 1/2/2020,5", "line 2"),
        (f"{DAILY} / 2020/1/1 9:00,5", "has an hour"),
        (f"{DAILY} / 2020/1/1,-5", "line 2: '-5' is not a depth"),
        ("年月日時,降水量(mm) / 2020/1/1 1:00,32767", "line 2: .*32767"),
        (f"{DAILY},品質情報 / 2020/1/1,5,北", "marks of quality"),
        (f"{DAILY},降水量の合計(mm) / 2020/1/1,5,8", "two columns"),
        (f"{DAILY} / 2020/1/1,", "No value"),
        (DAILY, "no row"),
    ],
)
def test_what_cannot_be_read_is_refused(read, text, words):
    with pytest.raises(UsageError, match=words):
        read(text)


def test_limits_are_applied_before_the_rows_are_read(tmp_path, monkeypatch, read):
    paths = [tmp_path / f"{number}.csv" for number in range(5)]
    for path in paths:
        with path.open("wb") as file:
            file.truncate(files._LARGEST + 1)
    with pytest.raises(UsageError, match="over 128 MB"):
        read_gauges(paths[:1])
    with pytest.raises(UsageError, match="over 512 MB in all"):
        read_gauges(paths)
    for path in paths:
        path.unlink()
    monkeypatch.setattr(series, "MOST_VALUES", 1500)
    with pytest.raises(UsageError, match="values of rain, the limit"):
        read(DAILY + " / 2020/1/1,not read" * 1501)
    assert read(DAILY + " / 2020/1/1,5" * 1500 + " / ," * 9)["recorded"] == 5


def test_a_real_daily_record(shared):
    annual = read_gauges([shared / "cases/inputs/gauges/jma-daily.csv"]).sel(
        point="小名浜", hours=24
    )
    rows = pd.read_csv(shared / "cases/inputs/gauges/jma-daily.csv", encoding="cp932", skiprows=4)
    same(annual["recorded"], rows.iloc[:, 1].groupby(rows.iloc[:, 0].str[:4]).max())
    same(annual["year"][annual["maximum"].isnull()], [2015, 2023])
    same(annual["year"][annual["incomplete"]], [2015, 2018, 2023])
