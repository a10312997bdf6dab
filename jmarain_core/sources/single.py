"""Read one file by itself, for `inspect`, the xarray engine and the viewer."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

from jmarain_core.errors import GribError, SourceError, describe_fault
from jmarain_core.grib.message import Message, read_messages
from jmarain_core.language import joined, message_of, say
from jmarain_core.locations import Location, filesystem, is_url, resolve
from jmarain_core.sources import names, streams
from jmarain_core.sources.extents import Extent, SourceFile, damaged
from jmarain_core.sources.limits import RefusedError


def read_analyses(path: Location) -> list[Message]:
    """Every message of a file, which may be compressed. Their runs have been checked."""
    location = resolve(path)
    extent = Extent(
        location, filesystem(location, patient=False)[1] if is_url(location) else location
    )
    with _naming(location):
        if names.skip_by_name([location]) is names.Skip.RAP:
            raise GribError(
                say(
                    "this is RAP, JMA's format for the coarser analyses of 1988-2005, which "
                    "jmarain cannot read."
                )
            )
        with io.BufferedReader(SourceFile(extent, listed=False)) as file:
            head, stream, _ = streams.uncompressed(file)
            if streams.format_of(head) in ("zip", "tar", "iso"):
                raise GribError(
                    say("this is an archive, not one analysis. `jmarain ingest` reads it.")
                )
            messages = read_messages(streams.read_whole(stream))
        for message in messages:
            message.runs()
    return messages


def read_analysis(path: Location) -> Message:
    return read_analyses(path)[0]


@contextmanager
def _naming(location: str) -> Iterator[None]:
    label = names.printable(location)
    try:
        yield
    except GribError as error:
        raise type(error)(joined([label, message_of(error)], ": ")) from None
    except RefusedError as error:
        raise GribError(joined([label, message_of(error)], ": ")) from None
    except FileNotFoundError as error:
        raise SourceError(
            say(
                "{path}: {cause}. Give the path of one readable GRIB2 file.",
                path=label,
                cause=describe_fault(error),
            )
        ) from None
    except (OSError, *streams.DAMAGE) as error:
        raise GribError(joined([label, message_of(damaged(error))], ": ")) from None
