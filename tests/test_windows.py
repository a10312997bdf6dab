"""What only Windows shows. `.ci/run` runs these under Wine, with code page 932."""

import hashlib
import io
import json
import locale
import os
import subprocess
import sys
import threading
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import pytest
import xarray as xr

from jmarain_cli.main import main
from jmarain_core import StoreError, UsageError, point_series, save, total, windows
from jmarain_core.answers.saved import open_result
from jmarain_core.errors import JmarainError
from jmarain_core.export import atomic, guard
from jmarain_core.store import storage
from tests.support.processes import JMARAIN
from tests.support.stores import HALF_HOUR, T0, WEEK, contents, write_store

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows, or Wine")

WGRIB2_HASH = "e2c6f53459563b2b7e6e7d219d81ccf07f4509d9ede69065cf1b1c0e2e6a8e95"
PLACE = {"lat": 34.68, "lon": 134.255}


def jmarain(line, **options):
    """Run a line as cmd.exe passes it on."""
    command = f"{subprocess.list2cmdline(JMARAIN)} {line}"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run(command, text=True, timeout=600, check=False, **options)


@contextmanager
def held(path, seconds=600):
    """Open a file as a reader or a virus scanner does."""
    import _winapi

    handle = _winapi.CreateFile(str(path), 0x80000000, 3, 0, 3, 0, 0)
    done = threading.Event()
    closer = threading.Thread(target=lambda: (done.wait(seconds), _winapi.CloseHandle(handle)))
    closer.start()
    try:
        yield
    finally:
        done.set()
        closer.join()


@pytest.fixture
def small(store):
    return write_store(store, {T0: [[1]]})


def test_the_real_file_goes_from_drive_d_to_its_hash(store):
    if not list(Path("D:/").glob("DATA/2021/08/17/*20210817090000*")):
        pytest.skip("needs the real file of 2021-08-17 09:00 UTC on a disc in D:")
    done = jmarain(f'ingest D: --store "{store}" --direct --json')
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["ingested"] == 1
    with xr.open_zarr(store, mask_and_scale=False) as plain:
        tenths = plain.precipitation.sel(time="2021-08-17T09:00").values
    assert hashlib.sha256(tenths.astype("<u2")).hexdigest() == WGRIB2_HASH
    assert str(store) in jmarain(f'status "{store}"').stdout


@pytest.mark.parametrize("time", [T0 + HALF_HOUR, T0 - WEEK], ids=["same week", "earlier week"])
def test_an_ingest_waits_for_a_reader_and_then_names_it(small, monkeypatch, time):
    with monkeypatch.context() as patch, held(small / "precipitation/c/0/9/8"):
        patch.setattr(storage, "HELD_DELAYS", (0.1,))
        with pytest.raises(StoreError, match="Another program may have it open"):
            write_store(small, {time: [[2]]})
    with held(small / "precipitation/c/0/9/8", seconds=4):
        write_store(small, {time: [[2]], T0 + WEEK: [[3]]} if time < T0 else {T0 + WEEK: [[3]]})
    assert contents(small, (1, 1)) == {T0: [[1]], time: [[2]], T0 + WEEK: [[3]]}


def test_a_result_waits_for_a_scanner_but_not_for_excel(small, tmp_path, monkeypatch):
    series, path = point_series(small, **PLACE), tmp_path / "雨.csv"
    with atomic.whole_or_nothing(path) as draft:
        draft.write_text("old")
    with held(path, seconds=1):
        save(series, path)
    assert "precipitation_mm" in path.read_text(encoding="utf-8-sig")

    import _winapi

    monkeypatch.setattr(windows, "HELD_DELAYS", ())
    excel = _winapi.CreateFile(str(path), 0xC0000000, 1, 0, 3, 0, 0)
    with pytest.raises(JmarainError, match="Close it if Excel"):
        guard.check_output(path)
    _winapi.CloseHandle(excel)


@pytest.mark.parametrize("name", ["rain?.csv", "03:00.csv", "a|b/rain.csv"])
def test_a_name_that_cannot_be_made_is_refused_at_once(small, tmp_path, name):
    with pytest.raises(UsageError, match="Windows allows no"):
        save(point_series(small, **PLACE), tmp_path / name)
    with pytest.raises(UsageError, match="Windows allows no"):
        write_store(tmp_path / name.replace(".csv", ".zarr"), {T0: [[1]]})


def test_netcdf_under_a_japanese_name_is_written_and_read_back(small, tmp_path):
    path = tmp_path / "雨量" / "総雨量.nc"
    save(total(small, bbox="134.25,34.675,134.26,34.68"), path)
    with open_result(str(path)) as saved:
        assert saved["total"].max() == pytest.approx(0.1)


def test_a_backslash_before_the_closing_quote_is_explained():
    done = jmarain('ingest "D:\\" --store rain.zarr')
    assert done.returncode == 2
    assert 'Drop the backslash before that quote: "D:"' in done.stderr


def test_a_pipe_whose_reader_has_left_ends_quietly(small):
    reader, writer = os.pipe()
    os.close(reader)
    done = jmarain(f'status "{small}"', stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "")


def test_a_name_outside_the_code_page_is_reported(small, tmp_path):
    if locale.getpreferredencoding() != "cp932":
        pytest.skip("needs code page 932")
    (tmp_path / "p.csv").write_text("name,lat,lon\n𠮷田,34.68,134.255\n", encoding="utf-8")
    done = jmarain(f'point "{small}" --points "{tmp_path / "p.csv"}"')
    assert "\\U00020bb7田" in done.stdout
    assert "write a table with -o FILE" in done.stderr


def test_a_program_that_keeps_the_output_in_memory_can_call_main(small, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["jmarain", "status", str(small), "--json"])
    with redirect_stdout(io.StringIO()) as printed, pytest.raises(SystemExit) as ended:
        main()
    assert (ended.value.code, json.loads(printed.getvalue())["store"]) == (0, str(small))
