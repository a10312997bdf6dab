"""Where sources and stores are: local paths and fsspec URLs."""

import os
import re
from typing import Any

from jmarain_core.errors import UsageError
from jmarain_core.extras import require

Location = str | os.PathLike[str]

_URL = re.compile(r"[A-Za-z][\w+.-]+(://|::)")
_SECRET = re.compile(
    r"(?<=://)[^/@]*:[^@]*(?=@)|(?<=[?&])[\w-]*(sig|token|key|secret|credential|password)[\w-]*=.*",
    re.IGNORECASE,
)


def is_url(location: str) -> bool:
    return _URL.match(location) is not None


def resolve(location: Location) -> str:
    """A form that means the same in any working folder: an absolute path, or a URL."""
    text = os.fspath(location)
    if not text:
        raise UsageError("A path is empty. Give a folder, a file or a URL.")
    if text.startswith("file://"):
        return os.path.abspath(filesystem(text)[1])
    if not is_url(text):
        return os.path.abspath(os.path.expanduser(text))
    if _SECRET.search(text):
        raise UsageError(
            f"{_SECRET.sub('***', text)}: a URL must not hold credentials, since URLs are logged. "
            "Put them in the usual place, such as AWS_* variables or fsspec's configuration."
        )
    return text


def filesystem(url: str) -> tuple[Any, str]:
    """The fsspec file system of a URL, and the path in it."""
    from fsspec.core import url_to_fs

    if url.startswith(("s3://", "s3a://")):
        require("s3", f"{url}: S3", "s3fs")
    try:
        # A cached listing would hide another writer's lock, or new files.
        options = {"use_listings_cache": False} if url.startswith(_LISTING_CACHES) else {}
        fs, path = url_to_fs(url, **options)
    except (ImportError, ValueError) as error:
        raise UsageError(f"{url}: {error}. Check the URL, or install fsspec's driver.") from None
    return fs, path


_LISTING_CACHES = ("s3://", "s3a://", "gs://", "gcs://", "az://", "abfs://")


def describe_fault(error: BaseException) -> str:
    """An I/O error's cause, without the path that the caller names anyway."""
    return str(getattr(error, "strerror", None) or error).rstrip(".") or type(error).__name__
