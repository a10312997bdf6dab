import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import httpx
import numpy as np
import pytest

from jmarain_core.viewer import server
from tests.support import storm
from tests.support.processes import JMARAIN, background
from tests.support.stores import T0, WEEK, ingest, message, snapshot, write_files, write_store

NOON = storm.step_of(storm.OUTAGE)
FRAME = {"step": NOON, "hours": 1, "top": 0, "bottom": 3360, "left": 0, "right": 2560}
SERIES = {"step": NOON, "hours": 3, "row": storm.BLIND_CELL[0], "col": storm.BLIND_CELL[1]}


def client_of(address):
    return httpx.Client(base_url=address, trust_env=False, timeout=60)


@pytest.fixture(scope="module")
def client(address_of, storm_store):
    with client_of(address_of(storm_store)) as client:
        yield client


def test_it_listens_on_loopback(client):
    assert client.base_url.host == "127.0.0.1"


def test_the_period_gaps_and_outages(client):
    store, gap = client.get("api/store").json(), list(map(storm.step_of, storm.GAP))
    assert [store["first"], store["last"]] == list(map(storm.step_of, (storm.FIRST, storm.LAST)))
    assert (store["gaps"], store["gapCount"]) == ([gap], 1)
    timeline = client.get("api/timeline", params={"step": store["last"], "hours": 72}).json()
    assert timeline == {"absent": gap, "down": {"東京": [NOON]}}


def test_a_cells_csv_leaves_missing_rain_blank(client):
    answer = client.get("api/series.csv", params=SERIES)
    early = [storm.FIELDS[storm.OUTAGE - back * storm.HOUR][3, 4] / 10 for back in (2, 1)]
    assert answer.content.decode("utf-8").split("\r\n") == [
        "\ufefftime,mesh,precipitation_mm",
        f"2014-08-17T10:00+09:00,54390764,{early[0]}",
        f"2014-08-17T11:00+09:00,54390764,{early[1]}",
        "2014-08-17T12:00+09:00,54390764,",
        "",
    ]


@pytest.mark.parametrize(
    ("route", "query"),
    [
        ("frame", {}),
        *(("frame", FRAME | {"hours": hours}) for hours in (0, 73, "1.5", "１", "9" * 5000)),
        *(("frame", FRAME | {"step": step}) for step in (-1, 0, 999_999_999)),
        ("frame", FRAME | {"bottom": 3361}),
        ("frame", FRAME | {"left": 9, "right": 9}),
        ("series", SERIES | {"hours": 745}),
        ("series.csv", SERIES | {"row": 3360}),
        ("timeline", {"step": NOON, "hours": 745}),
    ],
)
def test_every_request_is_bounded(client, route, query):
    answer = client.get(f"api/{route}", params=query)
    assert answer.status_code == 400
    assert "must be a whole number from" in answer.text


@pytest.mark.parametrize("path", ["/", "/app.js", "/api/store"])
def test_only_its_own_host_names_are_answered(client, path):
    hosts = ("localhost:8642", "127.0.0.1", "rain.example", "localhost.example:8642")
    statuses = [client.get(path, headers={"Host": host}).status_code for host in hosts]
    assert statuses == [200, 200, 400, 400]


def test_other_sites_may_link_to_the_page_but_not_use_it(client):
    elsewhere = {"Sec-Fetch-Site": "cross-site"}
    page = client.get("/", headers=elsewhere)
    assert page.status_code == 200
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert client.get("api/frame", params=FRAME, headers=elsewhere).status_code == 403


@pytest.mark.parametrize("path", ["/server.py", "/..%2Fserver.py", "/..%5Cserver.py", "/zarr.json"])
def test_no_file_but_the_assets_is_served(client, path):
    assert client.get(path).status_code == 404


def test_nothing_can_be_changed(client, storm_store):
    before = snapshot(storm_store)
    for method in ("POST", "PUT", "DELETE"):
        assert client.request(method, "api/store").status_code == 405
    assert client.get("api/frame", params=FRAME | {"hours": 72}).status_code == 200
    assert snapshot(storm_store) == before


