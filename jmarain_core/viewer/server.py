"""The viewer's routes and guards, and serving them on loopback."""

import secrets
import socket
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from jmarain_core.errors import JmarainError, describe_fault
from jmarain_core.language import Language, say
from jmarain_core.pictures.outline import OUTLINE
from jmarain_core.viewer import routes
from jmarain_core.viewer.editions import Editions

HOST, USUAL_PORT = "127.0.0.1", 8642
_ASSETS = Path(__file__).with_name("assets")
# Named here because Windows' registry may call a script text/plain, which browsers refuse.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".txt": "text/plain",
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def create_app(
    location: str | Path,
    basins: Mapping[str, Any] | None = None,
    events: pd.DataFrame | None = None,
    language: Language = "en",
) -> Starlette:
    """`basins` are GeoJSON geometries in degrees, by name, and `events` is a catalogue.

    `language` is for a browser that asks for none of ours.
    """
    editions = Editions(location)
    assets = [OUTLINE, *(path for path in _ASSETS.iterdir() if path.suffix in _MEDIA_TYPES)]

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        yield
        editions.close()

    return Starlette(
        routes=[
            # A route for each file, so that no part of a request ever becomes a path.
            _file_route("/", _ASSETS / "index.html"),
            *(_file_route(f"/{path.name}", path) for path in assets),
            *routes.store_routes(editions),
            *routes.place_routes(basins or {}),
            routes.events_route(events),
            routes.words_route((path for path in assets if path.suffix == ".js"), language),
        ],
        exception_handlers={JmarainError: routes.refusal, OSError: routes.refusal},
        middleware=[
            Middleware(TrustedHostMiddleware, allowed_hosts=[HOST, "localhost"]),
            Middleware(_own_page_only),
        ],
        lifespan=lifespan,
    )


def serve(
    location: str | Path,
    port: int | None,
    ready: Callable[[str], object],
    basins: Mapping[str, Any] | None = None,
    events: pd.DataFrame | None = None,
    language: Language = "en",
) -> None:
    """Serve until interrupted. `ready` is given the page's address once it can be opened."""
    config = uvicorn.Config(
        create_app(location, basins, events, language),
        log_level="error",
        http="h11",
        ws="none",
        proxy_headers=False,
        limit_concurrency=64,
        h11_max_incomplete_event_size=64 * 1024,
        timeout_graceful_shutdown=5,
    )
    with _listener(port) as listener:
        ready(f"http://{HOST}:{listener.getsockname()[1]}/")
        uvicorn.Server(config).run([listener])


def _listener(port: int | None) -> socket.socket:
    try:
        listener = socket.create_server((HOST, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listener(0)
        cause = str(error.strerror).partition(" (while attempting")[0]  # Python's own addition
        raise JmarainError(
            say(
                "Port {port} cannot be used: {cause}. Give another, or leave --port out.",
                port=port,
                cause=describe_fault(OSError(error.errno, cause)),
            )
        ) from None
    # Connections inherit this. Without it a small answer waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _file_route(url: str, path: Path) -> Route:
    async def endpoint(request: Request) -> Response:
        return FileResponse(path, media_type=_MEDIA_TYPES[path.suffix])

    return Route(url, endpoint)


def _own_page_only(app: ASGIApp) -> ASGIApp:
    """Other sites open in the browser may link to the page, but not set the store to work."""
    # A page that meets another name than it began with is talking to a new server.
    headers = _HEADERS | {"Jmarain-Server": secrets.token_hex(8)}

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers)
            await send(message)

        answer = app
        if scope["type"] == "http" and scope["path"] != "/":
            site = Headers(scope=scope).get("sec-fetch-site", "none")
            if site not in ("none", "same-origin"):
                answer = PlainTextResponse("Only the viewer's own page may ask for this.", 403)
        await answer(scope, receive, send_with_headers)

    return guarded
