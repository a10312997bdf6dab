"""The routes under /api/, and the edition and language that each answers in."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from threading import Lock
from typing import Any

import pandas as pd
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from jmarain_core.errors import JmarainError, StoreError, UsageError, describe_error
from jmarain_core.language import LANGUAGES, translate
from jmarain_core.viewer import api, queries
from jmarain_core.viewer.basins import drawable
from jmarain_core.viewer.editions import Edition, Editions
from jmarain_core.viewer.events import EventList
from jmarain_core.viewer.finding import find
from jmarain_core.viewer.words import translations

_Answer = Callable[[Edition, Request], Response]
_Endpoint = Callable[[Request], Response]


def store_routes(editions: Editions) -> list[Route]:
    def current(request: Request) -> Edition:
        return editions.current()

    def reopened(request: Request) -> Edition:
        return editions.reopened(keep="keep" in request.query_params)

    def endpoint(
        answer: _Answer,
        turn: AbstractContextManager[Any],
        choose: Callable[[Request], Edition] = current,
    ) -> _Endpoint:
        def respond(request: Request) -> Response:
            with turn:
                edition = choose(request)
                try:
                    try:
                        response = answer(edition, request)
                    except StoreError:  # an ingest may have changed the store a moment ago
                        response = answer(edition := editions.reopened(keep=True), request)
                except (JmarainError, OSError) as error:
                    response = refusal(request, error)
            response.headers["Jmarain-Edition"] = edition.name
            return response

        return respond

    # One at a time, so that memory does not grow with the requests waiting. Maps must not wait
    # for a search or for the week's bar, which take turns of their own.
    maps = Lock()
    endpoints = {
        "store": endpoint(api.store, maps, reopened),
        "frame": endpoint(api.frame, maps),
        "timeline": endpoint(api.timeline, maps),
        "series": endpoint(api.series, maps),
        "series.csv": endpoint(api.series_csv, maps),
        "peaks": endpoint(api.peaks, Lock()),
        "storms": endpoint(api.storms, nullcontext()),
        "edition": endpoint(lambda edition, request: JSONResponse(edition.name), nullcontext()),
    }
    return [Route(f"/api/{name}", each) for name, each in endpoints.items()]


def place_routes(outlines: Mapping[str, Any]) -> list[Route]:
    basins = drawable(outlines)
    names = [basin["name"] for basin in basins["basins"]]

    def place(request: Request) -> Response:
        return JSONResponse(find(request.query_params.get("text", ""), names))

    return [Route("/api/basins", lambda request: JSONResponse(basins)), Route("/api/place", place)]


def events_route(catalogue: pd.DataFrame | None) -> Route:
    events = None if catalogue is None else EventList(catalogue)

    def page(request: Request) -> Response:
        """Null if the viewer was given no catalogue."""
        number, given = queries.number(request, "page", 0, 999_999), request.query_params
        box = queries.window(request).box if "top" in given else None
        return JSONResponse(events and events.page(number, box, "bands" in given))

    return Route("/api/events", page)


def words_route(scripts: Iterable[Path], usual: str) -> Route:
    """Every language at once, so that the page can say in either that its server has stopped."""
    paths = list(scripts)
    words = {"usual": usual, "languages": {each: translations(paths, each) for each in LANGUAGES}}
    return Route("/api/words", lambda request: JSONResponse(words))


def refusal(request: Request, error: Exception) -> Response:
    """In English, unless the request names the page's language."""
    language = asked if (asked := request.query_params.get("lang")) in LANGUAGES else "en"
    text = api.encodable(translate(describe_error(error), language))
    return PlainTextResponse(text, 400 if isinstance(error, UsageError) else 503)