def test_the_page_is_small_and_keeps_leaflets_licence(client):
    names = [path.name for path in server._ASSETS.iterdir()]
    sizes = [len(client.get(name).raise_for_status().content) for name in [*names, "outline.json"]]
    assert sum(sizes) < 400_000
    assert "Volodymyr Agafonkin" in client.get("leaflet-licence.txt").text
    assert client.get("app.js").headers["Content-Type"].startswith("text/javascript")


def test_it_follows_an_ingest_and_names_a_damaged_chunk(address_of, tmp_path):
    def first_cell(time):
        answer = client.get("api/frame", params=FRAME | {"step": storm.step_of(time)})
        return np.frombuffer(answer.raise_for_status().content, "<u4")[2]

    store = write_store(tmp_path / "rain.zarr", {T0: [[70]]}, corner=(160, 160))
    with client_of(address_of(store)) as client:
        # An earlier disc moves the axis under the running viewer.
        ingest(write_files(tmp_path / "disc", {T0 - 3 * WEEK: [[90]]}, (160, 160)), store)
        assert first_cell(T0) == 70
        assert client.get("api/store").json()["first"] == storm.step_of(T0 - 3 * WEEK)
        assert first_cell(T0 - 3 * WEEK) == 90

        shutil.rmtree(store / "precipitation/c/3")
        answer = client.get("api/frame", params=FRAME | {"step": storm.step_of(T0)})
        assert answer.status_code == 503
        assert "missing or damaged" in answer.text


def test_a_store_on_s3(address_of, s3_bucket):
    store = write_store(f"{s3_bucket}/rain.zarr", {T0: [[70]]}, corner=(5, 6))
    with client_of(address_of(store)) as client:
        query = {"step": storm.step_of(T0), "hours": 2, "row": 5, "col": 6}
        assert client.get("api/series", params=query).json() == [None, 70]


def test_a_taken_port_is_refused_if_named_and_avoided_if_not(run, client, storm_store, monkeypatch):
    taken = client.base_url.port
    result = run("view", storm_store, "--port", taken)
    assert result.exit_code == 1
    assert f"Port {taken} cannot be used" in result.stderr

    def interrupt(address):
        port = urlsplit(address).port
        assert port != taken
        socket.create_connection(("127.0.0.1", port)).close()
        raise KeyboardInterrupt

    monkeypatch.setattr(server, "USUAL_PORT", taken)
    with pytest.raises(KeyboardInterrupt):
        server.serve(storm_store, None, interrupt)


@pytest.mark.skipif(sys.platform == "win32", reason="needs echo and SIGINT")
def test_it_opens_a_browser_and_ends_quietly_on_ctrl_c(storm_store):
    with background(
        *(*JMARAIN, "view", storm_store, "--port", 0, "--browser"),
        env=os.environ | {"BROWSER": "echo opened %s"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as viewer:
        address = viewer.stdout.readline().strip()
        assert viewer.stdout.readline().strip() == f"opened {address}"
        httpx.get(address, trust_env=False, timeout=60).raise_for_status()
        viewer.send_signal(signal.SIGINT)
        _, said = viewer.communicate(timeout=60)
    assert (viewer.returncode, said.count("\n")) == (0, 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "store"),
        (b"not rain", "GRIB"),
        (message(T0, [[1]])[:-9], "ends after"),
        (message(T0.replace(minute=10), [[1]]), "on the hour or half hour"),
    ],
    ids=["absent", "text", "cut short", "ten past"],
)
def test_what_cannot_be_shown_is_refused_before_serving(run, tmp_path, content, cause):
    if content:
        (tmp_path / "rain.bin").write_bytes(content)
    result = run("view", tmp_path / "rain.bin")
    assert result.exit_code == 1
    assert re.search(f"rain.bin.*{cause}", result.stderr)


def test_a_file_that_is_no_catalogue_is_refused_before_serving(run, storm_store, tmp_path):
    (tmp_path / "e.csv").write_text("start,end\n2014-08-17 03:00,2014-08-17 09:00\n")
    result = run("view", storm_store, "--events", tmp_path / "e.csv")
    assert result.exit_code == 2
    assert re.search("e.csv: there is no .*peak", result.stderr)
