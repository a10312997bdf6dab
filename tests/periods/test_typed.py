from datetime import UTC, datetime

import pytest

from jmarain_core.errors import UsageError
from jmarain_core.periods.typed import parse_time, parse_zone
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
