"""Whatever is selected of an answer, saved and loaded, its caption and its table tell the truth."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import jmarain_core as jmarain
from jmarain_core.answers.description import describe
from jmarain_core.answers.saved import open_result
from tests.places.test_basins import cells
from tests.support import weather
from tests.support.weather import BBOX, HOUR, centre, jst, plain_maximum, plain_total

START, END = jst("2015-01-04 09:00"), jst("2015-01-06 09:00")
PERIOD = {"start": START, "end": END}
MAP = {"bbox": BBOX, "day_start": 9}
POINTS = {"points": {"a": centre(2, 3), "b": centre(4, 1)}}
BASINS = {"shapes": {"a": cells(3, 2, 4, 3), "b": cells(1, 4, 2, 5)}}
CELLS = {"a": (2, 3), "b": (4, 1)}
# The function, its options, its variable, and the hours of each of its periods.
QUESTIONS = {
    "total": (jmarain.total, MAP, "total", 48),
    "days": (jmarain.total, MAP | {"by": "day"}, "total", 24),
    "hours": (jmarain.hourly, MAP, "precipitation", 1),
    "halves": (jmarain.hourly, MAP | {"step": "12h"}, "precipitation", 12),
    "maxima": (jmarain.maxima, MAP | {"hours": [3, 24]}, "maximum", 48),
    "fixed days": (jmarain.maxima, MAP | {"days": [1, 2], "by": "month"}, "maximum", 48),
    "points": (jmarain.point_series, POINTS, "precipitation", 1),
    "points' event": (jmarain.point_series, POINTS | {"step": "all"}, "precipitation", 48),
    "basins": (jmarain.basin_series, BASINS | {"step": "3h"}, "precipitation", 3),
    "storms": (jmarain.storms, POINTS | {"hours": [3, 24], "top": 1}, "precipitation", None),
    "index": (jmarain.effective_rainfall, {"bbox": BBOX, "half_life": 2}, "effective_rainfall", 1),
}


@cache
def answer_to(store, question, label):
    ask, options, *_ = QUESTIONS[question]
    options = options if question in ("storms", "index") else options | {"label": label}
    return ask(store, **options, **PERIOD).compute()


def true_value(question, cell, end, hours):
    _, _, name, length = QUESTIONS[question]
    if question == "index":
        rain = weather.tenths(weather.stamps(end - 60 * HOUR, end))[:, *cell] / 10
        return weather.plain_effective_rain(rain, 2)[-1]
    if question == "fixed days":
        starts = (START + day * HOUR for day in range(0, 49 - hours, 24))
        return max(plain_total(start, start + hours * HOUR)[0][cell] for start in starts)
    if name == "maximum" or question == "storms":
        return plain_maximum(START, END, hours)[0][cell]
    return plain_total(end - length * HOUR, end)[0][cell]


def check_table(question, data, path, end, hours):
    """Every row holds the rain of the place, period and duration that it names."""
    jmarain.save(data, path)
    table, (_, _, name, length) = pd.read_csv(path), QUESTIONS[question]
    column = "precipitation_mm" if name == "total" else f"{name}_mm"
    assert len(table) == (data if isinstance(data, xr.DataArray) else data[name]).size
    assert ("windows" in table) == (question == "fixed days")
    for row in table.tail(3).to_dict("records"):
        place = next((row[key] for key in ("name", "point", "basin") if key in row), None)
        cell = CELLS.get(place) or (
            round((weather.NORTH - row["lat"]) * 120 - 0.5),
            round((row["lon"] - weather.WEST) * 80 - 0.5),
        )
        if length:
            assert {"start", "time"} & row.keys()
            assert pd.Timestamp(row.get("time", end)) == end
            assert pd.Timestamp(row.get("start", end - length * HOUR)) == end - length * HOUR
        assert row.get("hours") == hours
        assert row[column] == pytest.approx(true_value(question, cell, end, hours), abs=1e-3)


def check_caption(question, data, end, hours):
    ax = jmarain.plot_map(data, Figure().subplots())
    title, length = ax.get_title("left") + ax.get_title(), QUESTIONS[question][3]
    what = f"{hours or length}-hour"
    if question == "fixed days":
        what = f"{hours // 24}-day (from 09:00)"
    assert f" {what} {'maximum' if hours else 'total'}" in title
    assert re.findall(r"\d\d:\d\d", title.splitlines()[-1]) == [
        f"{time:%H:%M}".replace("00:00", midnight)
        for time, midnight in ((end - length * HOUR, "00:00"), (end, "24:00"))
    ]
    assert f"{end - length * HOUR:%Y-%m-%d}" in title


CHANGES = st.lists(st.sampled_from(["variable", "netcdf", "zarr", "slice"]), unique=True)
QUICK = ("halves", "fixed days", "basins")


@pytest.mark.parametrize(
    "question",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in QUESTIONS],
)
@settings(max_examples=7)
@example(label="jst-start", picks=(1, 1), changes=["variable", "netcdf", "select"])
@example(label="utc-end", picks=(14, 0), changes=["select", "zarr", "variable"])
@given(
    label=st.sampled_from(["utc-end", "jst-start"]),
    picks=st.tuples(st.integers(0, 47), st.integers(0, 1)),
    changes=CHANGES.flatmap(lambda changes: st.permutations([*changes, "select"])),
)
def test_captions_and_tables_tell_the_truth(tmp_path_factory, question, label, picks, changes):
    folder, (_, _, name, length) = tmp_path_factory.mktemp("truth"), QUESTIONS[question]
    data = answer_to(weather.written(tmp_path_factory.getbasetemp()), question, label)
    period, duration = picks[0] % data.sizes.get("time", 1), picks[1]
    end = START + (period + 1) * (length or 48) * HOUR
    hours = int(data["hours"][duration]) if "hours" in data.dims else None
    for change in changes:
        if change == "select":
            data = data.isel(time=period, hours=duration, missing_dims="ignore")
        elif change == "slice":
            data = data.isel(lat=slice(1, None), point=[1], basin=1, missing_dims="ignore")
        elif change == "variable":
            data = data[name]
        else:
            jmarain.save(data, folder / change, format=change)
            data = open_result(folder / change).load()
    about = describe(data)
    assert (about.origin, about.doubtful) == ("jma", False)
    assert about.period == (length and (end - length * HOUR, end))
    assert about.duration == (None if question == "index" else hours or length)
    check_table(question, data, folder / "a.csv", end, hours)
    if about.places == "grid" and question != "index":
        check_caption(question, data, end, hours)


def annual_maxima(rain):
    """Twelve years of fixed-day maxima on the patch, made up."""
    real = jmarain.maxima(rain, days=1, day_start=9, bbox=BBOX)["maximum"]
    like = real.drop_vars("time").expand_dims(year=range(2006, 2018))
    return like.copy(data=np.random.default_rng(2).gumbel(100, 30, like.shape).round(1))


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [("variable", "netcdf", "slice"), ("slice", "netcdf", "variable")]
)
@pytest.mark.parametrize(
    ("ask", "name", "words"),
    [
        (
            lambda rain: jmarain.frequency(annual_maxima(rain), periods=20),
            "depth",
            ["20-year 1-day (from 09:00) depth", "2006–2017"],
        ),
        (
            lambda rain: jmarain.return_period(
                annual_maxima(rain), jmarain.total(rain, start=START, end=START + 24 * HOUR, **MAP)
            ),
            "return_period",
            ["return period of the 1-day (from 09:00) depth", "2006–2017"],
        ),
        (lambda rain: jmarain.climatology(rain, bbox=BBOX, **PERIOD), "mean", ["mean", "2015"]),
    ],
)
def test_statistics_keep_their_captions(store, tmp_path, changes, ask, name, words):
    data = ask(store).compute()
    for change in changes:
        if change == "netcdf":
            jmarain.save(data, tmp_path / "a.nc")
            data = open_result(tmp_path / "a.nc").load()
        else:
            data = data[name] if change == "variable" else data.isel(lat=slice(1, None))
    ax = jmarain.plot_map(data, Figure().subplots())
    title = ax.get_title("left") + ax.get_title()
    assert [each for each in words if each not in title] == [], title
    assert describe(data).origin == "jma"
