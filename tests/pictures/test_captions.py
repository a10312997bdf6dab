"""A picture says what its answer is, however that was selected, saved or renamed."""

import errno
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import GifImagePlugin, Image

import jmarain_core as j
from tests.pictures.test_maps import field_of, legend, storm_colours
from tests.support import storm, web

pytestmark = pytest.mark.filterwarnings("error:Glyph")
BOX = ",".join(map(str, storm.BOX))
DAY = {"start": "2014-08-18", "end": "2014-08-19", "bbox": storm.BOX}
MORNING = "Analysed rainfall, 12-hour total\n2014-08-18 00:00 – 12:00 JST"


@pytest.fixture
def drawn(run, monkeypatch, tmp_path):
    """The Axes that `plot` would have saved."""
    axes = []
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, path, **_: (axes.extend(figure.axes), path.touch())
    )

    def plot(*words):
        result = run("plot", *words, "-o", tmp_path / "map.png")
        assert result.exit_code == 0, result.output
        return axes.pop()

    return plot


@pytest.fixture(scope="module")
def climate(storm_store, tmp_path_factory):
    path = tmp_path_factory.mktemp("climate") / "climate.nc"
    options = {"thresholds": [1, 5], "percentiles": [50, 99], "bbox": storm.BOX}
    j.save(j.climatology(storm_store, by="hour", **options), path)
    return path


@pytest.mark.parametrize("name", ["x.nc", "x.nc4", "x.zarr"])
def test_an_export_of_longer_steps_is_not_called_an_hour(run, drawn, storm_store, tmp_path, name):
    period = ("--start", DAY["start"], "--end", DAY["end"], "--bbox", BOX)
    assert (
        run("export", storm_store, *period, "--step", "12h", "-o", tmp_path / name).exit_code == 0
    )
    ax = drawn(tmp_path / name, "--time", "2014-08-18 12:00")
    assert (ax.get_title(), legend(ax)[0]) == (MORNING, "200+")


def test_a_saved_map_is_read_from_a_url(drawn, storm_store, tmp_path):
    j.save(j.total(storm_store, **DAY | {"end": "2014-08-18 12:00"}), tmp_path / "total.nc")
    with web.serving({"total.nc": (tmp_path / "total.nc").read_bytes()}) as server:
        assert drawn(f"{server.url}/total.nc").get_title() == MORNING


@pytest.mark.parametrize("label", ["utc-end", "jst-start"])
@pytest.mark.parametrize("ask", [j.hourly, j.total])
def test_one_variable_at_one_time_keeps_its_period(ax, storm_store, ask, label):
    answer = ask(storm_store, **DAY, **{"by" if ask is j.total else "step": "12h"}, label=label)
    j.plot_map(next(iter(answer.data_vars.values()))[0].rename("mine"), ax)
    assert ax.get_title() == MORNING
    expected = storm.colours_of(
        storm.NEW_WEEK + 11.5 * storm.HOUR, 12, (10, 20, 50, 80, 100, 150, 200)
    )
    np.testing.assert_array_equal(storm_colours(ax), expected)


def test_one_time_of_hourly_is_an_hour(ax, storm_store):
    j.plot_map(j.hourly(storm_store, **DAY).isel(time=2), ax)
    assert ax.get_title().endswith("1-hour total\n2014-08-18 02:00 – 03:00 JST")


def test_hours_that_were_added_up_unseen_must_be_told(ax, storm_store):
    added = j.hourly(storm_store, **DAY)["precipitation"].cumsum("time")[5]
    with pytest.raises(j.UsageError, match="Give hours="):
        j.plot_map(added, ax)
    assert j.plot_map(added, ax, hours=6).get_title().endswith("6-hour total")


def test_given_hours_overrule_the_bounds_that_a_running_sum_keeps(ax, storm_store, caplog):
    halves = j.total(storm_store, **DAY, by="12h").compute()
    j.plot_map(halves.isel(time=0), ax, hours=12)
    assert (ax.get_title(), caplog.text) == (MORNING, "")
    summed = j.plot_map(halves.cumsum("time").isel(time=1), Figure().subplots(), hours=24)
    assert summed.get_title() == "Analysed rainfall, 24-hour total"
    assert "by its own times it is of 12 hours" in caplog.text
    j.plot_map(halves.cumsum("time").isel(time=1), Figure().subplots())
    assert "If you have added periods up, give hours=" in caplog.text


@pytest.mark.parametrize("name", ["time_of_maximum", "missing_hours"])
def test_a_variable_that_is_no_amount_is_refused(ax, storm_store, name):
    with pytest.raises(j.UsageError, match=f"'{name}' cannot be drawn. Give one of maximum.$"):
        j.plot_map(j.maxima(storm_store, hours=3, **DAY), ax, variable=name, hours=3)


