"""An S3 server on loopback, and buckets of each kind on it."""

import os
import secrets
import shutil
from contextlib import contextmanager, suppress
from http.client import HTTPConnection

from tests.support.processes import background, is_listening, module, wait_until

KINDS = ("plain", "versioned", "suspended", "locked")


def has_minio():
    return shutil.which("minio") is not None


@contextmanager
def s3_server_on(port, folder):
    """MinIO, or else moto, which is only a mock."""
    if not has_minio():
        with background(*module("moto.server", "-H", "127.0.0.1", "-p", port)):
            wait_until(lambda: is_listening(port))
            yield
        return
    settings = {
        "MINIO_ROOT_USER": os.environ["AWS_ACCESS_KEY_ID"],
        "MINIO_ROOT_PASSWORD": os.environ["AWS_SECRET_ACCESS_KEY"],
        "MINIO_UPDATE": "off",
        "MINIO_BROWSER": "off",
        "MINIO_CALLHOME_ENABLE": "off",
    }
    places = [folder / "data", "--certs-dir", folder / "certs", "--address", f"127.0.0.1:{port}"]
    with background("minio", "server", *places, env=os.environ | settings):
        wait_until(lambda: _is_ready(port))
        yield


def make_bucket(kind="plain"):
    """The URL of a new bucket. A locked one lets nobody delete a version for a day."""
    import boto3

    client, name = boto3.client("s3"), f"{kind}-{secrets.token_hex(4)}"
    client.create_bucket(Bucket=name, ObjectLockEnabledForBucket=kind == "locked")
    for status in {"versioned": ["Enabled"], "suspended": ["Enabled", "Suspended"]}.get(kind, []):
        client.put_bucket_versioning(Bucket=name, VersioningConfiguration={"Status": status})
    if kind == "locked":
        rule = {"DefaultRetention": {"Mode": "COMPLIANCE", "Days": 1}}
        client.put_object_lock_configuration(
            Bucket=name, ObjectLockConfiguration={"ObjectLockEnabled": "Enabled", "Rule": rule}
        )
    return f"s3://{name}"


def _is_ready(port):
    with suppress(OSError):
        connection = HTTPConnection("127.0.0.1", port, timeout=30)
        connection.request("GET", "/minio/health/cluster")
        with connection.getresponse() as reply:
            return reply.status == 200
    return False
