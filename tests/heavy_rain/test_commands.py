"""The three commands, the files that pass between them, and their refusals."""

import csv
import io

import pytest
import xarray as xr
from PIL import Image

import jmarain_core as j
from jmarain_core.heavy_rain.catalogue import read_events
from tests.support import heavy_rain as plain

pytestmark = pytest.mark.xdist_group("heavy-rain")
EVENT_COLUMNS = (
    "id,start,end,time_of_peak,peak_mm,lat,lon,area_km2,aspect,west,south,east,north,"
    "band_hours,linear_stationary,truncated"
)
PLACE = ("--lat", 34.7, "--lon", 133.9)
MOVE = (*PLACE, "--hours", 6, "--radius", 60)


@pytest.fixture
def store(rain_of):
    return rain_of("shapes")[1]


def rows(result):
    assert result.exit_code == 0, result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout)))


def test_events_are_printed_in_jst_with_a_word_on_the_truncated(run, rain_of, store):
    result = run("events", store)
    assert result.stdout.splitlines()[0] == EVENT_COLUMNS
    band, expected = rows(result)[1], plain.plain_events(rain_of("shapes")[0])[1]
    assert band["id"] == expected["id"]
    assert band["start"] == f"{plain.FIRST + 15 * plain.HOUR:%Y-%m-%dT%H:%M}+09:00"
    assert (band["band_hours"], band["linear_stationary"], band["truncated"]) == (
        "4",
        "True",
        "False",
    )
    for title in ("peak_mm", "area_km2", "aspect", "lat", "lon", "west", "north"):
        assert float(band[title]) == pytest.approx(expected[title.partition("_")[0]], abs=1e-5)
    assert "Truncated rows: 3 of 7." in result.stderr
    assert "7 行のうち 3 行" in run("events", store, "--language", "ja").stderr


@pytest.mark.parametrize("ending", ["csv", "nc", "zarr", "xlsx"])
def test_any_saved_catalogue_gives_the_same_storms(run, store, tmp_path, ending):
    events = j.events(store)
    file = tmp_path / f"事例.{ending}"
    assert run("events", store, "-o", file).exit_code == 0
    assert (
        read_events(file).drop(columns="aspect") == read_events(events).drop(columns="aspect")
    ).all(axis=None)
    found = rows(run("transpose", store, *MOVE, "--events", file, "--top", 3))
    usual = [
        title for title in rows(run("storms", store, *MOVE[:6]))[0] if title != "missing_hours"
    ]
    assert list(found[0]) == [*usual, "event", "source_lat", "source_lon"]
    expected = j.transposed_storms(
        store, lat=34.7, lon=133.9, hours=6, radius=60, events=events, top=3
    )
    assert [row["event"] for row in found] == expected["event"].values.ravel().tolist()
    assert [float(row["precipitation_mm"]) for row in found] == [6 * 55, 5 * 45, 6 * 36]
    assert run("transpose", store, *MOVE, "--events", file, "-o", file).exit_code == 2


@pytest.mark.parametrize("ending", ["csv", "nc", "zarr"])
def test_with_no_event_there_is_only_a_header(run, store, tmp_path, ending):
    dry = ("--start", plain.FIRST + 19 * plain.HOUR, "--end", plain.FIRST + 24 * plain.HOUR)
    assert run("events", store, *dry).stdout.splitlines() == [EVENT_COLUMNS]
    file = tmp_path / f"none.{ending}"
    assert run("events", store, *dry, "-o", file).exit_code == 0
    result = run("transpose", store, *MOVE, "--events", file)
    assert (result.exit_code, len(result.stdout.splitlines())) == (0, 1)


