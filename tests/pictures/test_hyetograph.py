import re
from datetime import UTC, datetime

import numpy as np
import pytest
from matplotlib.dates import num2date
from matplotlib.figure import Figure
from matplotlib.text import Text

from jmarain_core import plot_hyetograph, point_series
from jmarain_core.errors import UsageError
from jmarain_core.pictures import save_hyetograph
from tests.support import storm

pytestmark = pytest.mark.filterwarnings("error:Glyph")
MESH = "54390790"  # row 1430, column 1750


def hourly_mm(first, count):
    return [storm.FIELDS[first + index * storm.HOUR][0, 0] / 10 for index in range(count)]


def boxes(collection):
    """Each box's start, end and top."""
    corners = [path.vertices for path in collection.get_paths()]
    return [
        (num2date(round(c[0, 0] * 48) / 48), num2date(round(c[2, 0] * 48) / 48), c[1, 1])
        for c in corners
    ]


def labels(ax):
    return [text.get_text() for text in ax.figure.axes[1].get_legend().get_texts()]


@pytest.fixture(scope="module")
def series(storm_store):
    return lambda **options: point_series(storm_store, mesh=MESH, **options).compute()


@pytest.mark.parametrize("step", ["1h", "30min"])
def test_bars_cover_their_hours_and_overlapping_ones_are_not_added(ax, series, step):
    assert plot_hyetograph(series(start="2014-08-17", end="2014-08-18", step=step), ax) is ax
    first = datetime(2014, 8, 17, 1, tzinfo=storm.JST)
    mm = hourly_mm(first, 24)
    assert boxes(ax.collections[-1]) == [
        (first + (index - 1) * storm.HOUR, first + index * storm.HOUR, pytest.approx(amount))
        for index, amount in enumerate(mm)
        if amount
    ]
    (line,) = ax.figure.axes[1].lines
    np.testing.assert_allclose(line.get_ydata(), np.cumsum([0, *mm]))
    assert labels(ax)[0] == f"Running total: {sum(mm):,.1f} mm"
    dots = [amount for line in ax.lines for amount in line.get_ydata()]
    between = hourly_mm(first + storm.HOUR / 2, 23) if step == "30min" else []
    assert dots == pytest.approx(list(filter(None, between)))


def test_times_are_shown_in_the_zone(ax, series):
    day = series(start="2014-08-17", end="2014-08-18")
    plot_hyetograph(day, ax)
    assert ax.get_xlabel().startswith("2014-08-17 00:00 – 24:00 JST\nData: Japan Meteorological")
    assert ax.get_xticklabels()[0].get_text() == "08-17"
    ax.clear()
    plot_hyetograph(day, ax, zone=UTC)
    assert ax.get_xticklabels()[0].get_text() == "15:00"


def test_a_gap_is_shaded_and_the_total_is_dashed_from_there(ax, series):
    plot_hyetograph(series(start="2014-08-19 22:00"), ax)
    gap = storm.GAP[0]
    assert boxes(ax.collections[0]) == [(gap - storm.HOUR, gap, 1)]
    solid, dashed = ax.figure.axes[1].lines
    assert (len(solid.get_xdata()), solid.is_dashed(), dashed.is_dashed()) == (3, False, True)
    assert labels(ax)[0].startswith("Running total (gaps left out)")
    assert labels(ax)[1] == "No data"


def test_days_that_were_accepted_with_hours_missing_are_marked(ax, series):
    plot_hyetograph(series(step="day", min_coverage=0), ax)
    assert [start.astimezone(storm.JST).day for start, *_ in boxes(ax.collections[0])] == [16, 20]
    assert "Partly missing" in labels(ax)


def test_a_place_with_no_data_has_no_total(ax, storm_store):
    plot_hyetograph(point_series(storm_store, lat=40, lon=140), ax)
    assert labels(ax) == ["No data"]


def test_indices_are_drawn(ax, series):
    plot_hyetograph(series(end="2014-08-18", soil_water=True, half_lives=[1.5]), ax)
    assert labels(ax)[1:] == ["Soil water index", "Effective rainfall (1.5h)"]


@pytest.mark.parametrize(
    ("name", "title"),
    [
        (MESH, f"Mesh {MESH}"),
        ("古河 ｺｶﾞ", f"古河 コガ · Mesh {MESH}"),
        (r"$\nope$ <b>", rf"$\nope$ <b> · Mesh {MESH}"),
        ("𠮷田\x07川\n上\u202e", f"〓田川 上 · Mesh {MESH}"),
        ("葛\U000e0100飾\ud800", f"葛飾〓 · Mesh {MESH}"),
        ("\U00013000", f"Place 1 · Mesh {MESH}"),
    ],
)
def test_names_stay_text_and_never_lack_a_glyph(ax, series, name, title):
    plot_hyetograph(series().assign_coords(point=[name]), ax)
    ax.figure.canvas.draw()
    assert ax.get_title(loc="left") == title


@pytest.mark.parametrize("letter", ["川", "W", "i"])
def test_a_long_name_keeps_its_ends_and_leaves_room_for_the_rest(series, letter):
    long = series().assign_coords(point=[f"A{letter * 5000}2"])
    ax = Figure(figsize=(8, 3.6), layout="constrained").subplots()
    plot_hyetograph(long, ax).figure.draw_without_rendering()
    assert re.fullmatch(f"A{letter}+…{letter}+2 · Mesh {MESH}", ax.get_title(loc="left"))
    (title,) = ax.findobj(lambda part: isinstance(part, Text) and "…" in part.get_text())
    assert title.get_window_extent().x1 < ax.figure.bbox.x1


def test_a_saved_hyetograph_speaks_japanese(series, tmp_path):
    save_hyetograph(series(), tmp_path / "雨.svg", language="ja")
    texts = re.findall("<!-- (.*) -->", (tmp_path / "雨.svg").read_text(encoding="utf-8"))
    assert {"1時間雨量 (mm)", "累加雨量 (mm)", f"メッシュ {MESH}", "欠測"} <= set(texts)
    assert set(re.findall("[A-Za-z]+", " ".join(texts))) == {"mm", "JST"}


@pytest.mark.usefixtures("no_japanese_font")
def test_without_a_japanese_font_a_place_gets_its_number(series, tmp_path):
    two = series().isel(point=[0, 0]).assign_coords(point=["Koga", "古河"])
    save_hyetograph(two, tmp_path / "雨.svg")
    drawing = (tmp_path / "雨.svg").read_text(encoding="utf-8")
    assert f"Koga · Mesh {MESH}" in drawing
    assert f"Place 2 · Mesh {MESH}" in drawing


def test_several_places_need_choosing(ax, series, tmp_path):
    many = series().isel(point=[0] * 13)
    with pytest.raises(UsageError, match=r"\.sel\(point="):
        plot_hyetograph(many, ax)
    with pytest.raises(UsageError, match="12 places at most"):
        save_hyetograph(many, tmp_path / "rain.png")


def test_times_out_of_order_are_all_added_up(series):
    hours = series(start="2014-08-18", end="2014-08-18 06:00")
    forwards, backwards = (
        plot_hyetograph(hours.isel(time=slice(None, None, way)), Figure().subplots())
        for way in (1, -1)
    )
    assert labels(backwards) == labels(forwards)
    assert backwards.get_xlabel() == forwards.get_xlabel()
