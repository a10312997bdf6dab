"""Output that appears whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from tempfile import mkdtemp

from jmarain_core.errors import JmarainError, UsageError


@contextmanager
def whole_or_nothing(path: str | PathLike[str]) -> Iterator[Path]:
    """Yield where to write a file or folder, which then takes the place of `path`.

    The draft is alone in a scratch folder beside `path`, which goes whatever happens.
    """
    target = Path(os.path.realpath(Path(path).expanduser()))
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise UsageError(f"{path} is a device or pipe. Give the name of a file.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(mkdtemp(prefix=".jmarain-", suffix=".partial", dir=target.parent))
    except OSError as error:
        raise JmarainError(
            f"{path} cannot be written: {error.strerror}. Give a folder that you can write to."
        ) from None
    try:
        draft = scratch / f"draft{target.suffix}"
        yield draft
        _put_in_place(draft, target, scratch / "replaced")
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
    except BaseException as error:
        if aside.exists() and not target.exists():
            aside.rename(target)
        if not isinstance(error, OSError):
            raise
        raise JmarainError(
            f"{target} cannot be replaced: {error.strerror}. "
            "Close it if Excel or another program has it open, or give another name."
        ) from None
