import gzip
import json
import re
from datetime import datetime, timedelta

from jmarain_core.store.overview import overview
from jmarain_core.store.status_report import staleness, status_summary
from jmarain_core.text import display_width
from jmarain_core.times import JST, format_time, step_at_or_before, time_of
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


def test_max_age_is_of_the_newest_step_that_was_ingested(run, store, tmp_path):
    now = time_of(step_at_or_before(datetime.now(JST)))
    write_files(tmp_path / "disc", {now - 4 * HALF_HOUR: [[1]]})
    write_files(tmp_path / "disc", {now: [[1]]})[0].write_bytes(b"")
    ingest(tmp_path / "disc", store)
    for options in ([], ["--json"]):
        usual = run("status", store, *options).stdout
        fresh, stale = (run("status", store, "--max-age", age, *options) for age in (170, 119))
        assert (fresh.exit_code, fresh.stdout, fresh.stderr) == (0, usual, "")
        assert (stale.exit_code, stale.stdout) == (3, usual)
        assert f"newest step, {format_time(now - 4 * HALF_HOUR, JST)}, is 1" in stale.stderr
    assert run("status", tmp_path / "absent", "--max-age", 60).exit_code == 1

    report = overview(store)
    assert staleness(report, 120, now) is None
    assert "is 121 minutes old" in staleness(report, 120, now + timedelta(seconds=1))


def test_a_terminal_gets_years_for_a_long_record():
    months = [
        {
            "month": f"{year}-{month:02}",
            "steps": 1000,
            "ingested": 1000 - 121 * (year == month + 2008 == 2011),
        }
        for year in range(2010, 2014)
        for month in range(1, 13)
    ]
    report = dict.fromkeys(["gaps", "rejected_steps", "unfinished", "radar_outages"], ())
    report |= {"store": "s", "size_bytes": 0, "start": "a", "end": "b", "steps": 1, "ingested": 1}
    lines = status_summary(report | {"months": months}, on_terminal=True)
    assert lines[3:5] == [
        "By year      2010  100.0%  12,000 of 12,000 steps",
        "             2011   98.9%  11,879 of 12,000 steps",
    ]
    assert len(status_summary(report | {"months": months})) == len(lines) - 4 + 48
    assert "By month" in status_summary(report | {"months": months[:37]}, on_terminal=True)[3]


def test_status_in_japanese_is_aligned_and_recalls_the_ledgers_causes(run, store, tmp_path):
    paths = write_files(tmp_path / "disc", {MIDNIGHT + n * HALF_HOUR: [[1]] for n in range(5)})
    paths[1].write_bytes(b"")
    paths[2].write_bytes(paths[2].read_bytes()[:-9])
    paths[3].write_bytes(paths[0].read_bytes())
    paths[4].write_bytes(gzip.compress(paths[4].read_bytes() + bytes(1))[:-8] + bytes(8))
    ingest(tmp_path / "disc", store)
    lines = run("status", store, "--language", "ja").stdout.splitlines()
    assert {display_width(re.match(r"\S* +", line)[0]) for line in lines} == {14}
    causes = [line.partition(".bin")[2] for line in lines if ".bin" in line]
    assert [cause.endswith("コピーし直してください。") for cause in causes] == [True] * 4
    assert not re.search("[a-z]{3}", "".join(causes[:3]))
    report = json.loads(run("status", store, "--json", "--language", "ja").stdout)
    assert report["rejected_steps"][0]["cause"] == "the file is empty. Copy it from the disc again."