def test_a_place_out_of_reach_or_without_data_is_told(run, store, tmp_path):
    run("events", store, "-o", file := tmp_path / "e.csv")
    far = run("transpose", store, "--lat", 40, "--lon", 140, *MOVE[4:], "--events", file)
    assert (rows(far), "No event lies within 60 km" in far.stderr) == ([], True)
    long = run("transpose", store, *PLACE, "--hours", 58, "--radius", 60, "--events", file)
    assert (rows(long), "the rain is missing" in long.stderr) == ([], True)


def test_depth_area_as_a_table_a_file_and_curves(run, store, tmp_path):
    asked = ("depth-area", store, "--hours", "3,1", "--areas", "500,25,90000")
    table = rows(run(*asked))
    assert list(table[0]) == [
        "hours",
        "area_km2",
        "depth_mm",
        "patch_km2",
        "time",
        "lat",
        "lon",
        "truncated",
    ]
    assert [(row["hours"], float(row["area_km2"])) for row in table] == [
        (hours, km2) for hours in "13" for km2 in (25, 500, 90000)
    ]
    assert (float(table[3]["depth_mm"]), table[3]["truncated"]) == (165, "False")
    assert list(table[2].values())[2:] == [""] * 6
    run(*asked, "-o", tmp_path / "dad.nc")
    with xr.open_dataset(tmp_path / "dad.nc") as saved:
        assert saved["depth"].sel(hours=3, area=25) == 165
    assert run(*asked, "-o", tmp_path / "dad.png").exit_code == 0
    assert Image.open(tmp_path / "dad.png").size == (1440, 920)
    run(*asked, "-o", tmp_path / "dad.svg", "--language", "ja")
    assert "3時間雨量" in (tmp_path / "dad.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("depth-area", "--hours", 3, "--areas", "0"), "km² above 0"),
        (("depth-area", "--hours", 3, "--areas", "nan"), "km² above 0"),
        (("depth-area", "--hours", 745), "744 hours"),
        (("events", "--bbox", "10,10,11,11"), "no part of the grid"),
        (("transpose", *MOVE[4:], "--events", "e.csv"), "Say where"),
        (("transpose", *MOVE[:6], "--radius", "nan", "--events", "e.csv"), "radius"),
    ],
)
def test_refusals(run, store, words, cause):
    result = run(words[0], store, *words[1:])
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda lines: [lines[0].replace("west", "w"), *lines[1:]], "there is no west"),
        (lambda lines: [*lines, lines[2]], "listed twice"),
        (lambda lines: [lines[0], lines[1].replace(":00+", ":20+")], "whole hour"),
        (lambda lines: [lines[0].replace("west,south,east", "east,south,west"), lines[1]], "edges"),
        (lambda lines: [lines[0], lines[1].replace("133.4375", "?")], "line 2"),
    ],
)
def test_a_catalogue_that_was_edited_wrongly_is_refused(run, store, tmp_path, change, cause):
    (file := tmp_path / "e.csv").write_text(
        "\n".join(change(run("events", store).stdout.splitlines()))
    )
    result = run("transpose", store, *MOVE, "--events", file)
    assert (result.exit_code, cause in result.stderr, "e.csv" in result.stderr) == (2, True, True)


@pytest.mark.slow
def test_a_cluster_gives_the_same(run, store, tmp_path, cluster):
    run("events", store, "-o", file := tmp_path / "e.csv")
    for words in (["events"], ["depth-area", "--hours", 3], ["transpose", *MOVE, "--events", file]):
        here = rows(run(*words, store))
        assert here
        assert rows(run(*words, store, "--scheduler", cluster)) == here


def test_a_label_that_was_selected_keeps_its_column(store, tmp_path):
    def first_row(answer):
        j.save(answer, tmp_path / "one.csv")
        return next(csv.DictReader((tmp_path / "one.csv").read_text("utf-8-sig").splitlines()))

    event = j.events(store).isel(id=1)
    assert first_row(event)["id"] == event["id"]
    heavy = j.climatology(store, lat=34.7, lon=133.9).sel(threshold=30)
    assert float(first_row(heavy)["threshold_mm"]) == 30
