"""Lists of points as offices keep them. All are synthetic but three AMeDAS stations."""

import json
import zipfile
from datetime import timedelta

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from jmarain_core import mesh_code
from jmarain_core.errors import UsageError
from jmarain_core.places.points import locate

RIGHT = {"八木": "51325379", "温井": "51327263"}
DECIMAL = "八木,34.47917,132.49\n温井,34.63611,132.29944\n"
SPLIT = "八木,34,28,45,132,29,24\n温井,34,38,10,132,17,58\n"
OLD = "八木,34.4736,132.5012\n温井,34.6319,132.301\n"  # right only in the Tokyo datum
UNSHIFTED = {"八木": "51325460", "温井": "51327254"}
TWO_ROWS = "地点名,緯度,,,経度,,\n,度,分,秒,度,分,秒\n"


def codes(*arguments, **options):
    return {name: mesh_code(*cell) for name, cell in locate(*arguments, **options).items()}


@pytest.fixture
def read(tmp_path):
    def read(content, name="局.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return codes(points=tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "地点名,緯度,分,秒,経度,分,秒\n" + SPLIT,
        "地点名,緯度,,,経度,,\n" + SPLIT,
        TWO_ROWS + SPLIT,
        TWO_ROWS + SPLIT.replace("\n", "\n" + TWO_ROWS, 1),  # on each printed page
        ",緯度,,,経度,,\n地点名,度,分,秒,度,分,秒\n" + SPLIT,
        "地点名,緯度,緯度,緯度,経度,経度,経度\n,(°),(′),(″),(°),(′),(″)\n" + SPLIT,
        "地点名,位置,,,,,\n,北緯,,,東経,,\n,度,分,秒,度,分,秒\n" + SPLIT,
        '地点名,"緯度\n(度.分秒)","経度\n(度.分秒)"\n八木,34.2845,132.2924\n温井,34.381,132.1758',
        "地点名,緯度,経度\n,度.分秒,度.分秒\n八木,34.2845,132.2924\n温井,34.381,132.1758",
        '地点名,緯度,経度\n八木,342845,1322924\n温井,"343,810","1,321,758"',
        "地点名,緯度,経度\n八木,34-28-45,132-29-24\n温井,34゜38’10”,132 17 58",
    ],
)
def test_minutes_and_seconds_are_used_and_the_reading_is_told(read, notes, text):
    assert read(text) == RIGHT
    assert "minutes and seconds. 八木 lies at 34.47917 N, 132.49000 E, in mesh 51325379" in notes()


@pytest.mark.parametrize(
    "text",
    [
        "雨量局名,緯度,経度\n" + DECIMAL,
        "name,Y,X\n" + DECIMAL,
        "地点名,緯度,経度\n,(度),(度)\n" + DECIMAL,
        "地点名,緯度,経度,時,分,秒\n" + DECIMAL.replace("\n", ",3,20,10\n"),
        "地点名,緯度,,経度,\n八木,34.47917,5,132.49,7\n温井,34.63611,1,132.29944,2",
        "# columns: name, lat, lon\nname,lat,lon\n# moved, see the log\n#end\n" + DECIMAL,
        "name lat lon\n" + DECIMAL.replace(",", "  "),
        ("name,lat,lon\n" + DECIMAL).encode("euc-jp"),
        ("地点名,緯度,経度\n" + DECIMAL).encode("euc-jp"),
    ],
)
def test_plain_degrees_need_no_note(read, notes, text):
    assert (read(text), notes()) == (RIGHT, "")


