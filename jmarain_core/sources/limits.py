"""Bounds on input, far above real files (under 1 MB each), so that a bad one fails quickly."""

from collections.abc import Callable

from jmarain_core.language import joined, say

MAX_FILE_BYTES = 256 * 2**20  # stored or expanded; two weeks of analyses joined by cat
MAX_NESTING = 3  # archives within archives
MAX_EXPANSION = 500  # times an archive's size; JMA's files expand about twice
EXPANSION_ALLOWANCE = 2**30  # bytes that any archive may expand to


class RefusedError(Exception):
    """A file that cannot be used, whatever is tried. The message is the cause and the remedy."""


class TooLargeError(RefusedError):
    pass


def too_large(size: int | None = None, *, expanded: bool = False) -> TooLargeError:
    limit = MAX_FILE_BYTES >> 20
    if expanded:
        fault = say("it expands beyond the limit of {limit} MiB for one file.", limit=limit)
    elif size is None:
        fault = say("it is over the limit of {limit} MiB for one file.", limit=limit)
    else:
        fault = say(
            "its {size:,} bytes are over the limit of {limit} MiB for one file.",
            size=size,
            limit=limit,
        )
    remedy = say(
        "An analysis is under 1 MiB: check that this is the right file, or split it if it joins "
        "many."
    )
    return TooLargeError(joined([fault, remedy]))


class Budget:
    """How far one file's archives have expanded, at every depth."""

    def __init__(self, size: Callable[[], int]) -> None:
        self._size, self._spent = size, 0  # a server may not tell the size before the end

    def spend(self, size: int) -> None:
        self._spent += size
        if self._spent > EXPANSION_ALLOWANCE + MAX_EXPANSION * self._size():
            raise RefusedError(
                say(
                    "it expands beyond the limit of {limit} times its size, which archives of "
                    "analyses never do. Check that it is the right file, or unpack it first.",
                    limit=MAX_EXPANSION,
                )
            )
