import csv

import pytest

from tests.support.weather import store

__all__ = ["store"]

HOUR = ("--start", "H27.1.4 午後3時", "--end", "平成27年1月4日(日) 16時")


@pytest.mark.parametrize(
    "place",
    [
        "--mesh 54390727 --mesh 54390718",
        "--lat ３６．０２ --lon 139.97 --lat 北緯36度0分45秒 --lon 139-58-50",
    ],
)
def test_each_repeated_place_is_answered(run, store, place):
    result = run("point", store, *place.split(), *HOUR)
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert [row["name"] for row in rows] == ["54390727", "54390718"]
    assert {row["time"] for row in rows} == {"2015-01-04T16:00+09:00"}


def test_notes_go_to_standard_error(run, store, tmp_path):
    (tmp_path / "a.csv").write_text("name,lat,lon\nA,360115,1395812\nfar,24.3,154")
    refused = run("point", store, "--points", tmp_path / "a.csv", *HOUR)
    assert (refused.exit_code, refused.stdout) == (2, "")
    result = run("point", store, "--points", tmp_path / "a.csv", "--skip-unusable", *HOUR)
    assert [row["name"] for row in csv.DictReader(result.stdout.splitlines())] == ["A"]
    assert "(far)" in result.stderr
    assert "A lies at 36.02083 N, 139.97000 E" in result.stderr
