"""Where sources and stores are: local paths and fsspec URLs."""

import os
import re
from functools import cache
from typing import Any

from jmarain_core.errors import UsageError
from jmarain_core.extras import require
from jmarain_core.language import say
from jmarain_core.web_client import open_session

Location = str | os.PathLike[str]

S3 = ("s3://", "s3a://")
WEB = ("http://", "https://")
OBJECT_STORES = (*S3, "gs://", "gcs://", "az://", "abfs://")
_URL = re.compile(r"[A-Za-z][\w+.-]+(://|::)")
_LINK = re.compile(r"(::(?=\w+://))")  # fsspec chains URLs, as in zip://a.bin::s3://b/c.zip
_PASSWORD = re.compile(r"(?<=://)(?!\[)(?P<user>[^/:]*):(?P<password>.*)(?=@)")
_PORT_AND_PATH = re.compile(r"(\d{1,5})[/?]")
_LOCAL = r"\d+(\.\d+){3}|localhost"
_SURE_HOST = re.compile(rf"{_LOCAL}|.*@.*")
_FILE_ENDING = r"(bin|dat|gri?b2?|zarr|nc4?|iso|zip|tar|t?gz|bz2|xz|csv|xlsx|(geo)?json|gpkg|shp)\b"
_HOST_AFTER_AT = re.compile(
    rf"@(\[|({_LOCAL}|[\w.-]+:\d+|[\w.-]+\.(?!{_FILE_ENDING})[a-z]+)(?![^/?:]))", re.IGNORECASE
)
_SIGNATURE = re.compile(
    r"(?<=[?&])[\w-]*(sig|token|key|secret|credential|password)[\w-]*=.*", re.IGNORECASE
)


def is_url(location: str) -> bool:
    return _URL.match(location) is not None


def resolve(location: Location) -> str:
    """A form that means the same in any working folder: an absolute path, or a URL."""
    text = os.fspath(location)
    if not text:
        raise UsageError(say("A path is empty. Give a folder, a file or a URL."))
    if text.startswith("file://"):
        return os.path.abspath(filesystem(text)[1])
    if not is_url(text):
        return os.path.abspath(os.path.expanduser(text))
    shown = "".join(_PASSWORD.sub(_hidden, link) for link in _LINK.split(text))
    if (shown := _SIGNATURE.sub("***", shown)) != text:
        raise UsageError(
            say(
                "{url}: a URL must not hold credentials, since URLs are logged. Put them in the "
                "usual place, such as AWS_* variables or fsspec's configuration.",
                url=shown,
            )
        )
    return text


def _hidden(found: re.Match[str]) -> str:
    """Stars for `user:12/34@host`, but not for the port and path of `host:8000/rain@2014`."""
    user, rest = found["user"], found.string[found.start("password") :]
    port = _PORT_AND_PATH.match(rest)
    if not port or int(port[1]) > 65535 or found.string.startswith(OBJECT_STORES):
        return "***"
    if _SURE_HOST.fullmatch(user):
        return found[0]
    # A name with a dot may be a host's or a person's, so what follows each @ decides first.
    is_secret = _HOST_AFTER_AT.search(rest) or ("." not in user and re.search(r"@\D", rest))
    return "***" if is_secret else found[0]


def filesystem(url: str, *, patient: bool = True) -> tuple[Any, str]:
    """The fsspec file system of a URL, and the path in it.

    The retries of s3fs and botocore multiply, to many minutes. A caller that has its own can ask
    for one that is not `patient`, which also reads an object with one request.
    """
    from fsspec.config import conf
    from fsspec.core import url_to_fs

    # A cached listing would hide another writer's lock, or new files.
    options: dict[str, Any] = {"use_listings_cache": False} if url.startswith(OBJECT_STORES) else {}
    if (last := url.rpartition("::")[2] if "::http" in url else url).startswith(WEB):
        options[last.partition(":")[0]] = {"get_client": open_session}
    if is_s3 := url.startswith(S3):
        require("s3", f"{url}: S3", "s3fs")
        if not patient:
            options["max_concurrency"] = 1  # or s3fs asks each object's size first
            own = conf.get("s3", {}).get("config_kwargs", {})
            options["config_kwargs"] = {"retries": {"total_max_attempts": 2}} | own
    try:
        fs, path = url_to_fs(url, **options)
        if is_s3 and _lacks_credentials(fs):
            fs, path = url_to_fs(url, anon=True, **options)  # which a public bucket allows
    except (ImportError, ValueError) as error:
        raise UsageError(
            say("{url}: {error}. Check the URL, or install fsspec's driver.", url=url, error=error)
        ) from None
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
