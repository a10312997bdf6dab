import pytest

from jmarain_core.errors import UsageError
from jmarain_core.places.points import locate

EXPECTED = {"新宿": (1475, 1737), "髙松①": (1639, 1283)}
PLAIN = "地点名,緯度,経度\r\n新宿,35.70078,139.71475\r\n髙松①,34.34,134.04\r\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "地点.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return locate(points=path)

    return read


@pytest.mark.parametrize("encoding", ["cp932", "utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("delimiter", ",\t;")
def test_as_excel_saves_it(read, encoding, delimiter):
    assert read(PLAIN.replace(",", delimiter).encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "雨量観測所一覧,,\n,,\n\n" + PLAIN.replace("\r\n", "\n,,\n\n"),
        "sep=;\nName;Latitude;Longitude\n新宿;35,70078;139,71475\n髙松①;34,34;134,04",
        "経度（度）,　緯度（度）,地点名\r１３９．７１４７５,３５．７００７８,新宿\r"
        "１３４．０４,３４．３４,髙松①",
        "No.,観測所名,メッシュコード\n1,新宿,５３３９４５４７\n# moved\n2,髙松①,5134-40-03",
        'name,mesh_code\n新宿,"53,394,547"\n髙松①,51344003.0\nname,mesh_code',
        "name,mesh\n新\0宿,5.3394547E+07\n髙松①,51.344.003",
        "name,lat,lon,mesh\n新宿,,,53394547\n髙松①,34.34,134.04,51344003",
        "name,lat,lon\n新宿,35°42′03″N,139°42′53″E\n髙松①,北緯34度20分24秒,東経134度2.4分",
        "観測所名,緯度(度),緯度(分),経度(度),経度(分)\n新宿,35,42.05,139,42.9\n髙松①,34,20.4,134,2.4",
    ],
)
def test_as_people_type_it(read, text):
    assert read(text) == EXPECTED


def test_names_that_are_absent_or_repeated(read):
    names = read("name,mesh\n,53394547\nA,53394547\nA,53394548\n001,53394548")
    assert list(names) == ["53394547", "A", "A (2)", "001"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header"),
        ("新宿,35.7,139.7", "no header .*新宿"),
        ("name,lat,lon\n", "no point"),
        ("name,lat,lon\nA,139.7,35.7\n\nB,35.7,east", "(?s)line 2: .*swapped.*line 4: 'east'"),
        ("name,lat,lon\nA,35.7,", "line 2: '' is not a longitude"),
        ("name,lat,lon\nA,35°70′,139", "not a latitude"),
        ("name,lat,lon\nA,,", "line 2: It has no place"),
        ("lat,lon,name\n35,7,139,7,A", "more fields than the header"),
        ("name,mesh\nA,5.34E+07", "eight digits"),
        ("lat,lon,mesh\n35.70078,139.71475,53394548", "in mesh 53394547, not 53394548"),
        ("緯度,経度,緯度,経度\n35,139,36,140", "two columns"),
        ('mesh,name\n53394547,"A\n53394548,B', "never closed"),
        ("mesh\n" + "1\n" * 25, "And 15 more"),
        (b"PK\x03\x04", "save it as CSV"),
        (b"name,mesh\n\x81\x20,53394547", "line 2: .*not UTF-8, UTF-16 or CP932"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(UsageError, match=message) as raised:
        read(content)
    assert "地点.csv" in str(raised.value)
