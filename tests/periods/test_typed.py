from datetime import UTC, datetime

import pandas as pd
import pytest
import xarray as xr

from jmarain_core.errors import UsageError
from jmarain_core.periods.typed import parse_time, parse_zone, read_moment, read_year
from jmarain_core.times import format_time


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2014-08-20", "2014-08-19T15:00"),
        ("2014/8/20 3:00", "2014-08-19T18:00"),
        ("201408200300", "2014-08-19T18:00"),
        ("20140820T033000Z", "2014-08-20T03:30"),
        ("2014年8月20日", "2014-08-19T15:00"),
        ("２０１４年８月２０日　３時３０分", "2014-08-19T18:30"),
        ("2014-12-31 24:00", "2014-12-31T15:00"),
        ("2014-08-20T03:00:00-05:00", "2014-08-20T08:00"),
        ("2014-08-20 03:00 UTC", "2014-08-20T03:00"),
    ],
)
def test_times_as_people_type_them_are_jst_unless_they_say(text, expected):
    assert parse_time(text) == datetime.fromisoformat(expected).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    "text", ["", "08/20/2014", "2014-02-30", "2014-08-20 24:30", "2014-08-20-03", "0001-01-01"]
)
def test_what_is_not_a_time_is_named(text):
    with pytest.raises(UsageError, match=f"'{text}' is not a time"):
        parse_time(text)


@pytest.mark.parametrize("zone", ["JST", "+9", "+09:00", "Asia/Tokyo"])
def test_printed_times_carry_their_offset(zone):
    time = datetime(2014, 8, 19, 18, tzinfo=UTC)
    assert format_time(time, parse_zone(zone)) == "2014-08-20T03:00+09:00"


@pytest.mark.parametrize(
    ("texts", "day"),
    [
        ("平成26年8月20日|H26.8.20|h26/8/20|Ｈ．２６－８－２０|㍻26年8月20日", "2014-08-20"),
        ("平成二十六年八月二十日|平成26年(2014年)8月20日|2014(H26).8.20", "2014-08-20"),
        ("2014年8月20日(水)|2014年8月20日 水曜日|2014/8/20㈬|2014-08-20 (Wed)", "2014-08-20"),
        ("2014年8月24日(日)|2014年8月24日日曜日|2014/8/24(日)", "2014-08-24"),
        ("令和元年10月12日|R1.10.12|R01/10/12", "2019-10-12"),
        ("平成31年4月30日", "2019-04-30"),
        ("2014-08|2014/8|2014年8月|平成26年8月|H26.8", "2014-08-01"),
        ("2014年|2014|平成26年|H26", "2014-01-01"),
    ],
)
def test_a_date_month_or_year_alone_starts_when_its_first_day_does(texts, day):
    for text in texts.split("|"):
        assert format_time(read_moment(text, day_start=9)) == f"{day}T09:00+09:00", text


@pytest.mark.parametrize(
    ("clock", "expected"),
    [
        ("午後3時", "15:00"),
        ("(水)午後3時半", "15:30"),
        ("午前0時", "00:00"),
        ("午後0時30分", "12:30"),
        ("正午", "12:00"),
        ("3:00:00 PM", "15:00"),
        ("12:00 AM", "00:00"),
        ("12:00 pm", "12:00"),
    ],
)
def test_the_twelve_hour_clock(clock, expected):
    time = read_moment(f"2014年8月20日 {clock}", day_start=9)
    assert format_time(time) == f"2014-08-20T{expected}+09:00"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2014-08-20 03-00", "or an offset"),
        ("20140820 03-30", "or an offset"),
        ("2014年8月20日(木)", "is a Wednesday"),
        ("2014年8月20日 午後12時", "noon or midnight"),
        ("2014年8月20日 午前15時", "no hour 15"),
        ("H31.5.1", "平成 runs from 1989-01-08 to 2019-04-30"),
        ("令和元年", "令和 runs from 2019-05-01"),
        ("平成26年(2015年)8月", "both 2014 and 2015"),
        ("平成26年度", "begins in April"),
        ("26.8.20", "of an era"),
        ("201012", "a month or a day"),
    ],
)
def test_what_is_ambiguous_is_refused_by_name(text, cause):
    with pytest.raises(UsageError, match=cause):
        parse_time(text)


def test_a_step_of_a_time_axis_is_utc():
    times = pd.date_range("2014-08-19T18:00", periods=2, freq="h")
    for axis in (times, times.tz_localize("UTC").tz_convert("Asia/Tokyo")):
        time = xr.Dataset(coords={"time": axis})["time"]
        assert format_time(read_moment(time[0], day_start=9)) == "2014-08-20T03:00+09:00"
        with pytest.raises(UsageError, match="2 values were given for one time"):
            read_moment(time)
    with pytest.raises(UsageError, match="'NaT' is not a time"):
        read_moment(pd.NaT)


def test_the_years_of_a_record():
    years = {"2014.0": 2014, "2014年度": 2014, "H.26": 2014, "2014(H26)": 2014, "昭和50年": 1975}
    years |= {
        "S64": 1989,
        "平成元年": 1989,
        "H31": 2019,
        "令和元年": 2019,
        "T12": 1923,
        "M40": 1907,
    }
    assert {text: read_year(text) for text in years} == years
    for text in ("26", "平成40", "S0", "2014(H27)", "平均"):
        with pytest.raises(UsageError, match="is not a year"):
            read_year(text)
