import json
from datetime import datetime

from jmarain_core.times import JST
from tests.support.stores import HALF_HOUR, ingest, write_files

MIDNIGHT = datetime(2014, 9, 1, tzinfo=JST)


def test_status_shows_months_gaps_rejections_and_outages(run, store, tmp_path, monkeypatch):
    def at(*steps):
        return {MIDNIGHT + step * HALF_HOUR: [[1]] for step in steps}

    write_files(tmp_path / "disc", at(-2, 5))
    write_files(tmp_path / "disc", at(-1, 0), operations=(3 << 12, 0, 0))
    write_files(tmp_path / "disc", at(3))[0].write_bytes(b"")
    ingest(tmp_path / "disc", store)

    report = json.loads(run("status", store, "--json").stdout)
    assert (report["start"], report["end"]) == ("2014-08-31T23:00+09:00", "2014-09-01T02:30+09:00")
    assert report["months"] == [
        {"month": "2014-08", "steps": 2, "ingested": 2},
        {"month": "2014-09", "steps": 6, "ingested": 2},
    ]
    gap = {"start": "2014-09-01T00:30+09:00", "end": "2014-09-01T02:00+09:00", "steps": 4}
    assert report["gaps"] == [gap]
    assert [step["time"] for step in report["rejected_steps"]] == ["2014-09-01T01:30+09:00"]
    assert [(r["radar"], r["steps"]) for r in report["radar_outages"]] == [("東京", 2)]
    assert report["size_bytes"] == sum(
        p.stat().st_size for p in store.glob("precipitation/c/*/*/*")
    )

    monkeypatch.setenv("JMARAIN_TIMEZONE", "UTC")
    text = run("status", store).stdout
    assert "2014-08-31T15:30+00:00 to 2014-08-31T17:00+00:00 (4 steps)" in text
    assert "the file is empty" in text
    assert "東京: 2 steps in 1 outage" in text
