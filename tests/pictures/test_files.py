import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from jmarain_core import JmarainError
from jmarain_core.pictures import save_preview
from jmarain_core.sources.synthetic import DEMO_PEAK
from tests.support import storm
from tests.support.stores import T0, write_store

WITHOUT_MATPLOTLIB = """
import sys
sys.modules["matplotlib"] = None
from jmarain_core.pictures import save_preview
from jmarain_core.periods.typed import parse_time
from jmarain_core.viewer.server import create_app
create_app(sys.argv[1])
save_preview(sys.argv[1], parse_time("2014-08-17 12:00"), sys.argv[2])
from jmarain_cli.main import cli
cli(["plot", sys.argv[1], "--time", "2014-08-17 12:00", "-o", sys.argv[2]])
"""


def storm_in_preview(path):
    """The preview frames the storm with 30 cells on every side."""
    pixels = np.asarray(Image.open(path).convert("RGB"))
    grey = (pixels == storm.GREY).all(axis=2)
    rows, cols = (np.flatnonzero(grey.mean(axis=axis) > 0.3) for axis in (1, 0))
    middles = (30.5 + np.arange(storm.SIDE)) / (60 + storm.SIDE)
    ys, xs = ((ends[0] + middles * (ends[-1] - ends[0])).astype(int) for ends in (rows, cols))
    return pixels[np.ix_(ys, xs)]


def test_a_plain_install_previews_and_views_and_plot_names_its_extra(storm_store, tmp_path):
    command = [sys.executable, "-c", WITHOUT_MATPLOTLIB, storm_store, tmp_path / "rain.png"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert 'pip install ".[plot]"' in result.stderr
    assert "Traceback" not in result.stderr
    np.testing.assert_array_equal(
        storm_in_preview(tmp_path / "rain.png"), storm.colours_of(storm.OUTAGE)
    )


@pytest.mark.parametrize("synthetic", [False, True])
def test_pictures_do_not_credit_jma_with_the_demos_rain(
    run, store, tmp_path, monkeypatch, synthetic
):
    time = DEMO_PEAK if synthetic else T0
    write_store(store, {time: [[10]]})
    drawn, save = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda f, *a, **k: (drawn.extend(f.axes), save(f, *a, **k))
    )
    save_preview(store, time, picture := tmp_path / "rain.png")
    run("plot", store, "--region", "kinki", "-o", picture)
    run("plot", store, "--region", "kinki", "--end", time.isoformat(), "-o", picture)
    run("point", store, "--lat", 34.68, "--lon", 134.255, "-o", picture)
    credits = [ax.get_xlabel() for ax in drawn if ax.get_xlabel()]
    assert ["Japan Meteorological Agency" in text for text in credits] == [not synthetic] * 4
    assert ("Synthetic" in drawn[0].get_title()) == synthetic


def test_a_preview_has_each_cells_colour(storm_store, tmp_path):
    save_preview(storm_store, storm.OUTAGE, tmp_path / "rain.png")
    np.testing.assert_array_equal(
        storm_in_preview(tmp_path / "rain.png"), storm.colours_of(storm.OUTAGE)
    )


def test_a_failure_while_saving_leaves_the_old_picture(storm_store, tmp_path, monkeypatch):
    def fail(figure, path, **options):
        path.write_bytes(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(Figure, "savefig", fail)
    (tmp_path / "rain.png").write_bytes(b"old")
    with pytest.raises(OSError, match=r"rain\.png could not be written.*No space.*room") as caught:
        save_preview(storm_store, storm.OUTAGE, tmp_path / "rain.png")
    assert isinstance(caught.value, JmarainError)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
