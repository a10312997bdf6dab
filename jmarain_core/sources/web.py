"""Files and index pages on a web server.

fsspec gives the session, and so the user's headers and certificates. Its own reading is not used:
it calls every failure "not found", and takes a whole file for the range that it asked for.
"""

import io
import re
from contextlib import suppress
from html.parser import HTMLParser
from typing import Any
from urllib.parse import unquote, unquote_to_bytes, urldefrag, urljoin, urlsplit

from jmarain_core.language import say
from jmarain_core.locations import WEB, filesystem
from jmarain_core.sources.names import decode_name, promises_data
from jmarain_core.web_client import refusal

SILENCE_SECONDS = 15.0
_BLOCK_BYTES = 8 * 2**20  # asked for at a time
_LARGEST_PAGE = 64 * 2**20
_CONTENT_RANGE = re.compile(r"bytes (\d+)-(\d+)/(\d+)")
_BINARY = re.compile(rb"[\0-\x08]")  # some servers call every file HTML
_DATA = (".bin", ".dat", ".gz", ".bz2", ".xz")


def is_web(url: str) -> bool:
    return url.startswith(WEB)


def name_in(url: str) -> str:
    return decode_name(unquote_to_bytes(urlsplit(url).path.rstrip("/").rpartition("/")[2]))


