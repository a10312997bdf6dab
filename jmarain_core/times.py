"""Times as steps, which are half hours since 1970 in UTC, and as people read them."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo

JST = timezone(timedelta(hours=9), "JST")
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
STEP = timedelta(minutes=30)
STEP_MINUTES = 30


def format_time(time: datetime, zone: tzinfo = JST) -> str:
    """ISO 8601 to the minute, with its offset."""
    return time.astimezone(zone).isoformat(timespec="seconds" if time.second else "minutes")


def step_at_or_before(time: datetime) -> int:
    return (time - EPOCH) // STEP


def step_at_or_after(time: datetime) -> int:
    return -((EPOCH - time) // STEP)


def time_of(step: int) -> datetime:
    return EPOCH + int(step) * STEP


def format_step(step: int, zone: tzinfo = JST) -> str:
    return format_time(time_of(step), zone)
