"""What analysts do with an answer: tables, JST labels, and steps of some hours."""

import pickle
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from jmarain_core import (
    UsageError,
    basin_series,
    hourly,
    maxima,
    point_series,
    soil_water_index,
    total,
)
from jmarain_core.folding.clock import in_utc
from jmarain_core.language import message_of, translate
from tests.places.test_basins import cells
from tests.support.weather import (
    BBOX,
    BOX,
    COL,
    FIRST,
    HOUR,
    LAST,
    PATCH,
    ROW,
    centre,
    jst,
    plain_total,
    stamps,
    tenths,
    utc64,
)

START, END = jst("2014-12-31"), jst("2015-01-02")
DAYS = {"start": START, "end": END}
HOURS = tenths(stamps(START, END))[:, 2, 3] / 10
POINT = {"points": {"a": centre(2, 3)}}
CELL = {"a": cells(3, 2, 4, 3)}


@pytest.mark.parametrize(
    ("ask", "rows"),
    [
        (lambda rain: point_series(rain, **POINT, **DAYS), 48),
        (lambda rain: basin_series(rain, CELL, step="day", label="jst-start", **DAYS), 2),
        (lambda rain: total(rain, bbox=BBOX, **DAYS), 36),
        (lambda rain: maxima(rain, hours=[1, 3], by="year", bbox=BBOX, **DAYS), 2 * 2 * 36),
        (lambda rain: rain.isel(lat=ROW, lon=COL, time=slice(400, 410)), 10),
    ],
)
def test_a_table_has_one_row_for_each_time_and_place(rain, ask, rows):
    answer = ask(rain)
    assert len(answer.to_dataframe()) == rows
    assert answer.time_bnds.dims[-1] == "bnds"
    assert "time_bnds" in answer.coords


def test_tables_of_changed_answers_are_not_doubled_either(store):
    series = point_series(store, **POINT, **DAYS).compute()
    changed = [
        series.where(series["precipitation"] >= 0).fillna(0).clip(min=0).astype(float),
        np.abs(series * 1).round(3),
        series.rolling(time=1).sum(),
        series.coarsen(time=1).sum(),
        series.combine_first(series),
        series.mean("point"),
        xr.concat([series.isel(time=slice(9)), series.isel(time=slice(9, None))], "time"),
        pickle.loads(pickle.dumps(series)),
    ]
    for each in changed:
        assert "time_bnds" in each.coords
        assert_allclose(each.to_dataframe()["precipitation"], HOURS)
    assert_allclose(series.squeeze().to_pandas()["precipitation"], HOURS)
    assert len(series.to_dataframe(["point", "time", "bnds"])) == 48


@pytest.mark.parametrize(
    "ask",
    [
        lambda rain, **how: hourly(rain.isel(lat=ROW + 2, lon=COL + 3), **how),
        lambda rain, **how: point_series(rain, step="3h", **POINT, **how).squeeze(),
        lambda rain, **how: basin_series(rain, CELL, **how).squeeze(),
    ],
)
def test_hours_labelled_in_jst_resample_to_japans_days_and_years(rain, ask):
    answer = ask(rain, label="jst-start", **DAYS).compute()
    expected = HOURS.reshape(2, 24).sum(axis=1)
    days = answer["precipitation"].resample(time="1D").sum()
    assert days.indexes["time"].strftime("%F").tolist() == ["2014-12-31", "2015-01-01"]
    assert_allclose(days, expected, rtol=1e-6)
    assert_allclose(answer["precipitation"].groupby("time.year").sum(), expected, rtol=1e-6)
    assert_array_equal(answer["time_bnds"][:, 0], answer["time"])
    with pytest.raises(UsageError, match="utc-end or jst-start"):
        ask(rain, label="start")


