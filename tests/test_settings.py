import re
import tomllib
from pathlib import Path

import pytest

from jmarain_core.errors import UsageError
from jmarain_core.settings import Settings, load_settings


@pytest.fixture
def settings_file(tmp_path, monkeypatch):
    monkeypatch.delenv("JMARAIN_CONFIG")
    monkeypatch.chdir(tmp_path)
    return tmp_path / "jmarain.toml"


def test_flags_come_before_variables_and_those_before_the_file(settings_file, monkeypatch):
    settings_file.write_text("workers = 5\ntimezone = 'UTC'\nscheduler = 'x'", encoding="utf-8-sig")
    assert load_settings().workers == 5
    monkeypatch.setenv("JMARAIN_WORKERS", "6")
    assert load_settings().workers == 6
    chosen = load_settings(workers=7)
    assert (chosen.workers, chosen.scheduler, chosen.timezone) == (7, None, "UTC")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("worker = 2", "worker: Extra"),
        ("workers = 0", "greater than 0"),
        ("timezone = 'Mars'", "not a time zone"),
        ('store = "C:\\rain\\z"', "single quotes"),
        ('store = "D:\\rain"', "control character"),
        pytest.param("store = " + "[" * 100_000, "nested too deeply", id="deep value"),
        pytest.param("a." * 100_000 + "a = 1", "nested too deeply", id="deep key"),
        pytest.param("#" * 2**20 + "\n", "over 1 MB", id="large"),
    ],
)
def test_a_wrong_setting_names_the_file(settings_file, text, cause):
    settings_file.write_text(text)
    with pytest.raises(UsageError, match=cause) as raised:
        load_settings()
    assert "jmarain.toml" in str(raised.value)


@pytest.mark.parametrize("encoding", ["cp932", "utf-16", "utf-16-be", "utf-8-sig", "euc-jp"])
def test_as_notepad_saves_it(settings_file, encoding):
    text = "# 協定世界時で表示する\r\ntimezone　=　'UTC'\r\nstore = 'D:\\雨量　表'\r\n"
    settings_file.write_bytes(text.encode(encoding))
    assert (load_settings().timezone, load_settings().store) == ("UTC", "D:\\雨量　表")


def test_the_example_file_shows_every_setting_with_a_valid_value():
    text = (Path(__file__).parents[1] / "config/jmarain.toml").read_text(encoding="utf-8")
    examples = tomllib.loads("\n".join(re.findall(r"^# (\w+ = .*)", text, re.MULTILINE)))
    assert examples.keys() == Settings.model_fields.keys()
    assert Settings(**examples).workers == examples["workers"]
