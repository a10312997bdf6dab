"""The library's notes, on standard error."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from jmarain_cli.printing import tell
from jmarain_core.language import say

_notes = logging.getLogger("jmarain")


class _NotePrinter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage() if record.args else record.msg
        tell(say("Note: {message}", message=text))


@contextmanager
def printing_notes() -> Iterator[None]:
    """Print what the library says that it understood, left out or is about to do."""
    printer = _NotePrinter(logging.WARNING)
    _notes.addHandler(printer)
    try:
        yield
    finally:
        _notes.removeHandler(printer)