class WebFile(io.RawIOBase):
    """Gives the right bytes whether or not the server honours Range. It is `seekable` if it does.

    Reading starts at `start`. A `stop` spares the server from sending more than is wanted.
    """

    _reply: Any = None

    def __init__(self, url: str, start: int = 0, stop: int | None = None) -> None:
        self.size: int | None = None
        self._url, self._position, self._stop = url, start, stop
        self._fs, self._has_ranges = filesystem(url)[0], True
        self._at, self._unread = 0, memoryview(b"")  # where the reply has got to, and what is there
        self._ended_at: int | None = None
        self._request()
        self.final_url, self.headers = str(self._reply.url), self._reply.headers
        head = self._peek()[:512] if "html" in self.headers.get("Content-Type", "html") else None
        self.is_page = head is not None and self._at == 0 and not _BINARY.search(head)
        name = name_in(url).lower()
        if self.is_page and head and (stop or promises_data(name) or name.endswith(_DATA)):
            self.close()
            raise OSError(
                say("the server sends a web page, such as a notice or a login, in its place")
            )

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._has_ranges and self.size is not None

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size or 0)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        """Some of the next `size` bytes, and none only at the end."""
        while self.size is None or self._position < self.size:
            ahead = self._position - self._at
            if ahead < 0 or (ahead > _BLOCK_BYTES // 2 and self._has_ranges):
                self._request()
            elif not self._peek():
                self._at_end_of_reply()
            else:
                data = self._unread[: ahead or (size if size >= 0 else None)]
                self._unread, self._at = self._unread[len(data) :], self._at + len(data)
                if not ahead:
                    self._position = self._at
                    return bytes(data)
        return b""

    def close(self) -> None:
        if self._reply is not None:
            with suppress(RuntimeError):  # the loop may have gone with the interpreter
                self._fs.loop.call_soon_threadsafe(self._reply.close)
            self._reply = None

    def _request(self) -> None:
        wanted = range(self._position, self._stop or self._position + _BLOCK_BYTES)
        self._send(wanted if self._has_ranges else None)
        part = _part_in(self._reply) if self._has_ranges else None
        size: int | None
        if part and part[0] <= self._position:
            self._at, size = part
        else:
            # It may be a part that cannot be placed. 416 is also the answer for an empty file.
            is_unsure = self._reply.status in (206, 416) or self._reply.content_length == len(
                wanted
            )
            if self._has_ranges and is_unsure:
                self._send(None)
            _check_status(self._reply)
            self._has_ranges = False
            size = None if _is_encoded(self._reply) else self._reply.content_length
        if None not in (size, self.size) and size != self.size:
            raise OSError(say("it changed while it was being read"))
        self.size, self._began_at = self.size if size is None else size, self._position

    def _send(self, wanted: range | None) -> None:
        import aiohttp

        options = dict(self._fs.kwargs)
        if "timeout" not in self._fs.client_kwargs:  # aiohttp's own is five minutes for everything
            limits = aiohttp.ClientTimeout(sock_connect=SILENCE_SECONDS, sock_read=SILENCE_SECONDS)
            options.setdefault("timeout", limits)
        options["headers"] = {**options.get("headers", {}), "Accept-Encoding": "identity"}
        if wanted:
            options["headers"]["Range"] = f"bytes={wanted[0]}-{wanted[-1]}"

        async def get() -> Any:
            session = await self._fs.set_session()
            return await session.get(self._fs.encode_url(self._url), **options)

        self.close()
        self._reply, self._at, self._unread = self._wait(get), 0, memoryview(b"")

    def _peek(self) -> memoryview:
        if not self._unread:
            self._unread = memoryview(self._wait(self._reply.content.readany))
        return self._unread

    def _at_end_of_reply(self) -> None:
        if self.size is None and self._at >= self._position:
            # A reply that only ends by closing may have been cut. It is believed the second time.
            framing = ("Content-Length", "Transfer-Encoding")
            if self._ended_at == self._at or any(name in self._reply.headers for name in framing):
                self.size = self._at
                return
            self._ended_at = self._at
        elif self._at <= self._began_at or not self._has_ranges:
            raise OSError(say("the server's reply broke off"))
        self._request()

    def _wait(self, coroutine: Any) -> Any:
        import aiohttp
        from fsspec.asyn import sync

        try:
            return sync(self._fs.loop, coroutine)
        except TimeoutError:
            raise TimeoutError(say("the server has stopped answering")) from None
        except aiohttp.ClientPayloadError:
            raise OSError(say("the server's reply broke off, or is garbled")) from None


def _is_encoded(reply: Any) -> bool:
    return bool(reply.headers.get("Content-Encoding", "identity") != "identity")


def _part_in(reply: Any) -> tuple[int, int] | None:
    """Where a partial reply starts and the whole file's size, if it is what it says it is."""
    found = _CONTENT_RANGE.match(reply.headers.get("Content-Range", ""))
    if not found or reply.status not in (200, 206) or _is_encoded(reply):
        return None
    first, last, size = map(int, found.groups())
    return (first, size) if reply.content_length in (None, min(last + 1, size) - first) else None


def _check_status(reply: Any) -> None:
    if reply.status not in (200, 203):
        raise refusal(reply.status, reply.reason, reply.headers.get("Retry-After", ""))


def links_under(page: WebFile) -> list[str]:
    """The files and folders that an index page links to, at or below its own folder."""
    if not page.is_page:
        raise OSError(say("the server sends no index page for this folder"))
    text = bytearray()
    while block := page.read():
        text += block
        if len(text) > _LARGEST_PAGE:
            raise OSError(say("its index page has no end"))
    parser = _Links()
    parser.feed(text.decode("utf-8", "replace"))
    url = page.final_url.partition("?")[0]
    if url.lower().endswith((".html", ".htm", ".php")):
        url = url.rpartition("/")[0]
    folder = url.rstrip("/") + "/"
    # Without its final slash, a page's links may be relative to its parent or to itself.
    return _under(folder, page.final_url, parser.found) or _under(folder, folder, parser.found)


def _under(folder: str, base: str, references: list[str]) -> list[str]:
    def place(url: str) -> str:  # a server behind a proxy may not know its own scheme
        return unquote(url.partition("?")[0].partition("://")[2], "latin-1")

    found, inside = set(), place(folder)
    for reference in references:
        with suppress(ValueError):  # not a URL
            link = urldefrag(urljoin(base, reference.strip())).url
            is_self = place(link) in (inside, place(base))  # such as Apache's links for sorting
            if is_web(link) and place(link).startswith(inside) and not is_self:
                found.add(link)
    return sorted(found)


class _Links(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.found: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "a" and (reference := dict(attrs).get("href")):
            self.found.append(reference)
