"""Bounds on input, far above real files (under 1 MB each), so that a bad one fails quickly."""

MAX_FILE_BYTES = 256 * 2**20  # stored or expanded; two weeks of analyses joined by cat
MAX_NESTING = 3  # archives within archives
MAX_EXPANSION = 500  # times an archive's size; JMA's files expand about twice
EXPANSION_ALLOWANCE = 2**30  # bytes that any archive may expand to


class RefusedError(Exception):
    """A file that cannot be used, whatever is tried. The message is the cause and the remedy."""


def too_large(what: str) -> RefusedError:
    return RefusedError(
        f"{what} the limit of {MAX_FILE_BYTES >> 20} MiB for one file. An analysis is under 1 MiB: "
        "check that this is the right file, or split it if it joins many."
    )