@pytest.mark.parametrize("encoding", ["cp932", "euc-jp"])
@pytest.mark.parametrize("name", ["ﾔｷﾞｶﾜ", "ﾐｲﾘﾔﾏ1ｺ", "ﾄｳｷｮｳﾄ", "八木", "広島", "三入", "ひろしま"])
def test_encodings_that_both_fit_are_told_apart(read, name, encoding):
    if encoding == "euc-jp" and name[0] >= "ｦ":
        name += "山"  # kana alone in EUC-JP are real kanji in CP932
    assert list(read(f"name,mesh\n{name},51325379".encode(encoding))) == [name]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("地点名,緯度(日本測地系),経度(日本測地系)", RIGHT),
        ("地点名,緯度_旧日本測地系,経度_旧日本測地系", RIGHT),
        ("name,lat (Tokyo Datum),lon", RIGHT),
        ("座標は日本測地系による\n地点名,緯度,経度", RIGHT),
        ("地点名,日本測地系,\n,緯度,経度", RIGHT),
        ("地点名,緯度,経度\n,(日本測地系),(日本測地系)", RIGHT),
        ("地点名,緯度(世界測地系),経度(世界測地系)", UNSHIFTED),
        ("地点名,緯度(日本測地系2000),経度(日本測地系2000)", UNSHIFTED),
        ("地点名,緯度(日本測地系 ２０１１),経度(JGD2011)", UNSHIFTED),
        ("Tokyo office, 東京\n地点名,緯度,経度", UNSHIFTED),
    ],
)
def test_a_datum_in_the_header(read, notes, header, expected):
    assert read(f"{header}\n{OLD}") == expected
    assert ("Tokyo datum" in notes()) == (expected == RIGHT)


def test_each_row_has_its_own_datum_unless_crs_says(read, notes):
    text = (
        "地点名,緯度,経度,測地系\n八木,34.4736,132.5012,日本測地系\n温井,34.6319,132.301,世界測地系"
    )
    assert read(text) == {"八木": "51325379", "温井": "51327254"}
    assert "1 of 2 positions were read in the Tokyo datum" in notes()
    assert read(text, crs="EPSG:4301") == RIGHT
    assert read(text, crs="世界測地系") == UNSHIFTED
    assert list(codes(34.4736, 132.5012, crs="日本測地系")) == ["51325379"]
    with pytest.raises(UsageError, match="not a datum of latitudes"):
        read(text, crs="日本測地系 3系")


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("雨量計の呼び名,緯度,経度\n" + DECIMAL, "--name-field may be 雨量計の呼び名"),
        ("name,lat,lon,min\n" + DECIMAL.replace("\n", ",5\n"), "not used for the positions: min"),
        ("name,lat,lon,X座標\n" + DECIMAL.replace("\n", ",5\n"), "positions: X座標"),
        ("name,緯度(旧),経度(旧)\n" + DECIMAL, "'旧' in 緯度(旧)"),
        ("name,lat,lon,備考\n" + DECIMAL.replace("\n", ",日本測地系\n"), "not applied (line 2, 3)"),
        ("name,lat,lon\n" + DECIMAL + "# 日本測地系", "not applied (line 4)"),
        ("name,lat,lon,測地系\n" + DECIMAL, "JGD2011 was taken, in line 2, 3"),
        ("name,lat,lon\n" + DECIMAL + "#3,34.5,?", "comments, by their #: line 4"),
    ],
)
def test_what_is_not_used_is_named(read, notes, text, told):
    assert list(read(text).values()) == list(RIGHT.values())
    assert told in notes()


def test_a_datum_in_the_files_name_is_pointed_out(read, notes):
    assert read("name,lat,lon\n" + OLD, "局(旧測地系).csv") == UNSHIFTED
    assert "not applied (in its name)" in notes()


def test_whole_degrees_beside_unknown_columns_are_questioned(read, notes):
    read("name,lat,a,b,lon,c,d\n" + SPLIT)
    assert "every position is in whole degrees" in notes()


