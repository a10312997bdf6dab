"""Read one file by itself, for `inspect`, the xarray engine and the viewer."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

from jmarain_core.errors import GribError, SourceError, describe_fault
from jmarain_core.grib.message import Message, read_messages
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
            raise GribError(f"this is {names.SKIP_MEANINGS[names.Skip.RAP]}.")
        with io.BufferedReader(SourceFile(extent, listed=False)) as file:
            head, stream, _ = streams.uncompressed(file)
            if streams.format_of(head) in ("zip", "tar", "iso"):
                raise GribError("this is an archive, not one analysis. `jmarain ingest` reads it.")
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
        raise type(error)(f"{label}: {error}") from None
    except RefusedError as error:
        raise GribError(f"{label}: {error}") from None
    except FileNotFoundError as error:
        raise SourceError(
            f"{label}: {describe_fault(error)}. Give the path of one readable GRIB2 file."
        ) from None
    except (OSError, *streams.DAMAGE) as error:
        raise GribError(f"{label}: {damaged(error)}") from None
