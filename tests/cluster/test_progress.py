from jmarain_core import progress
from jmarain_core.language import say, translate
from tests.support.stores import T0, WEEK, ingest, write_files, write_store


def test_the_time_left_leaves_out_a_move_of_the_axis(store, tmp_path, monkeypatch):
    clock, lines = [0], []
    monkeypatch.setattr(progress, "monotonic", lambda: clock[0])
    to_lines = progress.as_lines(lines.append)

    def report(activity, done, total):
        """A file takes ten seconds, and the move an hour."""
        to_lines(activity, done, total)
        clock[0] += 3600 if activity == "Moving the time axis" else 10

    write_store(store, {T0 + 5 * WEEK: [[1]]})
    write_files(tmp_path, {T0 + week * WEEK: [[1]] for week in range(4)})
    ingest(tmp_path / "DATA", store, progress=report)
    assert [line for line in lines if line.startswith("Ingesting")] == [
        "Ingesting files: 2 of 4, 0/s, 0:00:20 left",
        "Ingesting files: 3 of 4, 0/s, 0:00:10 left",
    ]


def test_one_file_of_thousands_gives_no_estimate(monkeypatch):
    times, lines = iter([0, 10]), []
    monkeypatch.setattr(progress, "monotonic", lambda: next(times))
    report = progress.as_lines(lines.append)
    for done in (0, 1):
        report("Ingesting files", done, 4000)
    assert lines == ["Ingesting files: 1 of 4,000"]


def test_a_line_is_english_and_can_be_translated(monkeypatch):
    times, lines = iter([0, 10]), []
    monkeypatch.setattr(progress, "monotonic", lambda: next(times))
    report = progress.as_lines(lines.append)
    for done in (0, 1000):
        report(say("Ingesting files"), done, 4000)
    assert lines == ["Ingesting files: 1,000 of 4,000, 100/s, 0:00:30 left"]
    assert (
        translate(lines[0], "ja") == "ファイルを取り込み中：1,000 / 4,000、毎秒 100、残り 0:00:30"
    )
