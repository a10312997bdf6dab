import math
from datetime import UTC, datetime

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr

from jmarain_core import maxima, open_store, plot_map, total
from jmarain_core.errors import UsageError
from tests.support import storm

pytestmark = pytest.mark.filterwarnings("error:Glyph")
MIDNIGHT = datetime(2014, 8, 19, tzinfo=storm.JST)


def colours_at(ax, rows, cols):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3]
    lon, lat = np.meshgrid(118 + (np.array(cols) + 0.5) / 80, 48 - (np.array(rows) + 0.5) / 120)
    x, y = ax.transData.transform(np.c_[lon.ravel(), lat.ravel()]).astype(int).T
    return pixels[y, x].reshape(len(rows), len(cols), 3)


def storm_colours(ax):
    return colours_at(ax, *(range(first, first + storm.SIDE) for first in storm.CORNER))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def field_of(mm, top=0, left=0):
    rows, cols = mm.shape
    lat, lon = 48 - (top + np.arange(rows) + 0.5) / 120, 118 + (left + np.arange(cols) + 0.5) / 80
    return xr.DataArray(mm, {"lat": lat, "lon": lon})


@pytest.fixture(scope="module")
def rain(storm_store):
    return open_store(storm_store)


@pytest.mark.parametrize("opener", [open_store, xr.open_zarr])
@pytest.mark.filterwarnings("ignore:.*onsolidated")
def test_an_hour_has_each_cell_in_its_place_and_colour(ax, storm_store, opener):
    hour = opener(storm_store).precipitation.sel(time="2014-08-17T03:00")
    assert plot_map(hour, ax, bbox=storm.BOX) is ax
    np.testing.assert_array_equal(storm_colours(ax), storm.colours_of(storm.OUTAGE))
    assert ax.get_title().endswith("1-hour total\n2014-08-17 11:00 – 12:00 JST")
    assert "Japan Meteorological Agency" in ax.get_xlabel()
    assert legend(ax)[0] == "80+"
    assert legend(ax)[-1] == "No data"


def test_a_total_gets_the_legend_of_its_duration(ax, rain):
    plot_map(total(rain, start="2014-08-18", end="2014-08-19", bbox=storm.BOX), ax)
    expected = storm.colours_of(MIDNIGHT, 24, storm.DAILY_BREAKS)
    np.testing.assert_array_equal(storm_colours(ax), expected)
    assert ax.get_title().endswith("24-hour total\n2014-08-18 00:00 – 24:00 JST")
    assert legend(ax)[0] == "300+"


def test_a_total_that_leaves_hours_out_says_so(ax, rain):
    plot_map(total(rain, start="2014-08-19", bbox=storm.BOX, min_coverage=0.9), ax)
    assert "left out, up to 10%" in ax.get_xlabel()


def test_a_maximum_is_not_called_a_total(ax, rain):
    plot_map(maxima(rain, hours=[24], bbox=storm.BOX, min_coverage=0), ax)
    assert "24-hour maximum" in ax.get_title()
    assert legend(ax)[0] == "300+"


def test_zone_and_japanese_captions_leave_the_users_fonts_alone(ax, rain):
    families = list(mpl.rcParams["font.family"])
    plot_map(rain.sel(time="2014-08-17T03:00"), ax, bbox=storm.BOX, zone=UTC, language="ja")
    ax.figure.canvas.draw()
    assert ax.get_title() == "解析雨量（1時間積算）\n2014-08-17 02:00 – 03:00 UTC"
    assert mpl.rcParams["font.family"] == families


@pytest.mark.usefixtures("no_japanese_font")
def test_a_japanese_region_needs_no_japanese_font(ax):
    plot_map(field_of(np.zeros((2, 2)), 1900, 1000), ax, region="九州", hours=1)
    ax.figure.canvas.draw()
    assert (*ax.get_xlim(), *ax.get_ylim()) == (127.5, 133.5, 29, 35)


def test_a_kilometre_is_as_long_to_the_north_as_to_the_east(ax):
    plot_map(field_of(np.zeros((2, 2))), ax, region="hokkaido", hours=1)
    ax.figure.canvas.draw()
    here, east, north = ax.transData.transform(
        [(142, 43), (142 + 1 / math.cos(math.radians(43)), 43), (142, 44)]
    )
    assert math.dist(here, east) == pytest.approx(math.dist(here, north), rel=1e-3)


def test_missing_dry_sea_and_cells_beyond_the_field(ax):
    south_first = field_of(np.array([[0, np.nan], [0.4, 0]]), 2000, 1700)[::-1]
    plot_map(south_first, ax, bbox=(139.25, 31.317, 139.287, 31.333), hours=1)
    assert colours_at(ax, [2000, 2001], [1700, 1701, 1702]).tolist() == [
        [list(colour) for colour in row]
        for row in (
            [storm.DRY_SEA, storm.GREY, storm.GREY],
            [storm.COLOURS[0], storm.DRY_SEA, storm.GREY],
        )
    ]


def test_single_cells_survive_on_a_small_map_of_all_japan(ax):
    mm = np.zeros((3360, 2560), np.float32)
    rows, cols = np.arange(2100, 2500, 41), np.arange(1300, 1730, 43)
    mm[rows, cols] = 100
    plot_map(field_of(mm), ax, hours=1)
    for row, col in zip(rows, cols, strict=True):
        near = colours_at(ax, range(row - 8, row + 9, 2), range(col - 8, col + 9, 2))
        assert (near == storm.COLOURS[-1]).all(axis=2).any()


@pytest.mark.parametrize(
    ("select", "remedy"),
    [
        (lambda rain: rain, r"\.sel\(time="),
        (lambda rain: rain.precipitation[:4].sum("time"), "hours="),
        (lambda rain: rain.precipitation[:4, :9].resample(time="1D").sum()[0], "hours="),
        (lambda rain: rain.precipitation[0, ::2], "skips cells"),
        (lambda rain: rain.isel(time=0).sel(lat=slice(35, 36)), "north first"),
        (lambda rain: rain.precipitation[0].assign_attrs(units="m"), "must be in mm"),
        (lambda rain: rain.precipitation[0, :9, :9].fillna(-999), "cannot be rain"),
        (lambda rain: rain.assign_coords(time=rain.time + np.timedelta64(9, "h")), "shifted"),
        (lambda rain: rain.rename(precipitation="x").drop_attrs(), "Pass the variable"),
    ],
)
def test_what_is_not_one_known_field_is_refused(ax, rain, select, remedy):
    with pytest.raises(UsageError, match=remedy):
        plot_map(select(rain), ax)
