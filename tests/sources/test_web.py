"""Web servers as they are met: busy, careless with Range, or behind a login."""

import gzip
import pickle
import time
import tracemalloc
from hashlib import sha256
from itertools import count, repeat

import fsspec
import pytest

from jmarain_core.errors import SourceError, TransientError
from jmarain_core.sources import outages, web
from tests.support.archives import imaged, tarred, zipped
from tests.support.processes import background, free_port, is_listening, module, wait_until
from tests.support.sources import found
from tests.support.stores import (
    HALF_HOUR,
    T0,
    as_lists,
    contents,
    ingest,
    message,
    patch_for,
    standard_name,
)
from tests.support.web import Reply, cut, gzipped, page, reset, serving, status, unframed

PATCHES = {T0 + n * HALF_HOUR: patch_for(n) for n in range(4)}
DATA = {standard_name(time): message(time, patch) for time, patch in PATCHES.items()}
(A, B, C, D) = DATA
DIGESTS = {name: sha256(data).hexdigest() for name, data in DATA.items()}
PRELIMINARY = {A.replace("_ANAL", "_Aper10min_ANAL"): message(T0, [[9]])}
SITE = {
    f"d/雨 1/{A}": DATA[A],
    f"d/雨 1/a/{B}": DATA[B],
    "d/2/c.tar": tarred({**PRELIMINARY, C: DATA[C]}),
    "d/2/d.zip": zipped({D: DATA[D]}),
    "d/notes.txt": b"",
}


def test_pythons_own_server_gives_folders_and_archives(tmp_path, store):
    for name, data in SITE.items():
        (tmp_path / "www" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "www" / name).write_bytes(data)
    port = free_port()
    with background(*module("http.server", port, "--bind", "127.0.0.1"), cwd=tmp_path / "www"):
        wait_until(lambda: is_listening(port))
        report = ingest(f"http://127.0.0.1:{port}/d", store)
    assert report["skipped_by_kind"] == {"preliminary": 1, "not_grib": 1}
    assert contents(store) == as_lists(PATCHES)


@pytest.mark.parametrize(
    ("path", "names"),
    [
        ("", DATA),
        ("/d", DATA),
        ("/d/2/", [C, D]),
        ("/d/*/*.zip", [D]),
        ("/d/**/*.bin", [A, B]),
        ("/d/雨*", [A, B]),
        (f"/d/雨 1/{A}", [A]),
        ("/d/2/c.tar?download=1", [C]),
    ],
)
def test_folders_files_and_globs(path, names):
    with serving(SITE) as site:
        assert found(site.url + path) == ({name: DIGESTS[name] for name in names}, [])


def test_folders_whose_links_and_urls_have_no_final_slash():
    pages = {"d": page('<a href="sub">'), "d/sub": page(f'<a href="sub/{A}">')}
    with serving({f"d/sub/{A}": DATA[A]}, tamper=lambda path, _: pages.get(path)) as site:
        assert found(f"{site.url}/d") == ({A: DIGESTS[A]}, [])


def short_ranges(reply):
    if reply.status != 206 or len(reply.body) <= 3000:
        return reply
    span, _, size = reply.headers["Content-Range"].partition("/")
    first = int(span.removeprefix("bytes ").partition("-")[0])
    headers = {"Content-Range": f"bytes {first}-{first + 2999}/{size}", "Content-Length": 3000}
    return Reply(206, reply.body[:3000], reply.headers | headers)


def unmarked_parts(reply):
    headers = {name: value for name, value in reply.headers.items() if name != "Content-Range"}
    return Reply(200, reply.body, headers)


def called_html(reply):
    return Reply(reply.status, reply.body, reply.headers | {"Content-Type": "text/html"})


@pytest.mark.parametrize("ranges", [True, False], ids=["ranges", "no ranges"])
@pytest.mark.parametrize(
    "habit", [None, unframed, gzipped, short_ranges, unmarked_parts, called_html]
)
def test_archives_are_right_whatever_the_servers_habits(tmp_path, monkeypatch, ranges, habit):
    monkeypatch.setattr(web, "_BLOCK_BYTES", 7000)
    files = {**PRELIMINARY, **DATA}
    archives = {
        "a.tar": tarred(files),
        "a.zip": zipped(files),
        "a.tar.gz": tarred(files, "gz"),
        "a.iso": imaged(files, tmp_path, "-R", "-no-pad"),
        "zip.tar": tarred({"a.zip": zipped(files)}),
    }
    with serving(archives, ranges=ranges, tamper=habit and (lambda _, reply: habit(reply))) as site:
        for name in archives:
            assert found(f"{site.url}/{name}") == (DIGESTS, []), name
            # To look it up, and to read it. An end with no length is checked.
            assert ranges or site.requests.count(name) <= 2 + (habit is unframed)


def test_a_server_that_stops_honouring_ranges_halfway():
    for honoured in range(5):
        with serving({"a.tar": tarred({**PRELIMINARY, **DATA})}) as site:
            site.tamper = lambda *_: setattr(site, "ranges", len(site.requests) < honoured)  # noqa: B023
            assert found(f"{site.url}/a.tar") == (DIGESTS, [])


def test_a_gz_file_that_is_served_as_an_encoding():
    def as_apache(path, reply):
        return Reply(reply.status, reply.body, reply.headers | {"Content-Encoding": "gzip"})

    with serving({"a.tgz": tarred(DATA, "gz"), f"{A}.gz": gzip.compress(DATA[A])}) as site:
        site.tamper = as_apache
        assert found(f"{site.url}/a.tgz") == (DIGESTS, [])
        assert found(f"{site.url}/{A}.gz") == ({f"{A}.gz": DIGESTS[A]}, [])


