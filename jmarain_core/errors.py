"""The errors jmarain raises on purpose. Each message names the thing, the cause and the remedy."""

from jmarain_core.language import Message, joined, message_of, say


class JmarainError(Exception):
    """Something the user can put right. The command line prints it without a traceback."""


class UsageError(JmarainError, ValueError):
    """An argument or setting that cannot work."""


class GribError(JmarainError, ValueError):
    """Bytes that are not a sound GRIB2 message of analysed rainfall."""


class OtherProductError(GribError):
    """A GRIB message of another product."""


class SourceError(JmarainError):
    """A source that cannot be found or read, or that holds nothing to ingest."""


class StoreError(JmarainError):
    """A store that cannot be read or written as it stands."""


class ClusterError(JmarainError):
    """A dask cluster or Prefect server that cannot do the job."""


class TransientError(JmarainError):
    """An I/O fault that may pass. Flows retry these, and nothing else."""


class StoreIOError(StoreError, TransientError):
    pass


class SourceIOError(SourceError, TransientError):
    pass


_COMMON_FAULTS = {
    str(fault): fault
    for fault in (
        say("No such file or directory"),
        say("Permission denied"),
        say("Operation not permitted"),
        say("No space left on device"),
        say("Disk quota exceeded"),
        say("File too large"),
        say("File exists"),
        say("File name too long"),
        say("Is a directory"),
        say("Not a directory"),
        say("Directory not empty"),
        say("Read-only file system"),
        say("Input/output error"),
        say("Invalid argument"),
        say("Device or resource busy"),
        say("No such device"),
        say("No medium found"),
        say("Too many open files"),
        say("Address already in use"),
        say("Connection refused"),
        say("Connection reset by peer"),
        say("Connection timed out"),
    )
}


def describe_fault(error: BaseException) -> str:
    """An I/O error's cause, without the path that the caller names anyway."""
    if isinstance(strerror := getattr(error, "strerror", None), Message):
        return strerror
    if isinstance(ours := message_of(error), Message) and not ours.endswith("."):
        return ours
    cause = " ".join(str(getattr(error, "strerror", None) or error).split()).rstrip(".。")
    return _COMMON_FAULTS.get(cause, cause) or type(error).__name__


def describe_error(error: BaseException) -> str:
    """`str(error)`, with as much of it as can be translated."""
    if not isinstance(error, OSError) or error.strerror not in _COMMON_FAULTS:
        return message_of(error)
    before, cause, after = str(error).partition(error.strerror)
    return joined([before, _COMMON_FAULTS[cause], after], "")