def test_degrees_that_all_look_like_minutes_and_seconds_are_questioned(read, notes):
    rows = "".join(f"34.{10 + n}45,132.{10 + n}24\n" for n in range(6))
    read(f"lat,lon\n{rows}34.7,132.5")
    assert not notes()
    read(f"lat,lon\n{rows}")
    assert "every one could be dd.mmss" in notes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("緯度,経度,地点名\n34.47917,132.49,八木\n#N/A,#N/A,温井", "line 3: '#N/A'"),
        ("mesh\n51325379\n#REF!", "line 3: '#REF!'"),
        ("name,lat,lon\nA,-,-\n" + DECIMAL, "line 2: '-'"),
        ("緯度,分,秒,経度,分,秒\n34.5,28,45,132,29,24", "whole degrees"),
        ("緯度,分,秒,経度,分,秒\n34,,45,132,29,24", "0 for none"),
        ("緯度,分,経度,分\n34,,132,29", "0 for none"),
        ("緯度,,,経度\n34,28,45,132,29,24", "more fields"),
        ("緯度(度.分秒),経度(度.分秒)\n34.47917,132.49", "as its title says"),
        ("緯度,経度,分,秒,分,秒\n34,132,28,45,29,24", "may belong to them"),
        ("X,Y\n13229,3428", "outside the grid"),
        ("緯度,経度,測地系\n34.5,132.5,〃", "not a known datum"),
        ("日本測地系から世界測地系へ\n緯度,経度\n34.5,132.5", "both the Tokyo datum and"),
        ('name,lat,lon,memo\nA,34.5,132.5,"\nB,34.6,132.6,"\n', "line 2: .*never closed"),
        (b"\xd0\xcf\x11\xe0", r"old \.xls"),
    ],
)
def test_what_would_be_a_guess_is_refused(read, text, message):
    with pytest.raises(UsageError, match=message):
        read(text)


STATIONS = [
    (67292, "三入", [34, 32.7], [132, 31.8]),
    (67437, "広島", [34, 23.9], [132, 27.7]),
    (44356, "南鳥島", [24, 17.3], [153, 59.0]),
]


@pytest.mark.parametrize("name", ["ame_master.csv", "ame_master.zip", "amedastable.json"])
def test_jmas_lists(tmp_path, notes, name):
    master = (
        "観測所番号,種類,観測所名,ｶﾀｶﾅ名,緯度(度),緯度(分),経度(度),経度(分),備考1\r\n"
        + "".join(
            "{},四,{},ｶﾅ,{},{},{},{},－\r\n".format(number, name, *lat, *lon)
            for number, name, lat, lon in STATIONS
        )
    )
    (tmp_path / "ame_master.csv").write_bytes(master.encode("cp932"))
    with zipfile.ZipFile(tmp_path / "ame_master.zip", "w") as archive:
        archive.write(tmp_path / "ame_master.csv", "ame_master_20240101.csv")
    table = {n: {"type": "C", "lat": y, "lon": x, "kjName": k} for n, k, y, x in STATIONS}
    (tmp_path / "amedastable.json").write_text(json.dumps(table))
    with pytest.raises(UsageError, match=r"(?s)南鳥島.*--skip-unusable"):
        codes(points=tmp_path / name)
    found = codes(points=tmp_path / name, skip_unusable=True)
    assert found == {"三入": "51326452", "広島": "51324376"}
    assert "南鳥島" in notes()


def test_skipping_needs_something_to_be_left(read):
    with pytest.raises(UsageError, match="line 2"):
        read("lat,lon\n0,0", skip_unusable=True)


def test_a_workbook_is_read_as_a_csv_is(tmp_path, notes):
    book, path = openpyxl.Workbook(), tmp_path / "局.xlsx"
    book.active.title = "表紙"
    book.active.append(["雨量局一覧"])
    sheet = book.create_sheet("雨量")
    for line in (TWO_ROWS + SPLIT).splitlines():
        sheet.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    for merged in ("A1:A2", "B1:D1", "E1:G1"):
        sheet.merge_cells(merged)
    book.save(path)
    assert codes(points=path) == RIGHT
    assert "No header was found in 表紙" in notes()

    sheet = book.create_sheet("水位")
    sheet.append(["名称", "緯度", "経度"])  # Excel took 34:28:45 for a length of time
    sheet.append(["八木", timedelta(0, 45, 0, 0, 28, 34), timedelta(0, 24, 0, 0, 29, 132)])
    sheet.append(["温井", "#N/A", "#N/A"])
    book.save(path)
    with pytest.raises(UsageError, match="--layer: 雨量, 水位"):
        codes(points=path)
    assert codes(points=path, layer="水位", skip_unusable=True) == {"八木": "51325379"}
    assert "sheet 水位, row 3" in notes()


