"""The examples in docs/pictures.md."""

import re
import shlex
import shutil
from pathlib import Path

from tests.support import storm
from tests.support.stores import message

MANUAL = (Path(__file__).parents[2] / "docs/pictures.md").read_text(encoding="utf-8")


def test_each_example_draws_its_picture(run, storm_store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(storm_store, "rain.zarr")
    Path("analysis.bin").write_bytes(message(storm.OUTAGE, [[10]]))
    commands = [shlex.split(line) for line in re.findall(r"^jmarain (.* -o .*)", MANUAL, re.M)]
    assert len(commands) == 7
    for words in commands:
        result = run(*words)
        assert result.exit_code == 0, result.output
        assert Path(words[-1]).stat().st_size > 5000

    (program,) = re.findall(r"```python\n(.*?)```", MANUAL, re.S)
    monkeypatch.setenv("MPLBACKEND", "agg")
    exec(program, {})
    assert Path("event.pdf").read_bytes().startswith(b"%PDF")
