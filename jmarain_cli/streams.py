"""Standard output and error: narrow code pages and closed pipes."""

import codecs
import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from jmarain_cli.printing import tell
from jmarain_core.language import say


class _WindowsPipe(io.FileIO):
    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno == errno.EINVAL:  # how Windows says that the reader has left
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise


def _is_redirected(stream: TextIO | None) -> bool:
    """To a pipe or a file. A test or a notebook keeps its output in memory instead."""
    try:
        return stream is not None and stream.fileno() >= 0 and not stream.isatty()
    except (OSError, ValueError):
        return False


@contextmanager
def lenient_streams() -> Iterator[None]:
    """A character that the code page lacks is escaped and reported, and does not end a run."""
    escaped: dict[str, None] = {}

    def escape(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        text, end = codecs.backslashreplace_errors(error)
        escaped[str(text)] = None
        return str(text), end

    codecs.register_error("jmarain-escape", escape)
    if os.name == "nt" and _is_redirected(sys.stdout):
        pipe = _WindowsPipe(sys.stdout.fileno(), "w", closefd=False)
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(pipe), sys.stdout.encoding)
    for stream, errors in ((sys.stdout, "jmarain-escape"), (sys.stderr, "backslashreplace")):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=errors)
    try:
        yield
    finally:
        if escaped:
            lacking = say(
                "the output's encoding, {encoding}, lacks some characters, which were written as "
                "{escapes}. To keep them, set PYTHONUTF8=1, or write a table with -o FILE.",
                encoding=sys.stdout.encoding,
                escapes=", ".join([*escaped][:3]),
            )
            tell(say("Note: {message}", message=lacking))
