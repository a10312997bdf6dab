"""Each question equals brute force, across tile and week edges, gaps, merges and splits."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import jmarain_core as j
from tests.support import heavy_rain as plain
from tests.support.heavy_rain import CORNER, FIRST, HOUR, MISSING

pytestmark = pytest.mark.xdist_group("heavy-rain")
AREAS = (0.5, 25, 51.7, 100, 500, 1500, 4000, 9000, 20000)


def assert_events(found, expected):
    pd.testing.assert_frame_equal(
        found.to_dataframe().reset_index(), pd.DataFrame(expected), check_dtype=False, rtol=1e-12
    )


def test_the_made_shapes_are_the_events_that_they_were_made_to_be(rain_of):
    found = j.events(rain_of("shapes")[1])
    assert found["peak"].values.tolist() == [120, 165, 100, 108, 135, 135, 102]
    assert found["truncated"].values.tolist() == [1, 0, 0, 0, 1, 1, 0]
    assert found["linear_stationary"].values.tolist() == [0, 1, 0, 0, 0, 0, 0]
    assert found["band_hours"].values.tolist() == [0, 4, 0, 0, 0, 0, 0]
    # Ten blocks of 5.7 km by three of 5.55.
    assert found["aspect"][1] == pytest.approx(10 * 1.25 * np.cos(np.radians(34.925)) / 3)


@pytest.mark.parametrize("name", ["shapes", 1, 2, 3])
def test_events_equal_brute_force(rain_of, name):
    tenths, store = rain_of(name)
    expected = plain.plain_events(tenths)
    assert len(expected) > 2
    assert_events(j.events(store), expected)


def test_a_box_and_a_period_leave_the_rest_unknown(rain_of):
    tenths, store = rain_of(1)
    cut = np.full_like(tenths, MISSING)
    cut[10:50, 12:-12, 15:-5] = tenths[10:50, 12:-12, 15:-5]
    # Just inside the edges of those blocks, which it must take whole.
    bbox = (118 + 247.9 / 16, 48 - 277.1 / 20, 118 + 266.1 / 16, 48 - 258.9 / 20)
    found = j.events(store, bbox=bbox, start=FIRST + 9 * HOUR, end=FIRST + 49 * HOUR)
    assert_events(found, plain.plain_events(cut))


def as_array(store):
    """The same rain as a user's own array: south first, and in chunks that cut blocks."""
    rows, cols = (slice(first - 4, first + 150) for first in CORNER)
    hours = pd.date_range(FIRST.replace(tzinfo=None), periods=plain.HOURS, freq="h")
    rain = j.open_store(store).isel(lat=rows, lon=cols).sel(time=hours).compute()
    return rain.drop_encoding().sortby("lat").chunk(time=25, lat=71, lon=64)


def test_any_array_on_the_grid_gives_what_the_store_gives(rain_of):
    store = rain_of(2)[1]
    array, events = as_array(store), j.events(store)
    xr.testing.assert_allclose(j.events(array), events)
    xr.testing.assert_allclose(*(j.depth_area(rain, hours=[1, 7]) for rain in (array, store)))
    asked = {"lat": 34.6, "lon": 134, "hours": 6, "events": events, "radius": 30}
    xr.testing.assert_allclose(*(j.transposed_storms(rain, **asked) for rain in (array, store)))
    with pytest.raises(j.UsageError, match="leave out rows or columns"):
        j.events(array.isel(lon=slice(None, None, 2)))


@pytest.mark.parametrize(("name", "hours"), [("shapes", (1, 5, 40)), (1, (2,)), (3, (1,))])
def test_depth_area_equals_brute_force(rain_of, name, hours):
    tenths, store = rain_of(name)
    found = j.depth_area(store, hours=hours[::-1], areas=AREAS[::-1])
    assert found["hours"].values.tolist() == list(hours)
    for length in hours:
        table = found.sel(hours=length, drop=True).to_dataframe()
        rows = plain.plain_depth_area(tenths, length, AREAS)
        assert 4 < len(rows) < len(AREAS)
        assert table.iloc[len(rows) :].isna().all(axis=None)
        expected = pd.DataFrame(rows, AREAS[: len(rows)], table.columns).astype(
            {"truncated": float}
        )
        pd.testing.assert_frame_equal(table.dropna(), expected, check_names=False, rtol=1e-12)


