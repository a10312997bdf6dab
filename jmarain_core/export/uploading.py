"""A finished output goes to an object store."""

from pathlib import Path

from jmarain_core.errors import JmarainError, describe_fault
from jmarain_core.language import say
from jmarain_core.locations import filesystem
from jmarain_core.store.schema import METADATA
from jmarain_core.store.storage import Storage

UPLOADING = "jmarain-uploading"  # marks a folder whose upload was cut short


def upload(path: Path, url: str) -> None:
    if path.is_dir():
        _upload_folder(path, Storage(url))
        return
    files, target = filesystem(url)
    try:
        files.put_file(str(path), target)
    except Exception as error:  # object store drivers raise their own types
        raise JmarainError(
            say(
                "{url} cannot be written: {cause}. Check the bucket and your access to it.",
                url=url,
                cause=describe_fault(error),
            )
        ) from error


def _upload_folder(folder: Path, storage: Storage) -> None:
    # Object stores cannot rename. Without its root document a Zarr group cannot be opened, so
    # that goes first and comes back last.
    keys = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    storage.write(UPLOADING, b"")
    storage.remove(METADATA)
    storage.map(lambda key: storage.write(key, (folder / key).read_bytes()), keys - {METADATA})
    storage.map(storage.remove, set(storage.keys("")) - keys - {UPLOADING})
    if METADATA in keys:
        storage.write(METADATA, (folder / METADATA).read_bytes())
    storage.remove(UPLOADING)
