"""How long work tells its caller how far it has come."""

from collections.abc import Callable
from datetime import timedelta
from time import monotonic

from jmarain_core.language import say

# Called with what is being done (a message), the units finished, and the units in all if they are
# known. The time left is estimated afresh whenever the activity changes.
Progress = Callable[[str, int, int | None], None]


def no_progress(activity: str, done: int, total: int | None) -> None:
    """Tell no one."""


def as_lines(write: Callable[[str], object], every: float = 10) -> Progress:
    """Progress for a log: at most one line in `every` seconds, with the rate and time left."""
    current, began, written, done_before = "", 0.0, 0.0, 0

    def report(activity: str, done: int, total: int | None) -> None:
        nonlocal current, began, written, done_before
        now = monotonic()
        if activity != current or done < done_before:
            current, began, written, done_before = activity, now, now, done
        if now - written < every or done in (done_before, total):
            return
        written = now
        # The first few units bear the cost of starting, and say little of the rest.
        is_telling = total is None or done - done_before >= total / 100
        write(
            _line(
                activity, done, total, (done - done_before) / (now - began) if is_telling else None
            )
        )

    return report


def _line(activity: str, done: int, total: int | None, rate: float | None) -> str:
    if rate is None:
        return say("{activity}: {done:,} of {total:,}", activity=activity, done=done, total=total)
    if total is None:
        return say("{activity}: {done:,}, {rate:,.0f}/s", activity=activity, done=done, rate=rate)
    return say(
        "{activity}: {done:,} of {total:,}, {rate:,.0f}/s, {left} left",
        activity=activity,
        done=done,
        total=total,
        rate=rate,
        left=timedelta(seconds=round((total - done) / rate)),
    )
