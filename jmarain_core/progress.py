"""How long work tells its caller how far it has come."""

from collections.abc import Callable
from datetime import timedelta
from time import monotonic

# Called with what is being done, the units finished, and the units in all if they are known.
Progress = Callable[[str, int, int | None], None]


def no_progress(activity: str, done: int, total: int | None) -> None:
    """Tell no one."""


def as_lines(write: Callable[[str], object], every: float = 10) -> Progress:
    """Progress for a log: at most one line in `every` seconds, with the rate and time left."""
    began: dict[str, float] = {}
    written = monotonic()

    def report(activity: str, done: int, total: int | None) -> None:
        nonlocal written
        now = monotonic()
        elapsed = now - began.setdefault(activity, now)
        if min(now - written, elapsed) < every or done in (0, total):
            return
        written, rate = now, done / elapsed
        if total is None:
            write(f"{activity}: {done:,}, {rate:,.0f}/s")
        else:
            left = timedelta(seconds=round((total - done) / rate))
            write(f"{activity}: {done:,} of {total:,}, {rate:,.0f}/s, {left} left")

    return report
