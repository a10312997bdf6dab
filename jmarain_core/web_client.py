"""The session behind every http:// and https:// URL, and what a server's refusal means.

It follows HTTP_PROXY, HTTPS_PROXY and NO_PROXY. aiohttp's own `trust_env` would also send the
passwords in ~/.netrc, and would give up on a server that only the proxy cannot reach.
"""

from base64 import b64encode
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from jmarain_core.language import note, say

if TYPE_CHECKING:
    from aiohttp import ClientRequest, ClientResponse, ClientSession

    _Send = Callable[[ClientRequest], Awaitable[ClientResponse]]

_CONNECT_SECONDS, _SILENCE_SECONDS = 15, 60
_DIRECT_SECONDS = 5  # a firewall that insists on the proxy seldom answers at all


class BusyError(OSError):
    """A server's request to come back after some seconds."""

    def __init__(self, message: str, seconds: float = 0) -> None:
        super().__init__(message)
        self.seconds = seconds


def refusal(status: int, reason: str | None, retry_after: str = "") -> OSError:
    """The error for a reply that brings no data. Unlike aiohttp's, it can be pickled."""
    answer = say("the server answers {status}", status=f"{status} {reason or ''}".strip())
    if status in (401, 403, 407):
        return PermissionError(answer)
    if status in (404, 410):
        return FileNotFoundError(answer)
    return BusyError(answer, int(retry_after) if retry_after.isdecimal() else 0)


async def open_session(**options: Any) -> "ClientSession":
    import aiohttp

    # aiohttp's own limit is five minutes, both for a silent server and for a long download.
    limits = aiohttp.ClientTimeout(sock_connect=_CONNECT_SECONDS, sock_read=_SILENCE_SECONDS)
    options = {"timeout": limits, "middlewares": [_Router()], **options}
    return aiohttp.ClientSession(**options)


class _Router:
    """Sends a request through the proxy, and goes direct to a server that the proxy fails."""

    def __init__(self) -> None:
        # By proxy and server.
        self._direct: set[tuple[str, str]] = set()
        self._served: set[tuple[str, str]] = set()  # so a 404 is the server's own

    async def __call__(self, request: "ClientRequest", send: "_Send") -> "ClientResponse":
        from aiohttp import ClientError

        proxy = None if request.proxy else _proxy_for(request)  # fsspec's settings come first
        route = (proxy or "", str(request.url.origin()))
        if not proxy or route in self._direct:
            return await send(request)
        try:
            reply = await send(_routed(request, proxy))
        except (ClientError, OSError, ValueError):
            if direct := await _try_direct(request, send):
                return self._adopt(route, direct)
            raise
        if reply.status < 400 or (reply.status < 500 and route in self._served):
            self._served.add(route)
            return reply
        # A proxy may word its own failure with any status, so the server is asked if it agrees.
        direct = await _try_direct(request, send)
        if direct and direct.status != reply.status:
            reply.close()
            return self._adopt(route, direct)
        if direct:
            direct.close()
        else:
            self._served.add(route)  # there is no other way
        return reply

    def _adopt(self, route: tuple[str, str], reply: "ClientResponse") -> "ClientResponse":
        import multiprocessing

        # Workers come to the same server after their parent, which has said it.
        if route not in self._direct and multiprocessing.parent_process() is None:
            note(
                say(
                    "{server} cannot be reached through the proxy, so it is read directly. To "
                    "spare the attempt, add {host} to NO_PROXY.",
                    server=route[1],
                    host=reply.url.host,
                )
            )
        self._direct.add(route)
        return reply


def _proxy_for(request: "ClientRequest") -> str | None:
    import urllib.request

    url, proxies = request.url, urllib.request.getproxies_environment()
    is_exempt = urllib.request.proxy_bypass_environment  # type: ignore[attr-defined]
    if url.scheme not in proxies or is_exempt(f"{url.host}:{url.port}", proxies):
        return None
    proxy = proxies[url.scheme]
    return proxy if "://" in proxy else f"http://{proxy}"


def _routed(request: "ClientRequest", proxy: str | None) -> "ClientRequest":
    from yarl import URL

    request.headers.pop("Proxy-Authorization", None)  # for the proxy's eyes only
    address = URL(proxy or "")
    secret = None
    if address.user:  # kept out of the address, which errors repeat
        pair = b64encode(f"{address.user}:{address.password or ''}".encode()).decode()
        secret = {"Authorization": f"Basic {pair}"}
    request.update_proxy(address.with_user(None) if proxy else None, None, secret)
    return request


async def _try_direct(request: "ClientRequest", send: "_Send") -> "ClientResponse | None":
    import asyncio

    from aiohttp import ClientError

    if request.method in ("GET", "HEAD"):  # which can be sent twice
        with suppress(ClientError, OSError):
            async with asyncio.timeout(_DIRECT_SECONDS):
                return await send(_routed(request, None))
    return None
