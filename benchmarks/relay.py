"""Count the requests that reach a server, by standing in front of it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import fsspec


class Relay(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, upstream: str) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream, self.url = urlsplit(upstream).netloc, f"http://127.0.0.1:{self.server_port}"
        self.requests: list[tuple[str, str]] = []  # method and path


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True
    server: Relay

    def relay(self) -> None:
        self.server.requests.append((self.command, self.path))
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        upstream = HTTPConnection(self.server.upstream)
        upstream.request(self.command, self.path, body, dict(self.headers))  # Host is signed
        reply = upstream.getresponse()
        data = reply.read()
        upstream.close()
        self.send_response_only(reply.status)
        for name, value in reply.getheaders():
            if name.lower() not in ("connection", "transfer-encoding"):
                self.send_header(name, value)
        if reply.getheader("Content-Length") is None:
            self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay


@contextmanager
def counting_s3(endpoint: str) -> Iterator[list[tuple[str, str]]]:
    """Send this process's S3 requests through a relay, and yield the list that it keeps."""
    before = dict(fsspec.config.conf)
    with Relay(endpoint) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.01,), daemon=True).start()
        fsspec.config.conf["s3"] = {"endpoint_url": relay.url}
        try:
            yield relay.requests
        finally:
            fsspec.config.conf.clear()
            fsspec.config.conf.update(before)
            relay.shutdown()