def layer_of_points():
    geometry = geopandas.points_from_xy([132.49, 132.29944], [34.47917, 34.63611])
    return geopandas.GeoDataFrame({"name": list(RIGHT)}, geometry=geometry, crs=6668)


@pytest.mark.parametrize(
    ("name", "crs"),
    [("a.geojson", 4326), ("a.json", 4326), ("a.kml", 4326), ("a.gpkg", 6671), ("a.shp", 4301)],
)
def test_points_in_a_gis_file(tmp_path, name, crs):
    layer_of_points().to_crs(crs).to_file(tmp_path / name, "KML" if "kml" in name else None)
    with zipfile.ZipFile(packed := tmp_path / ("b.kmz" if "kml" in name else "b.zip"), "w") as zip:
        for part in tmp_path.glob("a.*"):
            zip.write(part, part.name)
    assert codes(points=tmp_path / name) == codes(points=packed) == RIGHT


def test_a_geometry_outranks_attributes_and_must_be_a_point(notes):
    layer = layer_of_points().assign(緯度=35, 経度=139).to_crs(6671)
    assert codes(points=layer) == RIGHT
    assert "not used for the positions: 緯度, 経度" in notes()
    with pytest.raises(UsageError, match="feature 1: It is a Polygon"):
        codes(points=layer.set_geometry(layer.buffer(10)))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("地点名,緯度,分,秒,経度,分,秒\n" + SPLIT, {}),
        ("地点名,緯度,,,経度,,\n" + SPLIT, {"index_col": 0}),
        (TWO_ROWS + SPLIT, {}),
        (TWO_ROWS + SPLIT, {"header": [0, 1]}),
        ("lat,lon\n" + DECIMAL, {}),  # the names become the index
        ("name,mesh,lat,lon\n八木,51325379,,\n温井,,34.63611,132.29944", {}),
        (
            "name,mesh,lat,lon\n八木,51325379,,\n温井,,34.63611,132.29944",
            {"dtype_backend": "numpy_nullable"},
        ),
    ],
)
def test_a_data_frame_gives_what_its_csv_would(tmp_path, text, options):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert codes(points=pd.read_csv(tmp_path / "a.csv", **options)) == RIGHT


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series, xr.DataArray])
def test_lists_of_positions(kind):
    expected = list(RIGHT.values())
    assert list(codes(kind([34.47917, 34.63611]), kind([132.49, 132.29944]))) == expected
    assert list(codes(mesh=kind([51325379, 51327263]))) == expected
    assert codes(points={"八木": kind([34.47917, 132.49]), "温井": 51327263}) == RIGHT


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lat": [34, 35], "lon": 132}, "--lat has 2 values and --lon has 1"),
        ({"lat": [[34]], "lon": [[132]]}, "flat list"),
        ({"lat": object(), "lon": 132}, "not a latitude"),
        ({"mesh": []}, "no points"),
        ({"points": [(34.5, 132.5)]}, "A list is not a table.*DataFrame"),
        ({"points": {"a": (34.5, 132.5, 10)}}, r"a: map each name to \(lat, lon\)"),
        ({"mesh": 51325379, "layer": "a"}, "for a file"),
    ],
)
def test_other_objects_are_refused_by_name(arguments, message):
    with pytest.raises(UsageError, match=message):
        locate(**arguments)
