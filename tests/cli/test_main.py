import importlib.util
import os
import sys

import pytest

import jmarain_core
from jmarain_cli.main import COMMANDS
from jmarain_core import extras
from tests.support.processes import JMARAIN, finish

HELP = """
import sys
from jmarain_cli.main import main
try:
    main()
finally:
    print(*{name.partition(".")[0] for name in sys.modules}, file=sys.stderr)
"""


def test_help_lists_every_command_and_imports_nothing_heavy():
    done = finish(sys.executable, "-c", HELP, "--help")
    assert [name for name in COMMANDS if f"\n  {name} " not in done.stdout] == []
    imported = set(done.stderr.split())
    assert "click" in imported
    heavy = {"numpy", "xarray", "dask", "distributed", "prefect", "zarr", "rasterio", "matplotlib"}
    assert not imported & heavy


def test_the_library_imports_neither_prefect_nor_the_command_line():
    every_module = """
import importlib, pkgutil, sys, jmarain_core
for found in pkgutil.walk_packages(jmarain_core.__path__, "jmarain_core."):
    importlib.import_module(found.name)
print(*{name.partition(".")[0] for name in sys.modules})
"""
    imported = set(finish(sys.executable, "-c", every_module).stdout.split())
    assert "xarray" in imported
    assert not imported & {"prefect", "jmarain_cli", "jmarain_flows"}


def test_every_public_name_is_there():
    assert [name for name in jmarain_core.__all__ if not getattr(jmarain_core, name).__doc__] == []
    with pytest.raises(AttributeError):
        jmarain_core.open_sesame  # noqa: B018


def test_a_missing_extra_is_named(run, monkeypatch):
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(
        extras, "find_spec", lambda name: (name != "s3fs" and find_spec(name)) or None
    )
    result = run("status", "s3://bucket/rain.zarr")
    assert result.exit_code == 1
    assert 'pip install ".[s3]"' in result.stderr


def test_an_option_given_twice_is_named_with_the_value_that_counts(run, storm_store):
    twice = run("status", storm_store, "--json", "--json")
    assert (twice.exit_code, twice.stderr) == (0, "")
    twice = run("ingest", "absent", "--year", 2014, "--store", "a", "--year=2015", "--direct")
    assert twice.stderr.startswith(
        "Note: --year was given 2 times, and only the last is used: 2015."
    )


def test_a_name_that_the_code_page_lacks_is_reported(storm_store, tmp_path):
    (tmp_path / "p.csv").write_text("name,lat,lon\nCafé,34.5,132.5\n", encoding="utf-8")
    narrow = os.environ | {"PYTHONIOENCODING": "cp932"}
    done = finish(*JMARAIN, "point", storm_store, "--points", tmp_path / "p.csv", env=narrow)
    assert "Caf\\xe9" in done.stdout
    assert "were written as \\xe9. To keep them" in done.stderr
