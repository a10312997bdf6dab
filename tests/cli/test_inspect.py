import json

import pytest

from tests.support.stores import T0, message


def test_the_real_file(run, real_file):
    report = json.loads(run("inspect", real_file, "--json").stdout)
    field = report["field"]
    assert (report["start"], report["time"]) == ("2021-08-17T17:00+09:00", "2021-08-17T18:00+09:00")
    assert (report["packing"]["top_level"], report["packing"]["levels"]) == (84, 98)
    assert (field["missing_cells"], field["dry_cells"]) == (6_308_435, 1_559_008)
    assert (field["sum_mm"], field["maximum_mm"]) == (1_879_485.4, 100)
    assert field["maximum_at"]["mesh"] == "41274372"
    assert "no echo: 釧路" in run("inspect", real_file).stdout


def test_a_field_that_is_all_missing_has_no_sum(run, tmp_path):
    (tmp_path / "down.bin").write_bytes(message(T0, [[65535]], operations=(3, 0, 0)) * 2)
    text = run("inspect", tmp_path / "down.bin").stdout
    assert (text.count("missing everywhere"), text.count("not operating: 札幌")) == (2, 2)
    first, _ = json.loads(run("inspect", tmp_path / "down.bin", "--json").stdout)
    assert first["field"]["sum_mm"] is None


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("absent.bin", None, "No such file"),
        ("empty.bin", b"", "empty"),
        ("J1991101.RAP", b"JMA", "1988-2005"),
        ("disc.zip", b"PK\3\4", "archive"),
        ("cut.gz", b"\x1f\x8b\x08", "cut short"),
    ],
)
def test_what_cannot_be_inspected_is_named(run, tmp_path, name, data, cause):
    if data is not None:
        (tmp_path / name).write_bytes(data)
    result = run("inspect", tmp_path / name)
    assert result.exit_code == 1
    assert f"{name}: " in result.stderr
    assert cause in result.stderr
