"""The viewer's routes and guards, and serving them on loopback."""

import socket
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from jmarain_core.errors import JmarainError
from jmarain_core.pictures.outline import OUTLINE
from jmarain_core.viewer.api import Api, refusal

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


def create_app(location: str | Path, basins: Mapping[str, Any] | None = None) -> Starlette:
    """`basins` are GeoJSON geometries in degrees, by name."""
    api = Api(location, basins or {})
    answers = {
        "store": api.store,
        "frame": api.frame,
        "timeline": api.timeline,
        "series": api.series,
        "series.csv": api.series_csv,
    }
    assets = [OUTLINE, *(path for path in _ASSETS.iterdir() if path.suffix in _MEDIA_TYPES)]

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        yield
        api.close()

    return Starlette(
        routes=[
            # A route for each file, so that no part of a request ever becomes a path.
            _file_route("/", _ASSETS / "index.html"),
            *(_file_route(f"/{path.name}", path) for path in assets),
            *(Route(f"/api/{name}", api.answering(answer)) for name, answer in answers.items()),
            Route("/api/storms", api.storms),
            Route("/api/basins", api.basins),
        ],
        exception_handlers={JmarainError: refusal, OSError: refusal},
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
) -> None:
    """Serve until interrupted. `ready` is given the page's address once it can be opened."""
    config = uvicorn.Config(
        create_app(location, basins),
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
        raise JmarainError(
            f"Port {port} cannot be used: {error.strerror}. Give another, or leave --port out."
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

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        answer = app
        if scope["type"] == "http" and scope["path"] != "/":
            site = Headers(scope=scope).get("sec-fetch-site", "none")
            if site not in ("none", "same-origin"):
                answer = PlainTextResponse("Only the viewer's own page may ask for this.", 403)
        await answer(scope, receive, send_with_headers)

    return guarded
