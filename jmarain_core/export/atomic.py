"""Output that appears whole or not at all."""

import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from jmarain_core import windows
from jmarain_core.errors import JmarainError, UsageError, describe_fault

HELD_DELAYS = (0.1, 0.2, 0.5, 1, 1, 2, 3)  # long enough for a virus scanner, not for Excel


def check_replaceable(path: str | PathLike[str]) -> Path:
    """Find out before the work what would stop its result, and return where that goes."""
    windows.check_name(os.path.abspath(path))
    target = Path(os.path.realpath(Path(path).expanduser()))
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise UsageError(f"{path} is a device or pipe. Give the name of a file.")
    if windows.IS_WINDOWS and target.is_file():
        _once_free(target, lambda: target.open("rb+").close())
    return target


@contextmanager
def whole_or_nothing(path: str | PathLike[str]) -> Iterator[Path]:
    """Yield where to write a file or folder, which then takes the place of `path`.

    The draft is alone in a scratch folder beside `path`, which goes whatever happens.
    """
    target = check_replaceable(path)
    # Not mkdtemp: on Windows its folder admits only the owner, and the result would keep that.
    scratch = target.with_name(f".jmarain-{secrets.token_hex(4)}.partial")
    try:
        scratch.mkdir(parents=True)
    except OSError as error:
        raise JmarainError(
            f"{path} cannot be written: {describe_fault(error)}. "
            "Give a folder that you can write to."
        ) from None
    try:
        draft = scratch / f"draft{target.suffix}"
        yield draft
        _once_free(target, lambda: _put_in_place(draft, target, scratch / "replaced"))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _put_in_place(draft: Path, target: Path, aside: Path) -> None:
    try:
        if draft.is_file():
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
        elif target.is_dir():  # no system renames a folder over a full one
            target.rename(aside)
        draft.replace(target)
    except BaseException:
        if aside.exists() and not target.exists():
            aside.rename(target)
        raise


def _once_free(target: Path, action: Callable[[], None]) -> None:
    for delay in (*HELD_DELAYS, None):
        try:
            action()
            return
        except OSError as error:
            if delay is None or not windows.is_held(error):
                raise JmarainError(
                    f"{target} cannot be replaced: {describe_fault(error)}. "
                    "Close it if Excel or another program has it open, or give another name."
                ) from None
            time.sleep(delay)