FAULTS = {
    **{f"answers {code}": status(code) for code in (429, 500, 502, 503, 504)},
    "broke off": cut,
    "cannot be read": reset,
}


@pytest.mark.parametrize("ranges", [True, False], ids=["ranges", "no ranges"])
@pytest.mark.parametrize("cause", ["answers 503", "broke off", "cannot be read"])
def test_an_outage_from_any_request_on_is_ridden_out_or_named(cause, ranges):
    with serving(SITE, ranges=ranges) as site:
        assert found(f"{site.url}/d/") == (DIGESTS, [])
        for first in range(len(site.requests)):
            for length in (3, 999):
                turns, down = count(), range(first, first + length)
                site.tamper = lambda _, reply: next(turns) in down and FAULTS[cause](reply)  # noqa: B023
                if (outcome := attempt(f"{site.url}/d/")) != (DIGESTS, []):
                    assert (length, isinstance(outcome, TransientError)) == (999, True), outcome
                    assert cause in str(outcome)


def attempt(source):
    try:
        return found(source)
    except SourceError as error:
        return pickle.loads(pickle.dumps(error))


@pytest.mark.parametrize("where", ["d/", "d/2/", f"d/雨 1/{A}", "d/2/d.zip"])
def test_a_lasting_fault_is_named_and_blames_no_file(where):
    faults = FAULTS | {f"answers {code}": status(code) for code in (401, 403, 404)}
    del faults["broke off"]  # with ranges, each reply gets a little further
    if where != "d/":
        faults["login"] = status(302, Location="/login")
    with serving(SITE | {"login": b""}) as site:
        for cause, fault in faults.items():
            replies = {where: fault, "login": lambda _: page("Who are you?")}
            site.tamper = lambda path, reply: path in replies and replies[path](reply)  # noqa: B023
            error = attempt(f"{site.url}/d/")
            assert isinstance(error, SourceError), (cause, error)
            assert cause in str(error)
            assert ("credentials" in str(error)) == (cause[-3:] in ("401", "403"))


def test_a_reply_with_no_length_that_is_cut_is_noticed():
    turns = count()
    with serving({A: DATA[A]}, ranges=False) as site:
        site.tamper = lambda path, r: unframed(cut(r) if path and not next(turns) else r)
        assert found(site.url) == ({A: DIGESTS[A]}, [])


def test_a_silent_server_is_left_and_a_request_to_wait_is_heeded(monkeypatch):
    monkeypatch.setattr(web, "SILENCE_SECONDS", 0.2)
    monkeypatch.setattr(outages, "RETRY_DELAYS", (0,))
    with serving(DATA, tamper=lambda *_: time.sleep(1)) as site:
        assert "has stopped answering" in str(attempt(f"{site.url}/{A}"))
    monkeypatch.setattr(web, "SILENCE_SECONDS", 30)
    monkeypatch.setattr(outages, "sleep", (waits := []).append)
    busy = status(429, **{"Retry-After": 7})
    with serving(DATA, tamper=lambda _, reply: not waits and busy(reply)) as site:
        assert found(f"{site.url}/{A}") == ({A: DIGESTS[A]}, [])
    assert waits == [7]


def test_bad_files_on_a_sound_server_are_still_rejected():
    files = {A: b"", B: DATA[B][:99], "c.tar": tarred({C: DATA[C]})[:600], D: DATA[D]}
    for ranges in (True, False):
        with serving(files, ranges=ranges) as site:
            digests, rejections = found(site.url)
        assert digests == {D: DIGESTS[D]}
        assert {rejection.name for rejection in rejections} == {A, B, C, "c.tar"}


@pytest.mark.parametrize("headers", [{"Content-Length": 5 * 2**30}, {}], ids=["told", "untold"])
def test_huge_files_in_a_web_folder_are_refused_one_at_a_time(headers):
    def huge(path, reply):
        blocks = repeat(DATA[A].ljust(2**20, b"\0"), 5 * 2**10)
        return path in (A, B) and Reply(200, blocks, headers | {"Content-Type": "a/b"})

    tracemalloc.start()
    with serving(DATA, tamper=huge) as site:
        digests, rejections = found(site.url)
    peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
    assert list(digests) == [C, D]
    assert ["over the limit of 256 MiB" in rejection.cause for rejection in rejections] == [
        True
    ] * 2
    assert peak < (50 if headers else 350) * 2**20


def test_fsspecs_configuration_gives_the_password(monkeypatch):
    monkeypatch.setitem(fsspec.config.conf, "http", {"headers": {"Authorization": "Bearer x"}})
    with serving(DATA) as site:
        site.tamper = lambda _, r: not site.last_headers["Authorization"] and status(401)(r)
        assert found(f"{site.url}/{A}") == ({A: DIGESTS[A]}, [])


def test_inspect_names_the_url_and_the_cause(run):
    with serving(DATA) as site:
        assert run("inspect", f"{site.url}/{A}").exit_code == 0
        for cause, fault in (FAULTS | {"answers 404": status(404)}).items():
            site.ranges, site.tamper = False, lambda _, reply: fault(reply)  # noqa: B023
            result = run("inspect", f"{site.url}/{A}")
            (line,) = result.stderr.splitlines()
            assert (result.exit_code, f"{site.url}/{A}: " in line, cause in line) == (1, True, True)
