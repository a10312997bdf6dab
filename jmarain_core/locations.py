"""Where sources and stores are: local paths and fsspec URLs."""

import os
import re
from functools import cache
from typing import Any

from jmarain_core.errors import UsageError
from jmarain_core.extras import require

Location = str | os.PathLike[str]

_S3 = ("s3://", "s3a://")
OBJECT_STORES = (*_S3, "gs://", "gcs://", "az://", "abfs://")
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


def filesystem(url: str, *, patient: bool = True) -> tuple[Any, str]:
    """The fsspec file system of a URL, and the path in it.

    The retries of s3fs and botocore multiply, to many minutes. A caller that has its own can ask
    for one that is not `patient`.
    """
    from fsspec.config import conf
    from fsspec.core import url_to_fs

    # A cached listing would hide another writer's lock, or new files.
    options: dict[str, Any] = {"use_listings_cache": False} if url.startswith(OBJECT_STORES) else {}
    if is_s3 := url.startswith(_S3):
        require("s3", f"{url}: S3", "s3fs")
        if not patient:
            own = conf.get("s3", {}).get("config_kwargs", {})
            options["config_kwargs"] = {"retries": {"total_max_attempts": 2}} | own
    try:
        fs, path = url_to_fs(url, **options)
        if is_s3 and _lacks_credentials(fs):
            fs, path = url_to_fs(url, anon=True, **options)  # which a public bucket allows
    except (ImportError, ValueError) as error:
        raise UsageError(f"{url}: {error}. Check the URL, or install fsspec's driver.") from None
    if is_s3 and not patient:
        fs.retries = 1
    return fs, path


@cache  # a search that finds none may take seconds
def _lacks_credentials(s3: Any) -> bool:
    from fsspec.asyn import sync

    if s3.anon or s3.key or "aws_access_key_id" in s3.client_kwargs:
        return False
    try:
        s3.connect()
        return sync(s3.loop, s3.session.get_credentials) is None
    except Exception:  # such as a profile that is not there: the first request will say so
        return False
