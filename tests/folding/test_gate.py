"""Whatever is given as rain gives the right number or is refused, by every function alike."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from jmarain_core import (
    UsageError,
    basin_series,
    effective_rainfall,
    hourly,
    maxima,
    open_store,
    point_series,
    save,
    soil_water_index,
    total,
)
from tests.places.test_basins import cells
from tests.support.weather import BBOX, PATCH, centre, jst, plain_total, stamps, tenths, written

START, END = jst("2015-01-04"), jst("2015-01-06")
DAYS = {"start": START, "end": END}
HOURS = tenths(stamps(START, END))[:, 2, 3] / 10
NINE_HOURS = np.timedelta64(9, "h")
AT = dict(zip(("lat", "lon"), centre(2, 3), strict=True))
QUESTIONS = {
    "total": total,
    "hourly": hourly,
    "maxima": lambda rain: maxima(rain, hours=1),
    "point": lambda rain: point_series(rain, **AT),
    "basin": lambda rain: basin_series(rain, {"a": cells(2, 2, 4, 4)}),
    "soil": soil_water_index,
    "effective": lambda rain: effective_rainfall(rain, half_life=1),
}


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    """Two days: of the store, lazy and loaded, as plain xarray opens it, and of two answers."""
    store = written(tmp_path_factory.getbasetemp())
    rain = open_store(store)
    period = {"time": slice("2015-01-03T16:00", "2015-01-05T15:00")}
    return {
        "lazy": rain.isel(PATCH).sel(period),
        "store": rain.isel(PATCH).sel(period).compute(),
        "plain": xr.open_zarr(store).isel(PATCH).sel(period).compute(),
        "fields": hourly(rain, bbox=BBOX, **DAYS).compute(),
        "series": point_series(rain, **AT, **DAYS).compute(),
        "jst": point_series(rain, **AT, **DAYS, label="jst-start").compute(),
    }


def shifted(data):
    return data.assign_coords(time=data["time"] + NINE_HOURS)


def zoned(data, zone="Asia/Tokyo"):
    return data.assign_coords(time=data.indexes["time"].tz_localize("UTC").tz_convert(zone))


def in_units(data, units):
    return data["precipitation"].assign_attrs(units=units)


def point_like(answer):
    """A total as a table, in which nothing says what it is."""
    return answer.rename(total="precipitation").to_dataframe().reset_index()


def gauge(zone=None):
    ends = pd.DatetimeIndex(stamps(START, END)).tz_convert(zone or "UTC")
    return pd.Series(HOURS, ends if zone else ends.tz_localize(None))


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (shifted, "disagrees with `time_bnds`"),
        (lambda rain: in_units(rain, "kg m-2 s-1"), "must be in mm"),
        (lambda rain: rain.fillna(-999), "-999 mm"),
        (lambda rain: rain.fillna(-999).chunk(), "-999 mm"),
    ],
)
def test_every_question_has_the_same_gate(given, question, spoil, message):
    rain = given["fields"].copy(deep=True)
    rain["precipitation"][5] = np.nan
    with pytest.raises(UsageError, match=message):
        QUESTIONS[question](spoil(rain)).compute()


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("lazy", shifted, "`time_bnds`"),
        ("lazy", lambda rain: shifted(rain["precipitation"]), "`source_name`"),
        ("plain", lambda rain: shifted(rain["precipitation"] * 2), "`source_name`"),
        ("series", lambda rain: shifted(rain["precipitation"]), "`stamp`"),
        ("series", lambda rain: shifted(rain.reset_coords("time_bnds")), "`time_bnds`"),
        ("series", lambda rain: shifted(rain.isel(time=3)), "`time_bnds`"),
        ("series", lambda rain: zoned(shifted(rain)), "`time_bnds`"),
        ("jst", shifted, "`time_bnds`"),
        ("jst", lambda rain: rain["precipitation"].drop_attrs(), "`stamp`"),
        ("store", lambda rain: rain.resample(time="1h").sum(), "`resample`"),
        ("store", lambda rain: rain["precipitation"].resample(time="1h").sum(), "`resample`"),
        ("series", lambda rain: rain.resample(time="3h", label="right").sum(), "`resample`"),
        ("jst", lambda rain: rain["precipitation"].resample(time="1D").sum(), "`resample`"),
        (
            "store",
            lambda rain: rain.groupby(rain["time"].dt.floor("h")).sum().rename(floor="time"),
            "`groupby`",
        ),
        ("series", lambda rain: rain.resample(time="1D").sum().isel(time=0), "`resample`"),
        ("series", lambda rain: rain.coarsen(time=3).sum(), "an hour apart"),
        ("series", lambda rain: rain["precipitation"].coarsen(time=2).sum(), "an hour apart"),
        ("series", lambda _: gauge("UTC").resample("3h").sum(), "an hour apart"),
        ("series", lambda _: gauge("UTC").resample("10min").ffill(), "on the hour or half"),
        ("series", lambda rain: total(rain, by="3h")["total"].rename("rain"), "not one-hour"),
        (
            "fields",
            lambda rain: hourly(rain, step="2h").drop_attrs().drop_vars("period"),
            "2 hours",
        ),
        ("series", lambda rain: point_like(total(rain)), "nothing says that they are one-hour"),
        ("series", lambda rain: in_units(rain, "m"), "must be in mm"),
        ("series", lambda rain: in_units(rain, "mm/day"), "must be in mm"),
        ("series", lambda rain: rain["missing_hours"], "must be in mm"),
        ("store", lambda rain: rain["status"], "amounts of rain"),
        ("store", lambda rain: rain["precipitation"] > 1, "amounts of rain"),
        ("store", lambda rain: rain.fillna(9999), "9999 mm"),
        ("store", lambda rain: rain.fillna(np.inf), "inf mm"),
        ("series", lambda rain: rain["precipitation"].assign_attrs(_FillValue=999), "packed"),
        ("series", lambda rain: rain["precipitation"].values, "A ndarray cannot be read"),
        ("series", lambda _: pd.Series(HOURS), "times as its index"),
        ("series", lambda _: gauge("UTC").to_frame().assign(name="a"), "not numbers"),
    ],
)
def test_what_would_give_a_wrong_number_is_refused(given, name, spoil, message):
    with pytest.raises(UsageError, match=message):
        total(spoil(given[name])).compute()


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("series", zoned),
        ("series", lambda rain: zoned(rain["precipitation"], "America/New_York")),
        ("lazy", lambda rain: zoned(rain[{"lat": 2, "lon": 3}])),
        ("jst", lambda rain: rain),
        ("jst", lambda rain: rain["precipitation"] * 1),
        ("jst", lambda rain: rain["precipitation"].reset_coords(drop=True)),
        ("series", lambda rain: in_units(rain, "mm h-1")),
        ("series", lambda rain: in_units(rain, "kg m**-2")),
        ("series", lambda rain: in_units(rain, "㎜")),
        ("series", lambda rain: rain - 1e-12),
        ("series", lambda rain: rain["precipitation"].drop_vars("stamp") * 1),
        ("series", lambda rain: rain.to_dataframe()),
        ("series", lambda rain: rain.to_dataframe().reset_index()),
        ("series", lambda _: gauge("Asia/Tokyo")),
        ("series", lambda _: gauge("Asia/Tokyo").astype("Float64").to_frame("雨量")),
        ("series", lambda _: gauge().rename_axis("time").to_xarray()),
    ],
)
def test_the_same_rain_in_another_dress_gives_the_same_days(given, name, change):
    days = total(change(given[name]), by="day")
    assert days["period"].values.tolist() == ["2015-01-04", "2015-01-05"]
    assert_allclose(days["total"].values.ravel(), HOURS.reshape(2, 24).sum(axis=1))


@pytest.mark.parametrize("name", ["fields", "store"])
def test_a_sparse_corrected_selection_is_still_hours(given, name):
    rain = 2 * given[name]["precipitation"]
    sparse = rain.isel(time=((rain["time"].dt.hour % 6 == 4) & (rain["time"].dt.minute == 0)))
    assert total(sparse, min_coverage=0)["total"][2, 3] == pytest.approx(2 * HOURS[::6].sum())


def test_gauges_side_by_side_are_points():
    table = pd.DataFrame({"上": gauge("Asia/Tokyo"), "下": 2 * gauge("Asia/Tokyo")})
    totals = total(table)["total"].to_series()
    assert totals.to_dict() == pytest.approx({"上": HOURS.sum(), "下": 2 * HOURS.sum()})


def test_rain_joined_on_after_the_store_counts(given):
    cell = given["store"]["precipitation"][:, 2, 3]
    joined = cell.reindex(time=np.append(cell["time"], np.datetime64("2015-01-05T16:00")))
    joined[-1] = 7
    assert total(joined)["total"] == pytest.approx(HOURS.sum() + 7)


@pytest.mark.parametrize(
    ("rain", "note"),
    [(gauge(), "in UTC"), (gauge("UTC").resample("30min").ffill(), "every 30 minutes")],
)
def test_what_had_to_be_assumed_is_said(caplog, rain, note):
    assert total(rain)["total"] == pytest.approx(HOURS.sum())
    assert note in caplog.text


def test_a_store_without_dask_is_read_only_where_asked(store, chunk_reads):
    result = total(open_store(store, chunks=None), bbox=BBOX, **DAYS)
    assert_array_equal(result["total"], plain_total(START, END)[0])
    assert len(chunk_reads) == 4 * 2


@pytest.mark.parametrize("name", ["a.csv", "a.nc"])
def test_save_writes_the_same_times_however_they_are_labelled(given, tmp_path, name):
    def saved(result):
        save(result, tmp_path / name)
        if name.endswith("csv"):
            return (tmp_path / name).read_bytes()
        back = xr.load_dataset(tmp_path / name)
        return back["time"].attrs, back["time"].values.tolist(), back["time_bnds"].values.tolist()

    assert saved(zoned(given["series"])) == saved(given["jst"]) == saved(given["series"])


def test_days_resampled_in_jst_are_saved_by_their_start(given, tmp_path):
    save(given["jst"]["precipitation"].resample(time="1D").sum(), tmp_path / "a.csv")
    row = pd.read_csv(tmp_path / "a.csv").iloc[0]
    assert row["start"] == "2015-01-04T00:00+09:00"
    assert row["precipitation_mm"] == pytest.approx(HOURS[:24].sum())


@pytest.mark.parametrize(
    ("spoil", "name", "message"),
    [
        (shifted, "a.nc", "`time_bnds`"),
        (lambda rain: shifted(rain["precipitation"]), "a.csv", "`stamp`"),
        (lambda rain: rain.fillna(-999).chunk(), "a.tif", "-999 mm"),
        (lambda rain: total(rain).fillna(-999), "a.dat", "-999 mm"),
        (lambda rain: rain.assign(precipitation=in_units(rain, "m")), "a.dat", "must be in mm"),
        (lambda rain: in_units(rain, "kg m-2 s-1"), "a.csv", "must be in mm"),
        (lambda rain: rain.coarsen(time=3).sum(), "a.dat", "hourly fields or totals"),
        (lambda rain: rain["precipitation"].assign_attrs(scale_factor=0.1), "a.csv", "packed"),
        (lambda rain: [1.0], "a.csv", "A list cannot be read"),
    ],
)
def test_save_has_the_same_gate(given, tmp_path, spoil, name, message):
    with pytest.raises(UsageError, match=message):
        save(spoil(given["fields"]), tmp_path / name)
    assert not list(tmp_path.iterdir())


IN_2030 = pd.date_range("2030-08-17", periods=48, freq="h")


def undated(rain):
    return rain.reset_coords(drop=True)


@pytest.mark.parametrize(
    ("spoil", "remedy", "follow"),
    [
        (lambda rain: rain.assign_coords(time=IN_2030), r"\.reset_coords\(drop=True\)", undated),
        (lambda rain: rain["precipitation"].assign_coords(time=IN_2030), "reset_coords", undated),
        (
            lambda rain: undated((rain * 1).assign_coords(time=IN_2030)),
            r"\.drop_attrs\(\)",
            lambda rain: rain.drop_attrs(),
        ),
        (
            lambda rain: shifted(undated(rain).assign(time_bnds=rain["time_bnds"].variable)),
            "is a data variable or a column, drop that",
            lambda rain: rain.drop_vars("time_bnds"),
        ),
        (
            lambda rain: rain.squeeze().to_dataframe().shift(freq="9h"),
            "`stamp` is a data variable or a column, drop that",
            lambda table: table.drop(columns="stamp"),
        ),
        (
            lambda rain: in_units(rain, "m"),
            r"\.assign_attrs\(units='mm'\)",
            lambda rain: rain.assign_attrs(units="mm"),
        ),
        (
            lambda rain: rain.assign_coords(hour=("time", range(48))).swap_dims(time="hour"),
            "swap_dims",
            lambda rain: rain.swap_dims(hour="time"),
        ),
    ],
)
def test_a_remedy_that_is_followed_works(given, spoil, remedy, follow):
    spoiled = spoil(given["series"])
    with pytest.raises(UsageError, match=remedy):
        total(spoiled)
    assert total(follow(spoiled))["total"].values.item() == pytest.approx(HOURS.sum())


def test_single_hours_are_accepted_once_reindexed_as_advised(given):
    rain = undated(2 * given["series"]["precipitation"])
    sparse, (first, last) = rain[::3], rain["time"].values[[0, -1]]
    with pytest.raises(UsageError, match="reindex them to every hour"):
        total(sparse)
    whole = sparse.reindex(time=pd.date_range(first, last, freq="h"))
    assert total(whole, min_coverage=0)["total"] == pytest.approx(2 * HOURS[::3].sum())


def test_resampled_rain_stays_refused_without_its_coordinates(given):
    with pytest.raises(UsageError, match="`resample`"):
        total(undated(given["store"].resample(time="1h").sum()))


def test_dasks_query_planning_is_refused_by_name(given, monkeypatch, tmp_path):
    monkeypatch.setattr("dask.array.array_expr_enabled", lambda: True)
    for ask in (total, lambda rain: save(rain, tmp_path / "a.csv")):
        with pytest.raises(UsageError, match="DASK_ARRAY__QUERY_PLANNING"):
            ask(given["lazy"])
