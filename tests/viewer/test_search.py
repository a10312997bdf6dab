"""The search for a cell's storms, through its route."""

import asyncio
import shutil

import httpx
import numpy as np
import pytest

from jmarain_core.viewer import search
from jmarain_core.viewer.server import create_app
from tests.support.stores import T0, write_store
from tests.support.storm import plain_storms, step_of
from tests.support.weather import COL, FIRST, HALF_HOUR, LAST, ROW, chunk_reads, stamps, tenths
from tests.support.weather import store as weeks

__all__ = ["chunk_reads", "weeks"]


@pytest.fixture(autouse=True)
def a_week_at_a_time(monkeypatch):
    monkeypatch.setattr(search, "_SECONDS_AT_ONCE", 0)
    monkeypatch.setattr(search, "_WEEKS_AT_ONCE", 1)


def client_of(store):
    transport = httpx.ASGITransport(create_app(store))
    return httpx.AsyncClient(transport=transport, base_url="http://localhost")


def ask(client, row, col, hours=24):
    query = {"row": ROW + row, "col": COL + col, "hours": hours}
    return asyncio.run(client.get("/api/storms", params=query))


def assert_found(answer, row, col, hours):
    times = stamps(FIRST, LAST)[: answer["read"]]
    rain = tenths(times)[:, row, col]
    expected = plain_storms(times, rain, hours)[:10]
    assert answer["storms"] == [{"step": step_of(end), "tenths": depth} for end, depth in expected]
    assert answer["missing"] == np.isnan(rain).sum()


@pytest.mark.parametrize(("row", "col", "hours"), [(2, 2, 3), (3, 2, 24), (4, 4, 72), (0, 0, 1)])
def test_each_answer_has_the_storms_of_the_weeks_read_so_far(weeks, row, col, hours):
    client = client_of(weeks)
    answers = [ask(client, row, col, hours).json() for _ in range(7)]
    assert [answer["read"] for answer in answers] == [*range(168, 1032, 168), 1032]
    for answer in answers:
        assert answer["hours"] == 1032
        assert_found(answer, row, col, hours)


def test_nothing_is_read_twice_or_unasked(weeks, chunk_reads):
    client = client_of(weeks)
    ask(client, 2, 2)
    ask(client, 4, 4)  # in another tile, after which the first search goes on where it was
    assert len(chunk_reads) == 2
    while (answer := ask(client, 2, 2).json())["read"] < answer["hours"]:
        pass
    assert_found(ask(client, 1, 0, hours=1).json(), 1, 0, 1)
    assert len(chunk_reads) == len(set(chunk_reads)) == 8


def test_a_damaged_week_ends_the_search_with_its_name(storm_store, tmp_path):
    store = shutil.copytree(storm_store, tmp_path / "damaged.zarr")
    (store / "precipitation/c/1/8/10").write_bytes(b"damaged")
    client = client_of(store)
    answers = [ask(client, 0, 0) for _ in range(3)]
    assert [answer.status_code for answer in answers] == [200, 503, 503]
    assert "precipitation/c/1/8/10 is missing or damaged" in answers[-1].text
    assert ask(client, 0, 0, hours=73).status_code == 400


def test_a_store_with_no_field_on_the_hour_has_no_storms(tmp_path):
    write_store(tmp_path / "a.zarr", {T0.replace(minute=0) + HALF_HOUR: [[10]]}, corner=(ROW, COL))
    client = client_of(tmp_path / "a.zarr")
    assert ask(client, 0, 0).json() == {"read": 0, "hours": 0, "missing": 0, "storms": []}
