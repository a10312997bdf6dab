import shutil
from collections import Counter
from datetime import datetime

import numpy as np
import pytest
from PIL import Image, ImageSequence

from jmarain_core.store.reader import StoreReader
from tests.support import storm

pytestmark = pytest.mark.filterwarnings("error:Glyph")
BOX = ("--bbox", ",".join(map(str, storm.BOX)))
NOON = ("--time", "2014/8/17 12:00")


@pytest.fixture
def plot(run, storm_store, tmp_path):
    def draw(*options, name="雨 [1].png", store=storm_store):
        result = run("plot", store, *options, "-o", tmp_path / name)
        assert result.exit_code == 0, result.output
        return tmp_path / name, result

    return draw


def assert_shows(image, colours):
    np.testing.assert_array_equal(storm.cells_in(image), colours)


def test_an_hour(plot):
    path, result = plot(*NOON, *BOX)
    assert_shows(Image.open(path), storm.colours_of(storm.OUTAGE))
    assert result.output == ""


def test_a_total_across_the_weeks_edge_with_chosen_breaks(plot):
    period = ("--start", "2014-08-17 22:30", "--end", "2014-08-18 02:30")
    path, _ = plot(*period, *BOX, "--breaks", "2,4,8,16,32,64,128")
    end = storm.NEW_WEEK + 2 * storm.HOUR
    assert_shows(Image.open(path), storm.colours_of(end, 4, (2, 4, 8, 16, 32, 64, 128)))


def test_a_gap_blanks_a_total_until_less_coverage_is_accepted(plot):
    day = ("--start", "2014-08-19 03:00", "--end", "2014-08-20 03:00", *BOX)
    path, result = plot(*day)
    assert (storm.cells_in(Image.open(path)) == storm.GREY).all()
    assert "--min-coverage 0.95" in result.stderr
    path, _ = plot(*day, "--min-coverage", "0.95")
    assert_shows(Image.open(path), storm.colours_of(storm.LAST, 24, storm.DAILY_BREAKS, 1))


def test_svg_and_pdf_in_japanese(plot):
    svg, _ = plot(*NOON, "--region", "関東", "--language", "ja", name="rain.svg")
    for caption in ("解析雨量", "2014-08-17 11:00 – 12:00 JST", "気象庁", "欠測", "135°E", "39°N"):
        assert caption in svg.read_text(encoding="utf-8")
    pdf, _ = plot(*NOON, *BOX, "--language", "ja", name="rain.PDF")
    assert pdf.read_bytes().startswith(b"%PDF")
    assert b"/Type3" not in pdf.read_bytes()


@pytest.mark.parametrize(("step", "frames"), [("1h", 4), ("30min", 7)])
def test_a_gif_shows_each_hour_and_reads_each_chunk_once(plot, monkeypatch, step, frames):
    reads, read = Counter(), StoreReader.read_tile
    monkeypatch.setattr(
        StoreReader, "read_tile", lambda self, *chunk: reads.update([chunk]) or read(self, *chunk)
    )
    period = ("--start", "2014-08-17 22:00", "--end", "2014-08-18 02:00")
    path, _ = plot(*period, *BOX, "--step", step, name="rain.gif")
    first, gif = datetime(2014, 8, 17, 23, tzinfo=storm.JST), Image.open(path)
    assert (gif.n_frames, gif.info["loop"]) == (frames, 0)
    titles = set()
    for index, frame in enumerate(ImageSequence.Iterator(gif)):
        assert_shows(frame, storm.colours_of(first + index * 3 * storm.HOUR / (frames - 1)))
        titles.add(frame.convert("RGB").crop((0, 0, frame.width, 70)).tobytes())
    assert len(titles) == frames
    assert list(reads.values()) == [1] * 8  # four tiles in each of two weeks


def test_a_gif_is_grey_where_there_is_no_data(plot):
    period = ("--start", "2014-08-19 23:00", "--end", "2014-08-20 01:00")
    path, _ = plot(*period, "--region", "kanto", name="rain.gif")
    wet, gap = (storm.cells_in(frame) for frame in ImageSequence.Iterator(Image.open(path)))
    for cells in (wet, gap):
        assert (cells == storm.GREY).all(axis=2).mean() > 0.9
        assert not (cells == storm.DRY_SEA).all(axis=2).any()
    assert np.ptp(gap, axis=2).max() < 16  # no colour but the coast's and the grey


def test_the_real_file_by_itself_and_from_its_store(plot, real_file, real_store):
    alone, _ = plot("--region", "naze", store=real_file, name="alone.png")
    stored, _ = plot("--region", "naze", "--time", "2021-08-17T09:00Z", store=real_store)
    np.testing.assert_array_equal(Image.open(alone), Image.open(stored))
    # Twenty cells a side, with the 100 mm cell first.
    close, _ = plot("--bbox", f"127.4,{48 - 2452 / 120},127.65,{48 - 2432 / 120}", store=real_file)
    assert tuple(storm.cells_in(Image.open(close))[0, 0]) == storm.COLOURS[-1]


@pytest.mark.parametrize(
    ("options", "name", "message"),
    [
        ((), "a.png", "Give --time"),
        ((*NOON, "--end", "2014-08-18"), "a.png", "either --time"),
        (NOON, "a.gif", "A GIF animates a period"),
        (NOON, "a.jpg", ".png, .svg, .pdf, .gif"),
        ((*NOON, "--step", "1h"), "a.png", "frames of a GIF"),
        ((*NOON, "--region", "kanto", *BOX), "a.png", "not both"),
        ((*NOON, "--bbox", "35,139,36,140"), "a.png", "139,35,140,36"),
        ((*NOON, "--breaks", "1,2"), "a.png", "seven rising"),
        ((*NOON, "--breaks", "a lot"), "a.png", "not a list"),
        (("--time", "2014-08-17 12:10"), "a.png", "such as 2014-08-17T12:00+09:00"),
        (("--time", "2014-08-20 01:00"), "a.png", "jmarain status"),
        (("--time", "2015-01-01"), "a.png", "2014-08-16T20:00+09:00 to 2014-08-20T03:00+09:00"),
        (("--start", "2015-01-01"), "a.gif", "outside the data"),
        (("--start", "2014-01-01"), "a.gif", "1,488 at most"),
    ],
)
def test_wrong_usage_says_what_would_work(run, storm_store, tmp_path, options, name, message):
    result = run("plot", storm_store, *options, "-o", tmp_path / name)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_damaged_chunk_leaves_no_half_gif(run, storm_store, tmp_path):
    store = shutil.copytree(storm_store, tmp_path / "damaged.zarr")
    max((store / "precipitation/c/1").glob("*/*")).write_bytes(b"damaged")
    period = ("--start", "2014-08-17 22:00", "--end", "2014-08-18 02:00")
    result = run("plot", store, *period, *BOX, "-o", tmp_path / "rain.gif")
    assert result.exit_code == 1
    assert "missing or damaged" in result.stderr
    assert list(tmp_path.iterdir()) == [store]


@pytest.mark.parametrize(
    ("name", "status", "advice"), [("a.nc", 2, "holds no maps"), ("a.csv", 1, "as .nc or .zarr")]
)
def test_a_saved_series_is_not_taken_for_maps(run, storm_store, tmp_path, name, status, advice):
    assert run("point", storm_store, "--mesh", "54390790", "-o", tmp_path / name).exit_code == 0
    result = run("plot", tmp_path / name, "-o", tmp_path / "a.png")
    assert (result.exit_code, advice in result.stderr) == (status, True)
