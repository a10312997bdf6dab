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
    ],
)
def test_a_wrong_setting_names_the_file(settings_file, text, cause):
    settings_file.write_text(text)
    with pytest.raises(UsageError, match=cause) as raised:
        load_settings()
    assert "jmarain.toml" in str(raised.value)


def test_the_example_file_shows_every_setting_with_a_valid_value():
    text = (Path(__file__).parents[1] / "config/jmarain.toml").read_text(encoding="utf-8")
    examples = tomllib.loads("\n".join(re.findall(r"^# (\w+ = .*)", text, re.MULTILINE)))
    assert examples.keys() == Settings.model_fields.keys()
    assert Settings(**examples).workers == examples["workers"]
