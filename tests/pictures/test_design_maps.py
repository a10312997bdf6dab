"""Maps of design depths and return periods, and saved answers on the command line."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgb
from PIL import Image

from jmarain_core import UsageError, frequency, maxima, plot_map, return_period, save
from jmarain_core.store import schema
from tests.pictures.test_maps import field_of, legend, storm_colours
from tests.support import storm

pytestmark = pytest.mark.filterwarnings("error:Glyph")
BOX = ",".join(map(str, storm.BOX))


@pytest.fixture(scope="module")
def annual():
    """Synthetic maxima, wetter to the east. One cell has none."""
    cells = field_of(np.linspace(1, 2, storm.SIDE) * np.ones((storm.SIDE, 1)), *storm.CORNER)
    years = xr.DataArray(np.random.default_rng(1).gumbel(1, 0.3, 20), {"year": range(2006, 2026)})
    mm = years * xr.DataArray([40, 150], {"hours": [1, 24]}) * cells
    mm[..., 3, 4] = np.nan
    return mm.to_dataset(name="maximum").assign_attrs(source=schema.GLOBAL_ATTRS["source"])


@pytest.fixture(scope="module")
def depths(annual):
    return frequency(annual, periods=[10, 100], distribution="gev", pool_km=3).compute()


def assert_as_in_the_legend(shown, ax, values):
    entries = [
        (text.get_text(), np.rint(255 * np.array(to_rgb(patch.get_facecolor()))))
        for text, patch in zip(
            ax.get_legend().get_texts(), ax.get_legend().get_patches(), strict=True
        )
    ]
    assert len(entries) == 9
    expected = np.broadcast_to(entries[8][1], shown.shape).copy()
    for text, colour in entries[7::-1]:
        expected[values >= (0 if "<" in text else float(text.strip("+").split("–")[0]))] = colour
    np.testing.assert_array_equal(shown, expected)


def test_depths_use_most_of_the_colours_and_say_how_they_were_fitted(ax, depths):
    plot_map(depths, ax, hours=24, return_period=100)
    assert ax.get_title() == (
        "Analysed rainfall, 100-year 24-hour depth\n"
        "GEV, annual maxima of 2006–2025, pooled over 3 km"
    )
    assert "far beyond the record" in ax.get_xlabel()
    assert_as_in_the_legend(
        storm_colours(ax), ax, depths.depth.sel(hours=24, return_period=100).values
    )
    assert len(np.unique(storm_colours(ax).reshape(-1, 3), axis=0)) >= 5


def test_a_selected_depth_in_japanese(ax, depths):
    plot_map(depths.depth.sel(hours=1, return_period=10), ax, language="ja")
    ax.figure.canvas.draw()
    assert ax.get_title().startswith("解析雨量（10年確率1時間雨量）\n一般化極値分布")
    assert "\n" not in ax.get_xlabel()


@pytest.mark.parametrize(("language", "unit"), [("en", "years"), ("ja", "年")])
def test_return_periods_have_a_legend_of_years(ax, annual, language, unit):
    rarity = return_period(annual, 400, hours=24).compute()
    plot_map(rarity, ax, language=language)
    assert ax.get_legend().get_title().get_text() == unit
    assert legend(ax)[::7] == ["200+", "< 2"]
    assert "50" in ax.get_xlabel()
    assert_as_in_the_legend(storm_colours(ax), ax, rarity["return_period"].squeeze().values)


def test_a_depth_that_lost_its_attributes_is_not_called_a_total(ax, depths):
    plot_map((1.1 * depths.depth).drop_attrs(), ax, hours=24, return_period=10)
    assert ax.get_title() == "Rainfall, 10-year 24-hour depth"


def test_fixed_days_are_not_called_hours(ax, storm_store):
    plot_map(maxima(storm_store, days=2, day_start=9, bbox=storm.BOX, min_coverage=0), ax)
    assert "2-day (from 09:00) maximum\n2014-08-16 19:00 – 2014-08-20 03:00 JST" in ax.get_title()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hours": 24}, "return_period 10, 100. Choose one with --return-period"),
        ({"hours": 3, "return_period": 10}, "hours 1, 24"),
    ],
)
def test_one_of_several_must_be_chosen(ax, depths, options, message):
    with pytest.raises(UsageError, match=message):
        plot_map(depths, ax, **options)


@pytest.mark.parametrize("name", ["確率.nc", "確率.zarr"])
def test_the_command_draws_saved_depths(run, depths, tmp_path, name):
    save(depths, tmp_path / name)
    breaks, picture = (50, 60, 70, 80, 90, 100, 110), tmp_path / "map.png"
    chosen = ("--hours", 1, "--return-period", 10, "--breaks", ",".join(map(str, breaks)))
    result = run("plot", tmp_path / name, *chosen, "-o", picture)
    assert result.exit_code == 0, result.output
    mm = depths.depth.sel(hours=1, return_period=10).values
    expected = np.array(storm.COLOURS)[np.searchsorted(breaks, mm, "right") % 8]
    expected[3, 4] = storm.GREY
    np.testing.assert_array_equal(storm.cells_in(Image.open(picture)), expected)


def test_the_command_picks_a_saved_period_by_a_time_within_it(run, storm_store, tmp_path):
    days, picture = tmp_path / "days.nc", tmp_path / "map.png"
    assert run("total", storm_store, "--by", "day", "--bbox", BOX, "-o", days).exit_code == 0
    assert run("plot", days, "--time", "2014-08-18 24:00", "-o", picture).exit_code == 0
    expected = storm.colours_of(storm.NEW_WEEK + 23.5 * storm.HOUR, 24, storm.DAILY_BREAKS)
    np.testing.assert_array_equal(storm.cells_in(Image.open(picture)), expected)
    (tmp_path / "bad.nc").write_text("no")
    for arguments, message in [
        ((days,), "Give a --time"),
        ((days, "--time", "2015-01-01"), "no map of a period"),
        ((days, "--start", "2014-08-18"), "is a saved answer"),
        ((days, "--time", "2014-08-18", "--return-period", 50), "Leave it out"),
        ((storm_store, "--hours", 24), "--start and --end"),
        ((tmp_path / "bad.nc",), "bad.nc cannot be read"),
    ]:
        result = run("plot", *arguments, "-o", picture)
        assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
