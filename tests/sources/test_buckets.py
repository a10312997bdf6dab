"""Buckets that fail, and buckets that ask for no credentials."""

import json
import os
from itertools import count

import fsspec
import pytest

from jmarain_core.errors import SourceError
from tests.support.archives import tarred
from tests.support.buckets import has_minio
from tests.support.processes import JMARAIN, finish
from tests.support.sources import found
from tests.support.stores import T0, contents, message, standard_name, write_store
from tests.support.web import Reply, cut, reset, serving

NAME, DATA = standard_name(T0), message(T0, [[17]])
OBJECTS = {f"bucket/{NAME}": DATA, "bucket/a.tar": tarred({"filler": bytes(99), NAME: DATA})}


@pytest.fixture
def endpoint(monkeypatch):
    """A web server passes for S3 as long as nothing is listed."""
    with serving(OBJECTS) as site:
        once = {"retries": {"total_max_attempts": 1}}
        options = {"endpoint_url": site.url, "config_kwargs": once}
        monkeypatch.setitem(fsspec.config.conf, "s3", options)
        yield site


def denied(reply):
    body = b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"
    return Reply(403, body, {"Content-Length": len(body)})


@pytest.mark.parametrize("key", OBJECTS)
def test_a_bucket_that_begins_to_refuse_is_waited_for_and_blames_no_file(endpoint, key):
    whole = found(f"s3://{key}")
    assert (list(whole[0]), whole[1]) == ([NAME], [])
    for first in range(1, len(endpoint.requests)):
        turns = count()
        endpoint.tamper = lambda _, reply: first <= next(turns) < first + 3 and denied(reply)  # noqa: B023
        assert found(f"s3://{key}") == whole
        turns = count()
        endpoint.tamper = lambda _, reply: first <= next(turns) and denied(reply)  # noqa: B023
        with pytest.raises(SourceError, match=f"s3://{key}: cannot be read: .* your credentials"):
            found(f"s3://{key}")


def test_a_bucket_that_ignores_range_gives_no_other_members_bytes(endpoint):
    endpoint.ranges = False
    with pytest.raises(SourceError, match="bytes for a range of"):
        found("s3://bucket/a.tar")


@pytest.mark.parametrize("fault", [reset, cut])
def test_inspect_names_the_url_when_the_connection_drops(run, endpoint, fault):
    endpoint.tamper = lambda _, reply: fault(reply)
    result = run("inspect", f"s3://bucket/{NAME}")
    (line,) = result.stderr.splitlines()
    assert result.exit_code == 1
    assert line.startswith(f"Error: s3://bucket/{NAME}: cannot be read")


@pytest.mark.slow
@pytest.mark.xdist_group("s3")
def test_a_public_bucket_is_a_source_and_a_store_with_no_credentials(s3_bucket, store):
    import boto3

    name = s3_bucket.removeprefix("s3://")
    boto3.client("s3").put_object(Bucket=name, Key=f"disc/{NAME}", Body=DATA)
    write_store(f"{s3_bucket}/rain.zarr", {T0: [[17]]})
    actions = ["s3:GetObject", "s3:ListBucket"]
    actions += [] if has_minio() else ["s3:HeadObject"]  # moto's invention
    rule = {"Effect": "Allow", "Principal": "*", "Action": actions}
    rule["Resource"] = [f"arn:aws:s3:::{name}", f"arn:aws:s3:::{name}/*"]
    policy = json.dumps({"Version": "2012-10-17", "Statement": [rule]})
    boto3.client("s3").put_bucket_policy(Bucket=name, Policy=policy)

    env = {key: value for key, value in os.environ.items() if "ACCESS_KEY" not in key}
    assert env["AWS_EC2_METADATA_DISABLED"] == "true"
    done = finish(*JMARAIN, "ingest", f"{s3_bucket}/disc", "--store", store, "--direct", env=env)
    assert done.returncode == 0, done.stderr
    assert contents(store, (1, 1)) == {T0: [[17]]}
    place = ["--lat", 34.679, "--lon", 134.256]
    done = finish(*JMARAIN, "point", f"{s3_bucket}/rain.zarr", *place, env=env)
    assert (done.returncode, ",1.7" in done.stdout) == (0, True), done.stdout + done.stderr


def test_requests_go_unsigned_when_there_are_no_credentials(endpoint, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    assert list(found(f"s3://bucket/{NAME}")[0]) == [NAME]
    assert "Authorization" not in endpoint.last_headers