def test_an_index_is_not_called_a_total(ax, storm_store):
    index = j.effective_rainfall(storm_store, half_life=1.5, **DAY)
    j.plot_map(index.isel(time=2), ax)
    assert ax.get_title().endswith("Effective rainfall (1.5h)\n2014-08-18 03:00 JST")


def test_jma_is_not_credited_with_a_users_own_rain(ax):
    times = pd.date_range("2014-08-01 01:00", periods=72, freq="h", tz="Asia/Tokyo")
    j.plot_hyetograph(j.total(pd.Series(1.0, times), by="day"), ax)
    assert ax.get_xlabel() == "2014-08-01 00:00 – 2014-08-03 24:00 JST"
    own = j.plot_map(field_of(np.ones((2, 2))), Figure().subplots(), hours=1)
    assert (own.get_title(), own.get_xlabel()) == (
        "Rainfall, 1-hour total",
        "Coasts: Natural Earth.",
    )


@pytest.mark.parametrize(
    ("options", "title", "unit"),
    [
        ((), "mean of one hour", "mm"),
        (("--variable", "valid_hours"), "hours with data", "hours"),
        (("--threshold", 5), "hours of 5 mm or more", "hours"),
        (("--percentile", 99), "percentile 99 of wet hours", "mm"),
        (("--threshold", 5, "--language", "ja"), "1時間雨量5 mm以上の時間数", "時間"),
    ],
)
def test_plot_draws_any_map_of_a_climatology(drawn, climate, options, title, unit):
    ax = drawn(climate, "--hour", 23, *options)
    heading, detail = ax.get_title().split("\n")
    assert (title in heading, ax.get_legend().get_title().get_text()) == (True, unit)
    assert "23:00–24:00" in detail
    assert detail.endswith("2014-08-16 19:00 – 2014-08-20 03:00 JST")


def test_a_climatologys_map_has_the_chosen_values(run, climate, tmp_path):
    breaks, picture = (1, 2, 3, 5, 10, 20, 40), tmp_path / "map.png"
    chosen = ("--hour", 2, "--percentile", 99, "--breaks", ",".join(map(str, breaks)))
    assert run("plot", climate, *chosen, "-o", picture).exit_code == 0
    tenths = np.array([field for time, field in storm.FIELDS.items() if f"{time:%H%M}" == "0300"])
    mm = np.where(tenths == 65535, 0, tenths).max(axis=0) / 10
    expected = np.array(storm.COLOURS)[np.searchsorted(breaks, mm, "right")]
    expected[mm < 1] = storm.GREY
    np.testing.assert_array_equal(storm.cells_in(Image.open(picture)), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "Choose one with --hour,"),
        (("--hour", 1, "--threshold", 7), "threshold 1, 5"),
        (("--hour", 1, "--month", 7), "no month for --month"),
        (("--hour", 1, "--threshold", 5, "--percentile", 99), "Leave it out"),
        (("--variable", "total"), "valid_hours, mean"),
    ],
)
def test_a_wrong_choice_names_the_right_ones(run, climate, tmp_path, options, message):
    result = run("plot", climate, *options, "-o", tmp_path / "map.png")
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize("name", ["a.png", "status/a.gif"])
def test_no_picture_is_written_into_a_store(run, storm_store, tmp_path, name):
    store = shutil.copytree(storm_store, tmp_path / "rain.zarr")
    result = run("plot", storm_store, "--start", "2014-08-20", "-o", store / name)
    assert (result.exit_code, "inside the store" in result.stderr) == (2, True)
    assert not (store / name).exists()


def test_no_picture_replaces_what_it_is_drawn_from(run, climate, tmp_path):
    saved = shutil.copy(climate, tmp_path / "saved.png")
    result = run("plot", saved, "--hour", 1, "-o", saved)
    assert (result.exit_code, "is an input" in result.stderr) == (2, True)
    assert saved.read_bytes() == climate.read_bytes()


@pytest.mark.parametrize("name", ["a.pdf", "a.gif"])
def test_a_full_disk_names_the_picture_and_keeps_the_old(
    run, storm_store, tmp_path, monkeypatch, name
):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Figure, "savefig", full)
    monkeypatch.setattr(GifImagePlugin, "getdata", full)
    (tmp_path / name).write_bytes(b"old")
    result = run(
        "plot", storm_store, "--start", "2014-08-20 02:00", "--bbox", BOX, "-o", tmp_path / name
    )
    assert result.exit_code == 1
    assert f"{name} could not be written" in result.stderr
    assert "room on the disk" in result.stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_legend_of_counts_has_each_count_once(ax, storm_store):
    answer = j.climatology(storm_store, by="month", thresholds=5, bbox=storm.BOX)
    j.plot_map(answer, ax, month=8, threshold=5, breaks=(2, 3, 10, 20, 30, 40, 50))
    assert legend(ax)[7::-1] == ["1", "2", "3–9", "10–19", "20–29", "30–39", "40–49", "50+"]
    assert "\nAugust, 2014-08-16 19:00" in ax.get_title()
