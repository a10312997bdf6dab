"""Selections are read as stored; anything changed is computed from its own values."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from jmarain_core import (
    basin_series,
    hourly,
    maxima,
    open_store,
    point_series,
    soil_water_index,
    total,
)
from jmarain_core.errors import UsageError
from jmarain_core.folding.rain import as_rain
from jmarain_core.folding.stored import Stored
from jmarain_core.folding.tracing import store_positions
from tests.places.test_basins import cells
from tests.support.stores import write_store
from tests.support.weather import (
    BBOX,
    COL,
    DAY,
    PATCH,
    ROW,
    centre,
    jst,
    plain_total,
    stamps,
    tenths,
)

START, END = jst("2014-12-28"), jst("2014-12-31")
PERIOD = {"start": START, "end": END, "min_coverage": 0}


@pytest.mark.parametrize(
    "select",
    [
        lambda rain: rain.isel(PATCH),
        lambda rain: rain.isel(PATCH)["precipitation"],
        lambda rain: rain.sel(time=slice("2014-12-25", None)).isel(PATCH).isel(lon=slice(1, 5)),
        lambda rain: rain.isel(PATCH).isel(lat=slice(None, None, -1), lon=slice(None, None, 2)),
        lambda rain: rain.isel(PATCH).isel(time=slice(1, None, 2)),
        lambda rain: rain.isel(PATCH).sel(time=rain["time"].dt.minute == 0),
        lambda rain: rain.isel(lat=[ROW + 1, ROW + 4], lon=PATCH["lon"]),
        lambda rain: rain.isel(lat=ROW + 2, lon=COL + 3),
        lambda rain: rain.isel(lat=ROW + 2, lon=PATCH["lon"]),
    ],
)
def test_selections_are_read_as_stored(rain, select):
    chosen = select(rain)
    assert isinstance(as_rain(chosen).source, Stored)
    patch = rain.isel(PATCH)
    expected = xr.DataArray(plain_total(START, END, 0)[0], [patch["lat"], patch["lon"]])
    assert_array_equal(
        total(chosen, **PERIOD)["total"], expected.sel(lat=chosen["lat"], lon=chosen["lon"])
    )


@pytest.mark.parametrize("chunks", [{}, {"time": 672, "lat": 320}])
def test_dask_still_lays_out_selections_as_they_are_traced(store, chunks):
    """If this fails with a new dask, answers are still right, but slow: mend folding/tracing.py."""
    opened = open_store(store, chunks=chunks)["precipitation"]
    chosen = opened.data[300:][[1, 40, 900]][:, 330:150:-90, 7]
    found = store_positions(chosen, *opened.encoding["opened_as"])
    assert [along.tolist() for along in found] == [[301, 340, 1200], [330, 240], 7]
    assert store_positions(chosen * 1, *opened.encoding["opened_as"]) is None


def test_hours_outside_a_selection_are_missing(rain):
    chosen = rain.sel(time=slice("2014-12-29T00:00", "2014-12-29T05:00"))  # UTC
    result = total(chosen, bbox=BBOX, **PERIOD)
    expected, missing = plain_total(jst("2014-12-29T08:00"), jst("2014-12-29T14:00"), 0)
    assert_array_equal(result["total"], expected)
    assert_array_equal(result["missing_hours"], missing + 72 - 6)


def test_times_left_out_of_a_selection_are_not_read(rain, chunk_reads):
    chosen = rain.isel(PATCH).sel(time=rain["time"].dt.day == 3)  # in December and January
    assert total(chosen, min_coverage=0)["total"][2, 2] == pytest.approx(
        sum(
            plain_total(jst(f"{day}T08:00"), jst(f"{day}T08:00") + DAY)[0][2, 2]
            for day in ("2014-12-03", "2015-01-03")
        )
    )
    assert len({slab for slab, _ in chunk_reads}) == 2


def assigned(rain):
    rain["precipitation"][:, 2] = 1.5
    return rain


def scaled_in_place(rain):
    rain["precipitation"] *= 2
    return rain


CHANGES = {
    "arithmetic": lambda rain: rain * 1.137,
    "where": lambda rain: rain.where(rain["precipitation"] < 30),
    "fillna": lambda rain: rain.fillna(0),
    "assignment": assigned,
    "in place": scaled_in_place,
    "copy": lambda rain: rain.copy(data={"precipitation": rain["precipitation"].data / 2}),
    "flipped values": lambda rain: rain.copy(
        data={"precipitation": rain["precipitation"].data[:, ::-1]}
    ),
    "shift": lambda rain: rain.shift(time=4),
    "new times": lambda rain: rain.reset_coords(drop=True).assign_coords(
        time=rain["time"].values + np.timedelta64(9, "h")
    ),
    "new places": lambda rain: rain.assign_coords(lon=rain["lon"] + 1 / 80),
    "scattered times": lambda rain: rain.isel(time=(rain["time"].dt.hour % 5 > 0).values),
    "scattered places": lambda rain: rain.isel(lon=[0, 3, 4]),
    "a step filled from the last": lambda rain: rain.isel(
        time=[at - 2 * (at == 60) for at in range(rain.sizes["time"])]
    ).assign_coords(time=rain["time"]),
    "reversed times": lambda rain: rain.isel(time=slice(None, None, -1)),
    "transposed": lambda rain: rain.transpose("lon", "time", ...),
    "transposed values": lambda rain: rain.copy(
        data={"precipitation": rain["precipitation"].data.transpose(0, 2, 1)}
    ),
    "rechunked and flipped": lambda rain: rain.copy(
        data={"precipitation": rain["precipitation"].data.rechunk((9, 2, 5))[:, :, ::-1]}
    ),
    "loaded and edited": lambda rain: assigned(rain.compute()),
}


@pytest.mark.parametrize("change", CHANGES)
def test_changed_data_are_answered_from_their_own_values(rain, change):
    changed = CHANGES[change](rain.isel(PATCH).sel(time=slice("2014-12-27", "2015-01-01")))
    wanted = [np.datetime64(int(time.timestamp()), "s") for time in stamps(START, END)]
    hours = changed["precipitation"].reset_coords(drop=True).compute().reindex(time=wanted)
    result = total(changed, **PERIOD).compute()
    assert_allclose(result["total"], hours.sum("time", min_count=1))
    assert_array_equal(result["missing_hours"], hours.isnull().sum("time"))
    lat, lon = centre(2, 3)
    series = point_series(changed, lat=lat, lon=lon, start=START, end=END)
    assert_allclose(series["precipitation"][:, 0], hours.sel(lat=lat, lon=lon, method="nearest"))


def test_a_changed_basin(rain):
    shapes, period = {"a": cells(1.5, 1.2, 4.7, 5)}, {**PERIOD, "step": "day"}
    doubled = basin_series(rain.isel(PATCH) * 2, shapes, **period).compute()
    stored = basin_series(rain, shapes, **period).compute()
    assert_allclose(doubled["precipitation"], 2 * stored["precipitation"], atol=1e-4)
    assert_allclose(doubled["valid_fraction"], stored["valid_fraction"])


def test_a_store_opened_by_xarray_alone(store):
    result = total(xr.open_zarr(store), bbox=BBOX, **PERIOD)
    assert_array_equal(result["total"], plain_total(START, END, 0)[0])


def test_a_single_field_at_half_past(rain):
    field = rain.sel(time="2015-01-02T03:30").isel(PATCH)
    assert_array_equal(total(field)["total"], tenths([jst("2015-01-02T12:30")])[0] / 10)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda rain: total(rain, by="day"), "no `precipitation`"),
        (lambda rain: total(rain, by="day")["total"], "not one-hour rain"),
        (lambda rain: point_series(rain, mesh=53394547, step="day"), "not one-hour rain"),
        (lambda rain: rain.sel(lat=slice(35, 36)), "north to south"),
        (lambda rain: rain.isel(time=[5, 5]), "distinct"),
        (lambda rain: rain.isel(lat=slice(0, 9)), "outside the data"),
        (lambda rain: rain.isel(PATCH).coarsen(lat=2).mean(), "JMA's grid"),
        (lambda rain: xr.open_zarr(rain.encoding["source"], mask_and_scale=False), "packed"),
    ],
)
def test_what_cannot_be_answered_is_refused(rain, make, message):
    with pytest.raises(UsageError, match=message):
        total(make(rain), bbox=BBOX)


def test_graphs_stay_small_for_twenty_years(tmp_path):
    wet = np.full((1, 1), 10, np.uint16)
    ends = {jst("2006-01-01T01:00"): wet, jst("2026-01-01T00:00"): wet}
    write_store(tmp_path / "long.zarr", ends, corner=(ROW, COL))
    rain = open_store(tmp_path / "long.zarr")
    chunks = rain["precipitation"].data.npartitions

    def tasks(result):
        return len(result.__dask_graph__())

    assert tasks(total(rain)) < chunks / 100
    assert tasks(maxima(rain, hours=[1, 24], by="year")) < chunks / 5
    assert tasks(point_series(rain, mesh=53394547, step="year", soil_water=True)) < chunks / 10
    for result in (total(rain, by="day"), hourly(rain), soil_water_index(rain)):
        layers = result.__dask_graph__().layers.values()
        assert sum(len(layer) for layer in layers if layer.is_materialized()) < 2000
    cell = total(rain, min_coverage=0).isel(lat=ROW, lon=COL).compute()
    assert (cell["total"], cell["missing_hours"]) == (2, 7305 * 24 - 2)


@pytest.mark.parametrize("ask", [hourly, soil_water_index, lambda rain: total(rain, by="day")])
def test_a_piece_of_an_answer_is_computed_without_making_every_task(store, ask):
    answer = ask(store)
    layers = answer.__dask_graph__().layers.values()
    symbolic = [layer for layer in layers if not layer.is_materialized() and len(layer) > 300]
    answer.isel(time=0, lat=ROW, lon=COL).compute()
    assert symbolic
    assert not any(layer.is_materialized() for layer in symbolic)