@pytest.mark.parametrize(("hours", "day_start"), [(2, 0), (3, 0), (6, 9), (12, 9)])
def test_steps_of_some_hours(store, hours, day_start):
    # Across the edge of a slab, and then a missing hour.
    options = {"start": "2014-12-28", "end": "2015-01-02", "day_start": day_start}
    first, step = jst("2014-12-28") + day_start * HOUR, f"{hours}h"
    edges = [first + n * hours * HOUR for n in range(5 * 24 // hours + 1)]
    expected = np.array([plain_total(*pair)[0] for pair in pairwise(edges)])
    assert np.isnan(expected[:, 3, 2]).sum() == 1
    totals = total(store, by=step, bbox=BBOX, **options)
    assert_array_equal(totals["total"], expected)
    assert_array_equal(totals["time"], [utc64(edge) for edge in edges[1:]])
    fields = hourly(store, step=step, bbox=BBOX, **options)
    assert_array_equal(fields["precipitation"], expected.astype(np.float32))
    point = point_series(store, points={"a": centre(3, 2)}, step=step, **options)
    assert_allclose(point["precipitation"][:, 0], expected[:, 3, 2])
    basin = basin_series(store, CELL, step=step, **options)
    assert_allclose(basin["precipitation"][:, 0], expected[:, 2, 3])


def test_steps_keep_to_the_clock_and_are_cut_by_a_bound(store):
    series = point_series(store, **POINT, step="6h", start=START + 8 * HOUR, end=START + 20 * HOUR)
    assert series["period"].values.tolist() == [f"2014-12-31T{hour:02}" for hour in (6, 12, 18)]
    expected = [HOURS[8:12].sum(), HOURS[12:18].sum(), HOURS[18:20].sum()]
    assert_allclose(series["precipitation"][:, 0], expected)


@pytest.mark.parametrize(("command", "option"), [("total", "--by"), ("export", "--step")])
def test_steps_on_the_command_line(run, store, tmp_path, command, option):
    days = ("--start", "2014-12-31", "--end", "2015-01-02")
    run(command, store, option, "12h", *days, "--bbox", BOX, "-o", tmp_path / "a.csv")
    rain = pd.read_csv(tmp_path / "a.csv")["precipitation_mm"].to_numpy().reshape(4, 6, 6)
    assert_allclose(rain[:, 2, 3], HOURS.reshape(4, 12).sum(axis=1))


@pytest.mark.parametrize("ask", [total, partial(maxima, hours=24)])
def test_months_labelled_by_their_start_group_under_their_own_names(store, ask):
    usual, answer = (
        ask(store, by="month", day_start=9, bbox=BBOX, min_coverage=0, label=label).compute()
        for label in ("utc-end", "jst-start")
    )
    assert answer.indexes["time"].strftime("%Y-%m").tolist() == answer["period"].values.tolist()
    assert answer["time"].values[-1] == np.datetime64("2015-01-01T09:00")
    xr.testing.assert_equal(in_utc(answer), usual)
    whole = ask(store, bbox=BBOX, label="jst-start", **DAYS)
    assert whole["time"] == np.datetime64("2014-12-31T00:00")


@pytest.mark.parametrize(
    "ask", [partial(point_series, **POINT), partial(basin_series, shapes=CELL)]
)
def test_a_step_of_all_gives_one_row_across_a_months_end(store, ask):
    answer = ask(store, step="all", half_lives=[1], **DAYS).compute()
    assert answer["precipitation"].values.tolist() == [[pytest.approx(HOURS.sum())]]
    assert_array_equal(answer["time_bnds"], [[utc64(START), utc64(END)]])
    last = ask(store, half_lives=[1], **DAYS)["effective_rainfall_1h"][-1:]
    assert_array_equal(answer["effective_rainfall_1h"], last)
    gappy = ask(store, step="all", start="2014-12-16", end="2014-12-18").compute()
    assert np.isnan(gappy["precipitation"].item())
    assert gappy["missing_hours"].item() == 1


def test_an_answer_without_its_bounds_is_a_plain_dataset(store):
    series = point_series(store, **POINT, **DAYS).compute()
    for plain in (series.drop_dims("bnds"), series.drop_vars("time_bnds")):
        assert type(plain) is xr.Dataset
        xr.testing.assert_identical(plain, xr.Dataset(plain.data_vars, plain.coords, series.attrs))
        assert b"jmarain_core" not in pickle.dumps(plain)
    assert len(series.drop_vars("missing_hours").to_dataframe()) == 48
    with_zero = series.where(series["precipitation"] > 0, 0)
    for merged in (xr.merge([series]), xr.combine_by_coords([with_zero])):
        assert len(merged.drop_dims("bnds").to_dataframe()) == 48


@pytest.mark.slow
def test_hvplot_draws_each_hour_once(store):
    pytest.importorskip("hvplot.xarray", reason="needs hvplot")
    series = point_series(store, **POINT, **DAYS).compute().squeeze()
    assert_allclose(series.hvplot.line(x="time", y="precipitation")["precipitation"], HOURS)
    image = total(store, bbox=BBOX, **DAYS).hvplot.image(x="lon", y="lat", z="total")
    assert np.nanmax(image["total"]) == np.nanmax(plain_total(START, END)[0])


@pytest.mark.parametrize(
    "ask",
    [
        hourly,
        soil_water_index,
        partial(total, by="day"),
        partial(total, by="month"),
        partial(maxima, hours=1, by="year"),
        partial(point_series, **POINT),
        partial(basin_series, shapes=CELL, step="2h"),
    ],
)
@pytest.mark.parametrize("years", [(2014, 2041), (1914, 2015)])
def test_a_period_far_beyond_the_store_is_refused(store, ask, years):
    with pytest.raises(UsageError, match="over 10 years beyond the data") as refusal:
        ask(store, start=f"{years[0]}-12-30", end=f"{years[1]}-01-02")
    assert "2014年12月01日 00:00" in translate(message_of(refusal.value), "ja")


def test_a_far_period_that_costs_little_is_answered(store):
    far = {"start": "1990", "end": "2041", "min_coverage": 0}
    expected = plain_total(FIRST, LAST, 0)[0]
    assert_array_equal(total(store, bbox=BBOX, **far)["total"], expected)
    assert maxima(store, hours=1, by="year", **POINT, **far).sizes["time"] == 51
    assert hourly(store, start="2015", end="2025").sizes["time"] == 3653 * 24


@pytest.mark.parametrize("change", [lambda rain: rain, lambda rain: rain.isel(PATCH) * 1])
@pytest.mark.parametrize("step", ["1h", "3h"])
def test_many_places_are_answered_in_short_tasks(rain, monkeypatch, change, step):
    for module in ("folding.sampling", "questions.totals"):
        monkeypatch.setattr(f"jmarain_core.{module}.VALUES_IN_A_TASK", 36 * 5)
    points = {f"{row},{col}": centre(row, col) for row in range(6) for col in range(6)}
    series = point_series(change(rain), points=points, step=step, **DAYS)["precipitation"]
    assert max(series.chunksizes["time"]) <= 5
    expected = tenths(stamps(START, END)).reshape(-1, int(step[0]), 36).sum(axis=1) / 10
    assert_allclose(series, expected)
