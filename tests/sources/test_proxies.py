"""HTTP_PROXY, HTTPS_PROXY and NO_PROXY, with a proxy and servers that are all on loopback."""

from base64 import b64encode
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from jmarain_core.errors import SourceError
from jmarain_core.store.storage import Storage
from tests.support import web
from tests.support.processes import free_port
from tests.support.sources import found
from tests.support.stores import T0, message, standard_name
from tests.support.web import Reply, reset, serving, status

NAME = standard_name(T0)


@pytest.fixture
def site():
    with serving({f"rain@2014/{NAME}": message(T0, [[17]]), "key": b"value"}) as site:
        yield site


@pytest.fixture
def proxy(site, monkeypatch):
    def forward(url, reply):
        server = HTTPConnection("127.0.0.1", urlsplit(url).port)
        server.request("GET", urlsplit(url).path, headers={"Via": "proxy"})
        with server.getresponse() as answer:
            return Reply(answer.status, answer.read(), dict(answer.getheaders()))

    with serving({}, tamper=forward) as proxy:
        monkeypatch.setenv("HTTP_PROXY", proxy.url.replace("://", "://me:hunter2@"))
        yield proxy


def test_sources_and_stores_go_through_the_proxy(site, proxy, caplog):
    assert list(found(f"{site.url}/rain@2014/{NAME}")[0]) == [NAME]
    assert Storage(site.url).read_many(["key", "absent"]) == [b"value", None]
    assert len(proxy.requests) == len(site.requests) > 2
    assert proxy.last_headers["Proxy-Authorization"] == f"Basic {b64encode(b'me:hunter2').decode()}"
    assert proxy.last_headers["Cache-Control"] == "no-cache"
    assert caplog.messages == []


@pytest.mark.parametrize("exempt", ["127.0.0.1", "other.example, 127.0.0.1", "*"])
def test_no_proxy_exempts_a_host(site, proxy, monkeypatch, exempt):
    monkeypatch.setenv("NO_PROXY", exempt)
    assert (Storage(site.url).read("key"), proxy.requests) == (b"value", [])


@pytest.mark.parametrize(
    "fault", [*map(status, (403, 404, 407, 502, 503)), reset, "down", "garbled"]
)
def test_a_server_that_the_proxy_cannot_reach_is_read_directly(
    site, proxy, monkeypatch, caplog, fault
):
    if isinstance(fault, str):
        monkeypatch.setenv("HTTP_PROXY", f"127.0.0.1:{free_port() if fault == 'down' else 'x'}")
    proxy.tamper = lambda url, reply: fault(reply)
    assert Storage(site.url).read("key") == b"value"
    assert "Proxy-Authorization" not in site.last_headers
    assert list(found(f"{site.url}/rain@2014/")[0]) == [NAME]
    (said,) = caplog.messages
    assert "add 127.0.0.1 to NO_PROXY" in said
    assert len(proxy.requests) <= 1


def test_the_servers_own_refusal_is_not_blamed_on_the_proxy(site, proxy, caplog):
    with pytest.raises(SourceError, match="answers 404"):
        found(f"{site.url}/absent.bin")
    assert caplog.messages == []


def test_https_asks_the_proxy_for_a_tunnel_and_errors_keep_its_password(proxy, monkeypatch):
    asked = []

    def refuse(handler):
        asked.append((handler.path, "Proxy-Authorization" in handler.headers))
        handler.send_error(502)

    monkeypatch.setattr(web._Handler, "do_CONNECT", refuse, raising=False)
    monkeypatch.setenv("HTTPS_PROXY", proxy.url.replace("://", "://me:hunter2@"))
    server = f"127.0.0.1:{free_port()}"
    with pytest.raises(SourceError, match="502") as raised:
        found(f"https://{server}/{NAME}")
    assert set(asked) == {(server, True)}
    assert "hunter2" not in str(raised.value)
    assert b64encode(b"me:hunter2").decode() not in str(raised.value)
