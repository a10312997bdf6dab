"""Marks for missing values are refused, doubtful hours are named, and sums are left alone."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jmarain_core import UsageError, hourly, maxima, point_series, save, storms, total
from jmarain_core.folding.amounts import check_values
from jmarain_core.language import translate
from tests.support.weather import BBOX, centre, jst, stamps, tenths

DAY = {"start": jst("2015-01-04"), "end": jst("2015-01-05")}
AT = dict(zip(("lat", "lon"), centre(2, 3), strict=True))


def gauge(**hours):
    ends = pd.date_range("2010-07-01 01:00", periods=72, freq="h", tz="Asia/Tokyo")
    rain = pd.Series(1.0, ends)
    for name, amount in hours.items():
        rain.iloc[int(name[1:])] = amount
    return rain


def lazy(series):
    return series.tz_convert(None).rename_axis("time").to_xarray().chunk(time=10)


@pytest.mark.parametrize("dress", [lambda rain: rain, lazy])
@pytest.mark.parametrize("mark", [999, 999.9, 9999, -999])
def test_a_mark_is_refused_even_beside_a_greater_value(dress, mark):
    with pytest.raises(UsageError, match=f"{mark} mm, which cannot be rain"):
        total(dress(gauge(h4=mark, h5=12345))).compute()


def test_the_remedy_for_a_mark_works():
    rain = gauge(h4=999)
    assert total(rain.where(rain != 999), min_coverage=0.9)["total"] == 71


@pytest.mark.parametrize("dress", [lambda rain: rain, lazy])
def test_an_hour_over_400_mm_is_counted_and_named_once(caplog, dress):
    answer = maxima(dress(gauge(h4=888.8, h30=400, h6=400.1)), hours=1).compute()
    assert answer["maximum"].item() == 888.8
    (record,) = caplog.records
    assert "888.8 mm up to 2010-07-01T05:00+09:00, 400.1 mm up to 2010-07-01T07:00" in record.msg
    assert "2010年07月01日 05:00" in translate(record.msg, "ja")


def test_a_heavy_hour_in_a_lazy_map_is_named_where_a_point_reads_it(store, caplog):
    fields = hourly(store, bbox=BBOX, **DAY).compute()
    fields["precipitation"][3, 2, 3] = 500
    point_series(fields.chunk(time=5, lat=2), **AT).compute()
    assert caplog.text.count("500 mm up to 2015-01-04T04:00+09:00") == 1


@pytest.mark.parametrize("mark", [999, 999.9])
def test_a_sum_may_equal_a_mark(store, tmp_path, mark):
    fields = hourly(store, bbox=BBOX, **DAY)["precipitation"].astype(float).compute()
    scaled = fields * mark / (tenths(stamps(*DAY.values()))[:, 2, 3].sum() / 10)
    for answer in (
        point_series(scaled, **AT, step="day"),
        point_series(scaled, **AT, step="all")["precipitation"],
        storms(scaled, **AT, hours=24),
    ):
        for each in (answer, answer.compute()):
            save(each, tmp_path / "a.csv")
            assert pd.read_csv(tmp_path / "a.csv")["precipitation_mm"][0] == pytest.approx(
                mark, 1e-6
            )


def test_a_mark_that_the_period_could_not_add_up_to_is_refused_in_a_sum(store):
    days = point_series(store, **AT, **DAY, step="day")["precipitation"].compute()
    with pytest.raises(UsageError, match="9999 mm"):
        check_values(xr.full_like(days, 9999))
    with pytest.raises(UsageError, match=r"999\.9 mm"):
        check_values(xr.DataArray(np.array([999.9])), hours=1)
