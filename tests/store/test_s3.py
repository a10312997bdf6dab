"""Stores and sources on a real S3 server."""

import http.client
import io
import os
import tarfile
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import fsspec
import pytest

from jmarain_core import StoreError, open_store
from jmarain_core.errors import SourceError, UsageError
from jmarain_core.locations import resolve
from jmarain_core.store import lock
from jmarain_core.store.writer import StoreWriter
from tests.support.processes import wait_until
from tests.support.stores import (
    HALF_HOUR,
    T0,
    WEEK,
    as_lists,
    contents,
    ingest,
    message,
    patch_for,
    snapshot,
    standard_name,
    verify,
    write_store,
)

pytestmark = pytest.mark.xdist_group("s3")
LATER = {T0: patch_for(1), T0 + WEEK: patch_for(2)}
EARLIER = {T0 - WEEK: patch_for(3), T0 + HALF_HOUR: patch_for(4)}


@pytest.fixture
def s3(s3_server):
    return fsspec.filesystem("s3", use_listings_cache=False)


def test_a_store_on_s3_takes_an_earlier_disc_and_equals_a_local_one(s3, s3_bucket, tmp_path):
    store = f"{s3_bucket}/雨/rain.zarr"
    write_store(store, LATER)
    write_store(store, EARLIER)
    assert contents(store) == as_lists(LATER | EARLIER)
    assert float(open_store(store).precipitation[-1, 1598, 1300]) == 0
    assert verify(store)["intact"]
    s3.get(store, str(tmp_path / "fetched"), recursive=True)
    assert snapshot(tmp_path / "fetched") == snapshot(
        write_store(tmp_path / "local", LATER | EARLIER)
    )


def test_folders_globs_and_archives_on_s3_are_sources(s3, s3_bucket, store):
    patches = {T0 + n * HALF_HOUR: patch_for(n) for n in range(4)}
    files = [(standard_name(time), message(time, patch)) for time, patch in patches.items()]
    zipped, tarred = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(*files[2])
    with tarfile.open(fileobj=tarred, mode="w:gz") as archive:
        info = tarfile.TarInfo(files[3][0])
        info.size = len(files[3][1])
        archive.addfile(info, io.BytesIO(files[3][1]))
    objects = {
        f"disc/DATA/{files[0][0]}": files[0][1],
        "disc/renamed.bin": files[1][1],
        "disc2/not asked for.bin": message(T0 - WEEK, [[1]]),
        "a.zip": zipped.getvalue(),
        "b.tar.gz": tarred.getvalue(),
    }
    s3.pipe({f"{s3_bucket}/{key}": data for key, data in objects.items()})
    sources = [f"{s3_bucket}/disc", f"{s3_bucket}/*.zip", f"{s3_bucket}/b.tar.gz"]
    ingest(sources, store)
    assert contents(store) == as_lists(patches)
    assert ingest(sources, store)["unchanged"] == 4
    with pytest.raises(SourceError, match="no such file or folder"):
        ingest(f"{s3_bucket}/absent", store)


def test_the_lock_holds_on_s3_and_lapses_by_the_servers_clock(s3, s3_bucket, monkeypatch):
    store = write_store(f"{s3_bucket}/rain.zarr", {T0: [[1]]})
    with StoreWriter(store):
        (key,) = s3.ls(f"{store}/_jmarain/locks")
        elsewhere = s3.cat(key).replace(b'"machine": "', b'"machine": "another ')
        with pytest.raises(StoreError, match=f"process {os.getpid()}"):
            write_store(store, {T0 + HALF_HOUR: [[2]]})
    s3.pipe(key, elsewhere)
    with pytest.raises(StoreError, match="is writing"):
        write_store(store, {T0 + HALF_HOUR: [[2]]})

    def is_free():
        try:
            with StoreWriter(store):
                return True
        except StoreError:
            return False

    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.9)
    assert wait_until(is_free, 30)


