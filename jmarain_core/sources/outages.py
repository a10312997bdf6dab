"""Tell an outage of a source from a bad file. All listing and reading comes through here.

A fault is the file's own only if it lasts while the files around it can be read. Any other ends
the run, and blames no file.
"""

import errno
import os
import shutil
import ssl
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from time import monotonic, sleep
from typing import TypeVar

from jmarain_core.errors import JmarainError, SourceError, SourceIOError, describe_fault
from jmarain_core.language import say
from jmarain_core.locations import filesystem, is_url
from jmarain_core.sources import names
from jmarain_core.sources.limits import RefusedError
from jmarain_core.web_client import BusyError

RETRY_DELAYS = (0.1, 0.5, 1.0, 2.0, 2.0, 3.0)
_LONGEST_WAIT = 30  # seconds: no retry begins later than this after the first fault
_WITNESSES = 20
_NO_SUCH = (FileNotFoundError, NotADirectoryError, IsADirectoryError)

# Sources that have shown a bad file. A scratch takes many, and each need not be waited out.
_flawed: set[str] = set()

T = TypeVar("T")


def with_retries(source: str, path: str, operation: Callable[[], T], *, listed: bool = True) -> T:
    """Do something with a file or folder of a source, and again if it fails.

    Raises RefusedError if that file is at fault, and otherwise SourceError. A path that has not
    been `listed` may be mistyped: a refusal is then believed at once, and FileNotFoundError raised.
    """
    delays, deadline, suspicions = iter(RETRY_DELAYS), None, 0
    while True:
        try:
            return operation()
        except (RefusedError, JmarainError, MemoryError):
            raise
        except Exception as error:  # remote drivers have their own types
            is_remote = is_url(source)
            if not (is_remote or isinstance(error, OSError)):
                raise
            if not listed and isinstance(error, _NO_SUCH):
                raise FileNotFoundError(errno.ENOENT, describe_fault(error)) from None
            fault = error
        is_suspect = not is_remote and _may_be_own(fault, path) and _others_work(source, path)
        # Twice running, as a share may come back between a failure and the look at the others.
        suspicions = suspicions + 1 if is_suspect else 0
        deadline = deadline or monotonic() + _LONGEST_WAIT
        delay = next(delays, None)
        if delay is not None and isinstance(fault, BusyError):
            delay = max(delay, fault.seconds)
        is_late = delay is None or monotonic() + delay > deadline
        if suspicions > 1 and (is_late or source in _flawed):
            _flawed.add(source)
            remedy = (
                _remedy(fault, False) if _is_shut(fault) else say("Copy it from the disc again.")
            )
            raise RefusedError(
                say(
                    "it cannot be read: {cause}. {remedy}",
                    cause=describe_fault(fault),
                    remedy=remedy,
                )
            )
        if delay is None or (is_late and not is_suspect) or (not listed and _is_shut(fault)):
            # Outside `except`: a driver's error may not survive the journey from a worker.
            raise _outage(source, path, fault)
        sleep(delay)


def _may_be_own(fault: Exception, path: str) -> bool:
    if _is_shut(fault) or (isinstance(fault, FileNotFoundError) and os.path.islink(path)):
        # Somebody's private folder, or a dead link, need not stop the rest.
        return not names.promises_data(os.path.basename(path))
    # What a scratch gives. Windows' C library calls a bad sector "Permission denied".
    return getattr(fault, "errno", None) == errno.EIO or isinstance(fault, PermissionError)


def _is_shut(fault: Exception) -> bool:
    """Whether access was refused, as opposed to failing once the file was open."""
    was_open = os.name == "nt" and getattr(fault, "errno", None) == errno.EACCES
    if was_open and not getattr(fault, "filename", None):
        return False
    return isinstance(fault, PermissionError | ssl.SSLCertVerificationError)


def _others_work(source: str, path: str) -> bool:
    """Whether another file of the source, on the same drive or share, can be read now."""
    folder = os.path.dirname(path)
    with suppress(OSError):
        shutil.disk_usage(folder)  # which no cache answers for a share
        device = os.stat(folder).st_dev
        for top in (folder, source):
            walk = islice(os.walk(top), _WITNESSES)
            others = (os.path.join(under, name) for under, _, files in walk for name in files)
            for other in islice(filter(os.path.isfile, others), _WITNESSES):
                with suppress(OSError), open(other, "rb", buffering=0) as file:
                    is_witness = other != path and os.fstat(file.fileno()).st_dev == device
                    if is_witness and file.read(1):
                        return True
    return False


def _outage(source: str, path: str, fault: Exception) -> SourceError:
    is_remote = is_url(source)
    label = filesystem(source, patient=False)[0].unstrip_protocol(path) if is_remote else path
    kind = SourceError if _is_shut(fault) else SourceIOError
    return kind(
        say(
            "{path}: cannot be read: {cause}. {remedy}",
            path=names.printable(label),
            cause=names.printable(describe_fault(fault)),
            remedy=_remedy(fault, is_remote),
        )
    )


def _remedy(fault: Exception, is_remote: bool) -> str:
    if is_remote and _is_shut(fault):
        return say(
            "Check your credentials, and that they allow listing and reading, then run the same "
            "command again."
        )
    if is_remote:
        return say("Check the URL, the server and the network, then run the same command again.")
    if _is_shut(fault):
        return say(
            "Another program may have it open. Close that, or check its permissions, then run the "
            "same command again."
        )
    return say("Check that the disc or share is still there, then run the same command again.")
