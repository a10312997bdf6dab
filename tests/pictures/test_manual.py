"""The examples in docs/pictures.md and docs/climatology.md."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.support import storm
from tests.support.stores import message

DOCS = Path(__file__).parents[2] / "docs"


def test_each_example_draws_its_picture(run, storm_store, tmp_path, monkeypatch):
    manual = (DOCS / "pictures.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(storm_store, "rain.zarr")
    Path("analysis.bin").write_bytes(message(storm.OUTAGE, [[10]]))
    commands = [shlex.split(line) for line in re.findall(r"^jmarain (.* -o .*)", manual, re.M)]
    assert len(commands) == 7
    for words in commands:
        result = run(*words)
        assert result.exit_code == 0, result.output
        assert Path(words[-1]).stat().st_size > 5000

    (program,) = re.findall(r"```python\n(.*?)```", manual, re.S)
    monkeypatch.setenv("MPLBACKEND", "agg")
    exec(program, {})
    assert Path("event.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_the_climatologys_examples(run, storm_store, tmp_path, monkeypatch):
    manual = (DOCS / "climatology.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(storm_store, "rain.zarr")
    for line in re.findall(r"^jmarain (.*)", manual, re.M):
        result = run(*shlex.split(line))
        assert result.exit_code == 0, result.output
    assert Path("heavy.png").stat().st_size > 5000

    (program,) = re.findall(r"```python\n(.*?)```", manual, re.S)
    monkeypatch.setenv("MPLBACKEND", "agg")
    exec(program, names := {})
    hours = [field[0, 0] for time, field in storm.FIELDS.items() if time.minute == 0]
    heavy = names["heavy_a_year"].sel(threshold=50, lat=36.079, lon=139.881, method="nearest")
    assert heavy == pytest.approx(8766 * sum(tenths >= 500 for tenths in hours) / len(hours))
