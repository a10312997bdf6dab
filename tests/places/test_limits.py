"""Files that are far too large are refused before they are read."""

import zipfile

import pytest

from jmarain_core.errors import UsageError
from jmarain_core.places import layers
from jmarain_core.places.points import locate
from jmarain_core.places.shapes import read_basins
from jmarain_core.tables import delimited, workbooks


def points(path):
    return locate(points=path)


@pytest.mark.parametrize(
    ("read", "name", "size", "limit"),
    [
        (points, "a.csv", 2**26, "64 MB"),
        (points, "a.xlsx", 2**26, "64 MB"),
        (points, "a.geojson", 2**30, "1 GB"),
        (read_basins, "a.geojson", 2**30, "1 GB"),
        (read_basins, "a.kml", 2**27, "128 MB"),
    ],
)
def test_a_file_past_its_limit(tmp_path, read, name, size, limit):
    with (tmp_path / name).open("wb") as file:
        file.truncate(size + 1)
    with pytest.raises(UsageError, match=f"{name}: it is over {limit}"):
        read(tmp_path / name)
    (tmp_path / name).unlink()


@pytest.mark.parametrize(("read", "name"), [(read_basins, "a.kmz"), (points, "a.xlsx")])
def test_a_zip_counts_by_what_it_expands_to(tmp_path, monkeypatch, read, name):
    monkeypatch.setitem(layers.GIS_LIMITS, ".kml", 2**20)
    monkeypatch.setattr(workbooks, "_LARGEST", 2**20)
    with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", " " * (2**20 + 1))
    with pytest.raises(UsageError, match="expands to over 1 MB"):
        read(tmp_path / name)


@pytest.mark.parametrize(("header", "message"), [("", "no header"), ("lat,lon\n", "over 990 more")])
def test_a_wrong_table_is_refused_from_its_first_rows(tmp_path, monkeypatch, header, message):
    made, row = [], delimited.Row
    monkeypatch.setattr(delimited, "Row", lambda *parts: made.append(1) or row(*parts))
    (tmp_path / "a.csv").write_text(header + "1,2\n" * 100_000)
    with pytest.raises(UsageError, match=message):
        points(tmp_path / "a.csv")
    assert 100 < len(made) < 3000


@pytest.mark.parametrize("read", [points, read_basins])
def test_json_that_is_nested_without_end(tmp_path, read):
    (tmp_path / "a.json").write_text('{"a":' + "[" * 200_000)
    with pytest.raises(UsageError, match=r"a\.json"):
        read(tmp_path / "a.json")
