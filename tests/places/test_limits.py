"""Files that are far too large are refused before they are read."""

import zipfile

import openpyxl
import pyogrio
import pytest

from jmarain_core.errors import UsageError
from jmarain_core.places import kml, layers
from jmarain_core.places.points import locate
from jmarain_core.places.shapes import read_basins
from jmarain_core.tables import delimited, workbooks
from jmarain_core.tables.reading import read_table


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


@pytest.mark.parametrize("delimiter", ", \t")
def test_the_limit_of_lines_holds_for_every_delimiter(tmp_path, delimiter):
    (tmp_path / "a.csv").write_text(f"lat{delimiter}lon\n" + "\n" * 4_000_000)
    with pytest.raises(UsageError, match="over 4,000,000 lines"):
        points(tmp_path / "a.csv")


def test_too_many_points_are_refused_before_any_is_read(tmp_path):
    (tmp_path / "a.csv").write_text("mesh\n" + "1\n" * 1_000_001)
    with pytest.raises(UsageError, match="over 1,000,000 points"):
        points(tmp_path / "a.csv")


def test_a_long_earlier_answer_gives_each_of_its_points_once(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("jmarain_core.places.points._MOST_REPEATS", 200)
    rows = [f"{name},35.7,139.7,{hour}\n" for hour in range(102) for name in "AB"]
    (tmp_path / "a.csv").write_text("name,lat,lon,time\n" + "".join(rows[:202]))
    assert len(points(tmp_path / "a.csv")) == 202
    assert "200 rows repeat" in caplog.text
    (tmp_path / "a.csv").write_text("name,lat,lon,time\n" + "".join(rows) + "C,35.7,139.7,0\n")
    assert list(points(tmp_path / "a.csv")) == ["A", "B", "C"]
    assert "202 rows repeat" in caplog.text
    assert "Each point is taken once" in caplog.text


def test_formats_add_no_rows_or_columns(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "lat", "lon"], ["A", 35.7, 139.7], ["B", 34.5, 132.5]):
        book.active.append(row)
    for cell in ("XFD1", "XFD2", "A1048576"):
        book.active[cell].font = openpyxl.styles.Font(bold=True)
    book.save(tmp_path / "a.xlsx")
    (sheet,) = workbooks.sheets("a", (tmp_path / "a.xlsx").read_bytes()).values()
    assert [len(row.cells) for row in sheet] == [3, 3, 3]
    assert list(points(tmp_path / "a.xlsx")) == ["A", "B"]
    (tmp_path / "a.csv").write_text("name,mesh" + "," * 16_000 + "\nA,53394547\n")
    (row,) = read_table(tmp_path / "a.csv", any, "").rows
    assert len(row.cells) < 20


def folder(number, inner=""):
    """As GDAL writes a layer, with a schema of its own. Odd ones have Google Earth's fields."""
    x = 132 + number / 100
    ring = f"{x},34 {x + 0.01},34 {x},34.01 {x},34"
    data = f'<SchemaData schemaUrl="#s{number}"><SimpleData name="code{number % 4}">'
    data += f"c{number}</SimpleData></SchemaData>"
    data = f'<Data name="code0"><value>c{number}</value></Data>' if number % 2 else data
    return (
        f"<Folder><name>f{number}</name>{inner}<Placemark><name>b{number}</name>"
        f"<description><![CDATA[</Folder>]]></description><ExtendedData>{data}</ExtendedData>"
        f"<Polygon><outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing>"
        "</outerBoundaryIs></Polygon></Placemark></Folder>"
    )


@pytest.mark.parametrize("field", [None, "code0", "code2"])
def test_kml_with_many_folders_is_parsed_once_and_reads_the_same(tmp_path, monkeypatch, field):
    schemas = "".join(
        f'<Schema name="s{n}" id="s{n}"><SimpleField name="code{n % 4}" type="string"/></Schema>'
        for n in range(0, 12, 2)
    )
    folders = "".join(folder(number, folder(number + 1)) for number in range(0, 12, 2))
    (path := tmp_path / "a.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{schemas}{folders}</Document></kml>'
    )
    reads, read = [], pyogrio.raw.read
    monkeypatch.setattr(pyogrio.raw, "read", lambda *a, **k: reads.append(1) or read(*a, **k))
    basins = read_basins(path, field)
    assert len(reads) <= 2
    assert list(read_basins(path, layer="f3")) == ["b3"]
    monkeypatch.setattr(kml, "_FEW_FOLDERS", 100)
    assert list(basins.items()) == list(read_basins(path, field).items())
    assert len(basins) == 12