def test_a_patch_may_owe_its_depth_to_a_peak_too_small_to_count(rain_of):
    """The broad 30 mm has the area alone, but is deeper when 2 mm join it to one block of 250."""
    array = as_array(rain_of(2)[1]).isel(time=[0]).sortby("lat", ascending=False).compute()
    mm = np.zeros((31, 31))
    mm[5:9, 5:9], mm[6, 9], mm[6, 10] = 30, 2, 250
    array["precipitation"].values[0] = mm.repeat(6, 0).repeat(5, 1)[2:156, 1:155]
    found = j.depth_area(array, hours=1, areas=300).squeeze()
    assert found["depth"] == pytest.approx((16 * 30 + 2 + 250) / 18, rel=1e-3)


def basin_and_shares():
    """An L whose edges cut cells, so that its middle is not in it, and each cell's part of it."""
    row, col = CORNER[0] + 60, CORNER[1] + 55
    in_cells = shapely.box(0.5, 0, 2, 7.25) | shapely.box(0.5, 5.5, 6.8, 7.25)
    shares = {
        (row + down, col + across): part
        * np.cos(np.radians(48 - (row + down + 0.5) / 120))
        / (1 - 0.00669438 * np.sin(np.radians(48 - (row + down + 0.5) / 120)) ** 2) ** 2
        for down, across in np.ndindex(8, 7)
        if (part := (in_cells & shapely.box(across, down, across + 1, down + 1)).area)
    }
    degrees = shapely.transform(
        in_cells, lambda xy: (118, 48) + np.add(xy, (col, row)) / (80, -120)
    )
    return degrees, shares, (row + 3, col + 3)


@pytest.mark.parametrize(
    ("name", "place", "hours", "radius"),
    [("shapes", "basin", 4, 45), (1, "basin", 24, 25), (2, "point", 3, 20), (3, "point", 6, 0)],
)
def test_transposition_equals_brute_force(rain_of, name, place, hours, radius):
    (tenths, store), (polygon, shares, anchor) = rain_of(name), basin_and_shares()
    where = {"shapes": {"L": polygon}}
    if place == "point":
        shares, where = {anchor: 1}, {"mesh": j.mesh_code(*anchor)}
    events = j.events(store)
    found = j.transposed_storms(store, hours=hours, events=events, radius=radius, top=99, **where)
    table = (
        found.squeeze(["hours", place], drop=True).reset_coords(drop=True).to_dataframe().dropna()
    )
    rows = [
        (*row, event["id"])
        for event in plain.plain_events(tenths)
        if (row := plain.plain_transposition(tenths, event, shares, anchor, hours, radius))
    ]
    assert rows
    rows.sort(key=lambda row: (-round(row[0], 4), row[-1]))
    expected = pd.DataFrame(
        rows, table.index, ["precipitation", "time", "source_lat", "source_lon", "event"]
    )
    pd.testing.assert_frame_equal(
        table, expected, check_like=True, check_dtype=False, rtol=0, atol=2e-6
    )


@pytest.mark.slow
def test_harvey(harvey):
    events = j.events(harvey)
    sums = events[["truncated", "linear_stationary", "band_hours", "area"]].sum()
    assert [events.sizes["id"], *sums.to_array().values] == pytest.approx(
        [24, 0, 4, 16, 37863.89], abs=1e-6
    )
    wettest = events.isel(id=events["peak"].argmax("id"))
    assert wettest["id"] == "2017082919-48317415"
    assert [wettest[name].item() for name in ("peak", "area", "aspect")] == pytest.approx(
        [265, 3386.39, 1.207], abs=5e-5
    )
    assert (wettest["start"], wettest["end"]) == (
        np.datetime64("2017-08-29T00"),
        np.datetime64("2017-08-29T13"),
    )
    depths = j.depth_area(harvey, hours=24)["depth"].values[0]
    assert depths == pytest.approx([740, 719, 673.3682, 650.4741, 468.0511, 370.8619], abs=5e-5)
    moved = j.transposed_storms(harvey, mesh="49302550", hours=24, radius=100, events=events, top=3)
    assert moved["precipitation"].values.ravel().tolist() == [699, 630.4, 583]
    assert moved["event"][0, 0, 0] == "2017083005-47317290"
