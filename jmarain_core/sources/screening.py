"""Whether a sound message is one that the store takes."""

from datetime import UTC, datetime, timedelta

from jmarain_core.errors import GribError, OtherProductError
from jmarain_core.grib.header import NATIONAL_GRID
from jmarain_core.grib.message import Message
from jmarain_core.language import say
from jmarain_core.sources.names import Skip, names_other_product
from jmarain_core.times import JST, format_time, step_at_or_before, time_of

EARLIEST = datetime(1988, 1, 1, tzinfo=JST)  # JMA's analysis begins in 1988
_TEST_PRODUCT = 1


def checked_step(stamp: datetime) -> int:
    """Raises GribError unless an analysis can have this time."""
    if not EARLIEST <= stamp <= datetime.now(UTC) + timedelta(days=1):
        raise GribError(
            say(
                "its time, {time}, is implausible: analyses run from {year} to today. Check this "
                "machine's clock, or copy the file again.",
                time=format_time(stamp, UTC),
                year=EARLIEST.year,
            )
        )
    step = step_at_or_before(stamp)
    if time_of(step) != stamp:
        raise GribError(
            say(
                "its time, {time}, is not on the hour or half hour. If it is the preliminary "
                "10-minute edition (速報版), keep its name or leave it out.",
                time=format_time(stamp, UTC),
            )
        )
    return step


def screen(data: bytes, name: str) -> tuple[Message, int] | Skip:
    """A message and its step, or why it is skipped. Raises GribError if it is rejected."""
    try:
        message = Message.parse(data)
    except GribError as error:
        if isinstance(error, OtherProductError) or names_other_product(name):
            return Skip.OTHER_PRODUCTS
        raise
    header = message.header
    if header.production_status == _TEST_PRODUCT:
        return Skip.TEST_PRODUCTS
    if not header.grid.is_national():
        raise GribError(
            say(
                "its grid is {grid}, and the store's is {ours}. Read it alone with "
                "xarray.open_dataset(file, engine='jmarain').",
                grid=header.grid,
                ours=NATIONAL_GRID,
            )
        )
    if header.end - header.start != timedelta(hours=1) or header.end != header.reference:
        raise GribError(
            say(
                "it covers {start} to {end}, not the hour up to its reference time. Copy it from "
                "the disc again.",
                start=format_time(header.start, UTC),
                end=format_time(header.end, UTC),
            )
        )
    return message, checked_step(header.end)
