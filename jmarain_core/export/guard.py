"""What an output may replace: the file that was named or what jmarain wrote, never an input, and
nothing in a store."""

import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from jmarain_core import windows
from jmarain_core.errors import JmarainError, UsageError, describe_fault
from jmarain_core.language import say
from jmarain_core.locations import Location, filesystem, is_url, resolve
from jmarain_core.store.schema import STATE_KEY

INPUTS = "jmarain_inputs"  # in a result's `encoding`: the files that its question read
_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")
_STREAMS = ("/dev/std", "/dev/fd/", "/proc/")
_MOST_SIDECAR_BYTES = 2**20
_UNSPECIFIED_FAULTS = (Exception,)  # object store drivers raise their own types


def check_output(
    path: Location, inputs: Iterable[object] = (), *, folder: bool = False, refusal: str = ""
) -> str:
    """Refuse what may not be written, before the work, and return where the output really goes.

    Those of `inputs` that are no paths are passed over. A caller that allows a `folder` must see
    for itself that all in it is jmarain's. `refusal` is its own wording for an input.
    """
    location = resolve(path)
    given = [os.fspath(each) for each in inputs if isinstance(each, str | os.PathLike) and each]
    if is_url(location):
        target = location.rstrip("/")
        lost = (each for each in given if f"{each.rstrip('/')}/".startswith(f"{target}/"))
        store = _remote_store_around(target)
    else:
        windows.check_name(location)
        target = os.path.realpath(location)
        lost = (each for each in given if not _is_remote(each) and _would_lose(Path(target), each))
        parents = (*Path(target).parents, *Path(location).parents)
        store = next((str(up) for up in parents if os.path.exists(up / STATE_KEY)), None)
    if store:
        raise UsageError(
            say(
                "{path} is inside the store {store}. Write it somewhere else.",
                path=location,
                store=store,
            )
        )
    if source := next(lost, None):
        raise UsageError(
            refusal
            or say(
                "{path} is an input, or holds or belongs to one ({source}). Give the output "
                "another name.",
                path=os.fspath(path),
                source=source,
            )
        )
    if not is_url(target):
        _check_kind(location, Path(target), folder)
    return target


def is_strangers(sidecar: Location, ours: re.Pattern[bytes]) -> bool:
    """Whether something that jmarain did not write has the name of a small file of its own."""
    location = resolve(sidecar)
    if not is_url(location):
        if not os.path.isfile(location):
            return os.path.lexists(location)
        with suppress(OSError), open(location, "rb") as file:
            return not ours.fullmatch(file.read(_MOST_SIDECAR_BYTES))
        return True
    files, key = filesystem(location, patient=False)
    with suppress(*_UNSPECIFIED_FAULTS):  # such as leave to write, but not to read
        return not ours.fullmatch(files.cat_file(key, start=0, end=_MOST_SIDECAR_BYTES))
    return False


def check_sidecar(sidecar: Location, ours: re.Pattern[bytes]) -> None:
    if is_strangers(sidecar, ours):
        raise UsageError(
            say(
                "{path} would be replaced too, and jmarain did not write it. Move it, or give "
                "the output another name.",
                path=sidecar,
            )
        )


def once_free(target: Path, action: Callable[[], Any]) -> None:
    """Do something to a file that a virus scanner may hold for a moment."""
    try:
        windows.once_released(action)
    except OSError as error:
        raise JmarainError(
            say(
                "{path} cannot be replaced: {cause}. Close it if Excel or another program has it "
                "open, or give another name.",
                path=target,
                cause=describe_fault(error),
            )
        ) from None


def cannot_write(path: Location, error: OSError) -> JmarainError:
    return JmarainError(
        say(
            "{path} cannot be written: {cause}. Give a folder that you can write to.",
            path=path,
            cause=describe_fault(error),
        )
    )


def _check_kind(location: str, target: Path, folder: bool) -> None:
    try:
        found = os.stat(location)
    except FileNotFoundError:
        return
    except OSError as error:
        raise cannot_write(location, error) from None
    if stat.S_ISDIR(found.st_mode):
        if not folder:
            raise UsageError(
                say("{path} is a folder, and is left as it is. Give another name.", path=location)
            )
    # After `>> log`, /dev/stdout leads to a file that was never named.
    elif not stat.S_ISREG(found.st_mode) or (found.st_size and location.startswith(_STREAMS)):
        raise UsageError(say("{path} is a device or pipe. Give the name of a file.", path=location))
    elif windows.IS_WINDOWS:
        once_free(target, lambda: target.open("rb+").close())


def _is_remote(location: str) -> bool:
    return is_url(location) and not location.startswith("file://")


def _would_lose(target: Path, source: str) -> bool:
    # Readers differ on `~` and on `link/..`, so each reading of the name counts.
    for name in {source, resolve(source)}:
        real = Path(os.path.realpath(name))
        holders = (*real.parents, *Path(os.path.abspath(name)).parents)
        if any(_same(target, each) for each in (real, *holders, *_companions(Path(name)))):
            return True
        is_zarr = any(os.path.exists(real / root) for root in ("zarr.json", ".zgroup"))
        if is_zarr and any(_same(real, up) for up in target.parents):
            return True
    return False


def _companions(source: Path) -> Iterator[Path]:
    """The other files of a Shapefile, or of a folder of them."""
    with suppress(OSError):
        if source.is_dir():
            yield from (each for each in source.iterdir() if each.suffix.lower() in _SHAPEFILE)
        elif source.suffix.lower() in _SHAPEFILE:
            for ending in _SHAPEFILE:
                yield from (source.with_suffix(ending), source.with_suffix(ending.upper()))


def _same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        return False


def _remote_store_around(url: str) -> str | None:
    files, key = filesystem(url, patient=False)
    with suppress(*_UNSPECIFIED_FAULTS):  # writing will meet the same fault, and word it
        for up in range(1, key.strip("/").count("/") + 1):
            if files.exists(f"{key.rsplit('/', up)[0]}/{STATE_KEY}"):
                return url.rsplit("/", up)[0]
    return None