def test_a_prefix_with_other_things_or_no_bucket_is_refused(s3, s3_bucket):
    s3.pipe(f"{s3_bucket}/mine/thesis.txt", b"thesis")
    with pytest.raises(StoreError, match="not a jmarain store"):
        write_store(f"{s3_bucket}/mine", {T0: [[1]]})
    assert len(s3.find(s3_bucket)) == 1
    with pytest.raises(StoreError, match="bucket is there"):
        write_store(f"{s3_bucket}-absent/rain.zarr", {T0: [[1]]})


@pytest.mark.parametrize(
    "url",
    [
        "s3://key:hunter2@bucket/x",
        "s3://key:12/hunter2@bucket/x",
        "s3://key:hun/ter2+hunter2@2014-rain/x",
        "http://127.0.0.1:9/x?X-Amz-Signature=hunter2",
        "http://user:a/hunter2@127.0.0.1:9/x",
        "http://user:1234/hunter2@127.0.0.1:9/x",
        "http://user:p@ss/hunter2@localhost:9/x",
        "http://taro.yamada:1234/hunter2@127.0.0.1:9/x",
        "http://taro.yamada:1234/hunter2@localhost/x",
        "http://user:1234/hunter2@127.0.0.1:9/rain@2014/x",
        "http://taro@example.org:hunter2@127.0.0.1:9/x",
        "zip://a.bin::http://user:hunter2@127.0.0.1:9/a.zip",
    ],
)
def test_credentials_in_a_url_are_refused_and_not_repeated(store, url):
    for sources, target in ((url, store), (store.parent, url)):
        with pytest.raises(UsageError, match="must not hold credentials") as raised:
            ingest(sources, target)
        assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    "url",
    [
        "http://127.0.0.1:8000/rain@2014/x.bin",
        "http://localhost:8000/~me@work/x.bin",
        "http://nas:8000/rain@2014/x.bin",
        "http://[::1]:8000/rain@2014/x.bin",
        "http://nas.example.org:8000/rain@home/x.bin",
        "http://nas.example.org:8000/rain@2014.zarr",
        "http://127.0.0.1:8000/taro@example.org/x.bin",
        "sftp://taro@nas:22/rain@home/x.bin",
        "zip://x.bin::http://127.0.0.1:8000/rain@2014/a.zip",
        "s3://bucket/03:00@site/x.bin",
    ],
)
def test_a_port_is_not_a_password(url):
    assert resolve(url) == url


@pytest.mark.parametrize("host", ["example.org", "163.example", "nas:8000", "[::1]"])
def test_a_dotted_user_is_not_a_host_when_one_follows(host):
    with pytest.raises(UsageError) as raised:
        resolve(f"http://taro.yamada:1234/hunter2@{host}/x")
    assert str(raised.value).startswith(f"http://***@{host}/x: ")


def test_transient_errors_are_ridden_out(s3_server, s3_bucket, monkeypatch):
    requests = []

    class Flaky(BaseHTTPRequestHandler):
        """Passes requests on. Now and then it fails one, before or after it took effect."""

        protocol_version = "HTTP/1.1"

        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            requests.append(self.command)
            turn = len(requests) % 150
            status, headers, reply = 503, [], b"<Error><Code>SlowDown</Code></Error>"
            if turn != 50:
                upstream = http.client.HTTPConnection(s3_server.removeprefix("http://"))
                upstream.request(self.command, self.path, body, dict(self.headers))
                response = upstream.getresponse()
                status, headers, reply = response.status, response.getheaders(), response.read()
            self.close_connection = True
            if turn != 100:
                self.send_response_only(status)
                for name, value in headers or [("Content-Length", len(reply))]:
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(reply if self.command != "HEAD" else b"")

        do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

    store = write_store(f"{s3_bucket}/rain.zarr", {T0: LATER[T0]})
    with ThreadingHTTPServer(("127.0.0.1", 0), Flaky) as proxy, monkeypatch.context() as patch:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        endpoint = {"endpoint_url": f"http://127.0.0.1:{proxy.server_port}"}
        patch.setitem(fsspec.config.conf, "s3", endpoint)
        write_store(store, EARLIER)
        proxy.shutdown()
    assert len(requests) > 300
    assert contents(store) == as_lists({T0: LATER[T0]} | EARLIER)
    assert verify(store)["intact"]
