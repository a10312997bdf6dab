"""The units and the compose file in config/."""

import shlex
import shutil
from pathlib import Path
from string import Template

import click
import pytest
import yaml

from jmarain_cli.main import cli
from tests.support.processes import finish

CONFIG = Path(__file__).parents[2] / "config"
UNITS = sorted(CONFIG.glob("systemd/jmarain-*"))


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_units():
    done = finish("systemd-analyze", "verify", *UNITS)
    assert len(UNITS) == 5
    assert (done.returncode, [line for line in done.stderr.splitlines() if "jmarain" in line]) == (
        0,
        [],
    )


def commands():
    lines = (CONFIG / "systemd/jmarain.env").read_text().splitlines()
    variables = dict(line.split("=", 1) for line in lines if line[:1].isupper())
    for unit in UNITS:
        for line in unit.read_text().splitlines():
            if line.startswith("ExecStart="):
                yield shlex.split(Template(line).substitute(variables))[1:]
    for service in yaml.safe_load((CONFIG / "compose.yaml").read_text())["services"].values():
        yield service["command"]


def test_every_service_runs_a_command_that_exists_with_its_options():
    ours = [words for program, *words in commands() if program == "jmarain"]
    assert sorted(words[0] for words in ours) == ["serve", "serve", "status"]
    for name, *words in ours:
        cli.get_command(click.Context(cli), name).make_context(name, words)
