"""A request's parameters. Every number is whole, and within stated bounds."""

import re

from starlette.requests import Request

from jmarain_core import grid
from jmarain_core.errors import UsageError
from jmarain_core.fields.window import Window
from jmarain_core.language import say
from jmarain_core.places.mesh import Cell


def number(request: Request, name: str, least: int, most: int) -> int:
    text = request.query_params.get(name, "")
    if not (re.fullmatch(r"[0-9]{1,9}", text) and least <= int(text) <= most):
        raise UsageError(
            say(
                "{name} must be a whole number from {least} to {most}.",
                name=name,
                least=least,
                most=most,
            )
        )
    return int(text)


def cell(request: Request) -> Cell:
    return number(request, "row", 0, grid.ROWS - 1), number(request, "col", 0, grid.COLS - 1)


def window(request: Request) -> Window:
    top = number(request, "top", 0, grid.ROWS - 1)
    left = number(request, "left", 0, grid.COLS - 1)
    return Window(
        range(top, number(request, "bottom", top + 1, grid.ROWS)),
        range(left, number(request, "right", left + 1, grid.COLS)),
    )
