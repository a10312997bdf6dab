"""A web server on loopback that can be told to misbehave."""

import gzip
import html
import re
import socket
import struct
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote


@dataclass
class Reply:
    status: int
    body: object = b""  # bytes, or an iterable of them
    headers: dict = field(default_factory=dict)
    reset: bool = False


class Site(ThreadingHTTPServer):
    """Serves `files`, with index pages. `tamper(path, reply)` may give another reply."""

    def __init__(self, files, ranges=True, tamper=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.files, self.ranges, self.tamper = files, ranges, tamper
        self.url, self.requests = f"http://127.0.0.1:{self.server_port}", []

    def reply_to(self, path, wanted):
        if path in self.files:
            data, kind = self.files[path], {"Content-Type": "application/octet-stream"}
            if not (self.ranges and wanted):
                return Reply(200, data, kind | {"Content-Length": len(data)})
            first, last = map(int, re.fullmatch(r"bytes=(\d+)-(\d+)", wanted).groups())
            if not (part := data[first : last + 1]):
                return Reply(416, b"", {"Content-Length": 0})
            span = f"bytes {first}-{first + len(part) - 1}/{len(data)}"
            return Reply(206, part, kind | {"Content-Length": len(part), "Content-Range": span})
        if any(name.startswith(f"{path}/") for name in self.files):
            return Reply(301, b"", {"Location": quote(f"/{path}/"), "Content-Length": 0})
        inside = {re.match("[^/]*/?", n[len(path) :])[0] for n in self.files if n.startswith(path)}
        if not inside or path[-1:] not in ("", "/"):
            return Reply(404, b"", {"Content-Length": 0})
        links = ["../", "?C=N;O=D", "/", "mailto:a@example.org", *map(quote, inside)]
        return page("".join(f'<a href="{html.escape(link)}">x</a>\n' for link in links))

    def handle_error(self, request, client_address):
        """A client that has read enough hangs up."""


def page(text):
    body = f"<html>{text}</html>".encode()
    return Reply(200, body, {"Content-Type": "text/html", "Content-Length": len(body)})


def status(code, **headers):
    return lambda reply: Reply(code, b"sorry", {"Content-Length": 5, **headers})


def cut(reply):
    return Reply(reply.status, reply.body[: len(reply.body) // 2], reply.headers)


def reset(reply):
    return Reply(0, reset=True)


def unframed(reply):
    headers = {name: value for name, value in reply.headers.items() if name != "Content-Length"}
    return Reply(reply.status, reply.body, headers)


def gzipped(reply):
    body = gzip.compress(reply.body)
    encoding = {"Content-Encoding": "gzip", "Content-Length": len(body)}
    return Reply(reply.status, body, reply.headers | encoding)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = unquote(self.path.partition("?")[0]).removeprefix("/")
        self.server.requests.append(path)
        self.server.last_headers = self.headers
        reply = self.server.reply_to(path, self.headers["Range"])
        if self.server.tamper:
            reply = self.server.tamper(path, reply) or reply
        if reply.reset:
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            return
        self.send_response(reply.status)
        for name, value in reply.headers.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "HEAD":
            return
        with suppress(OSError):
            for block in [reply.body] if isinstance(reply.body, bytes) else reply.body:
                self.wfile.write(block)

    do_HEAD = do_GET

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(files, **options):
    with Site(files, **options) as site:
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield site
        finally:
            site.shutdown()
