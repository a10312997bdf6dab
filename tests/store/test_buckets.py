"""Each kind of bucket, and the requests that a store in one costs."""

import json
from collections import Counter

import boto3
import fsspec
import pytest
from dask.base import tokenize

from benchmarks.relay import counting_s3
from benchmarks.requests_made import national_file, upload, write_weeks
from jmarain_core import StoreError, open_store
from jmarain_core.errors import SourceError
from jmarain_core.store import backends, reader
from jmarain_core.store.marks import week_marks
from jmarain_core.store.state import read_axis
from jmarain_core.store.storage import Storage
from tests.support.archives import zipped
from tests.support.sources import found
from tests.support.stores import (
    HALF_HOUR,
    T0,
    WEEK,
    as_lists,
    contents,
    ingest,
    message,
    patch_for,
    standard_name,
    verify,
    write_files,
    write_store,
)

pytestmark = pytest.mark.xdist_group("s3")


def versions_in(bucket):
    pages = boto3.client("s3").get_paginator("list_object_versions")
    listed = pages.paginate(Bucket=bucket.removeprefix("s3://")).search("Versions[]")
    return {(v["Key"], v["VersionId"]) for v in listed if v and v["VersionId"] != "null"}


@pytest.mark.slow
def test_every_kind_of_bucket_takes_every_kind_of_change(any_bucket, tmp_path):
    store, held = f"{any_bucket}/雨 量/rain.zarr", {T0: patch_for(0)}
    write_store(store, held)
    versions = versions_in(any_bucket)
    assert bool(versions) == any_bucket.startswith(("s3://versioned", "s3://locked"))
    for n, time in enumerate([T0 + HALF_HOUR, T0 - WEEK, T0], 1):  # append, move and replace
        ingest(write_files(tmp_path, {time: patch_for(n)}), store, replace=True)
        held[time] = patch_for(n)
    assert contents(store) == as_lists(held)
    assert verify(store, [tmp_path])["matching"] == 3
    assert versions <= versions_in(any_bucket)
    assert Storage(store).children("_jmarain") == ["change.json", "slabs", "zarr.json"]


@pytest.mark.slow
def test_what_a_bucket_remembers_of_deleted_keys_costs_nothing(s3_server, versioned_bucket):
    store, counts = f"{versioned_bucket}/rain.zarr", []
    write_store(store, {T0: [[1]]})
    for n in (1, 2):
        with counting_s3(s3_server) as requests:
            write_store(store, {T0 + n * HALF_HOUR: [[n]]})
        counts.append(len(requests))
    assert counts[0] == counts[1]

    Storage(store).remove_tree("")
    with pytest.raises(SourceError, match="no such file or folder"):
        found(store)
    assert contents(write_store(store, {T0: [[7]]}), (1, 1)) == {T0: [[7]]}


def test_a_listing_of_many_pages_is_whole(s3_bucket, monkeypatch):
    keys = ["a", "a.b/1", *(f"b/{n}" for n in range(7)), "b/雨", "b0", "c/d/e", "雨/1"]
    storage = Storage(f"{s3_bucket}/top")
    storage.map(lambda key: storage.write(key, b"x"), keys)
    monkeypatch.setattr(backends, "_S3_PAGE", 2)
    assert storage.keys("") == sorted(keys)
    assert storage.children() == ["a", "a.b", "b", "b0", "c", "雨"]
    storage.remove_tree("b")
    assert storage.keys("") == sorted(key for key in keys if key[:2] != "b/")


@pytest.mark.parametrize("place", ["s3", "memory"])
@pytest.mark.parametrize(
    "name",
    [
        "v[1].zarr",
        pytest.param("v?.zarr", marks=pytest.mark.slow),
        pytest.param("v*.zarr", marks=pytest.mark.slow),
    ],
)
def test_a_stores_name_is_never_a_pattern(request, tmp_path, place, name):
    top = request.getfixturevalue("s3_bucket") if place == "s3" else f"memory://{tmp_path.name}"
    named, other = Storage(f"{top}/{name}"), Storage(f"{top}/v1.zarr")
    for storage in (named, other):
        storage.write("_jmarain/staging/old/9/8", b"staged")
    write_store(named.location, {T0: [[5]]})
    assert float(open_store(named.location).precipitation[-1, 1598, 1300]) == 0.5
    assert (named.keys("_jmarain/staging"), other.keys("")) == ([], ["_jmarain/staging/old/9/8"])


@pytest.mark.parametrize("place", ["s3", "folder"])
def test_a_source_that_is_there_by_its_name_is_not_a_pattern(request, tmp_path, place):
    top = request.getfixturevalue("s3_bucket") if place == "s3" else tmp_path.as_posix()
    folders = ["v1", "v[1]", "v2"] + ["v*"] * (place == "s3")
    times = {folder: T0 + n * HALF_HOUR for n, folder in enumerate(folders)}
    for folder, time in times.items():
        Storage(f"{top}/{folder}").write(standard_name(time), message(time, [[1]]))
    Storage(f"{top}/v1").write("only.grib2", message(T0, [[1]]))
    for folder in folders[1:]:
        for source in (folder, f"{folder}/*.bin"):
            assert list(found(f"{top}/{source}")[0]) == [standard_name(times[folder])]
    assert list(found(f"{top}/v[2-9]/*.bin")[0]) == [standard_name(times["v2"])]
    with pytest.raises(SourceError, match="no such file"):
        found(f"{top}/v[1]/*.grib2")


def test_an_object_is_read_with_one_request(s3_server, s3_bucket, tmp_path):
    (file,) = write_files(tmp_path, {T0: patch_for(1)})
    upload(tmp_path / "DATA", f"{s3_bucket}/disc")
    store = f"{s3_bucket}/rain.zarr"
    ingest(file, store)
    with counting_s3(s3_server) as requests:
        assert verify(store, [f"{s3_bucket}/disc"])["matching"] == 1
    reads = Counter(r for r in requests if "/c/" in r[1].partition("?")[0] or ".bin" in r[1])
    assert len(reads) > 10
    assert {(method, count) for (method, _), count in reads.items()} == {("GET", 1)}


def test_a_file_that_is_looked_into_takes_one_request_too(run, s3_server, s3_bucket):
    folder = Storage(f"{s3_bucket}/disc")
    for name, data in {"a.grib2": message(T0, [[1]]), "empty.grib2": b""}.items():
        folder.write(name, data)
    with counting_s3(s3_server) as requests:
        assert run("inspect", f"{folder.location}/a.grib2").exit_code == 0
    assert [method for method, _ in requests] == ["GET"]
    analyses, (rejection,) = found(folder.location)
    assert (list(analyses), rejection.cause[:17]) == (["a.grib2"], "the file is empty")


@pytest.mark.slow
def test_requests_to_append_one_file(minio, versioned_bucket, tmp_path):
    store = f"{versioned_bucket}/rain.zarr"
    ingest(national_file(tmp_path, T0), store)
    with counting_s3(minio) as requests:
        assert ingest(national_file(tmp_path, T0 + HALF_HOUR), store)["ingested"] == 1
    assert 3 * 128 < len(requests) <= 750


@pytest.mark.parametrize("weeks", [20, pytest.param(451, marks=pytest.mark.slow)])
def test_requests_to_open_a_long_store(s3_server, s3_bucket, tmp_path, store, weeks):
    write_weeks(store, weeks)
    long = tmp_path / f"{'long' * 30}.bin"
    long.write_bytes(message(T0, [[1]]))
    ingest(long, store)
    upload(store, url := f"{s3_bucket}/rain.zarr")
    with counting_s3(s3_server) as requests:
        rain = open_store(url)
    assert 0 < len(requests) <= 30
    assert long.name in rain["source_name"][:336].values


def test_a_name_that_no_disk_can_hold_gets_a_remedy_that_works(s3_bucket, store, monkeypatch):
    monkeypatch.setattr(reader, "_WEEKS_MEASURED", 1)
    archive = store.with_name("a.zip")
    archive.write_bytes(zipped({f"{'a' * 300}.bin": message(T0, [[17]])}))
    ingest(archive, write_store(store, {T0 + WEEK: [[1]]}))
    upload(store, url := f"{s3_bucket}/rain.zarr")
    cell = open_store(url).isel(lat=1598, lon=1300)
    with pytest.raises(StoreError, match=r"has 304 characters.*drop_vars"):
        cell.compute()
    assert cell.drop_vars("source_name").compute()["precipitation"].count() == 2


def test_the_token_changes_with_any_ingest_and_only_then(s3_bucket, store, tmp_path):
    """The bucket is only ever a copy, so nothing can rest on what this release's writer does."""
    url = f"{s3_bucket}/rain.zarr"

    def marks():
        upload(store, url)
        storage = Storage(url)
        return tokenize(open_store(url)["precipitation"]), week_marks(storage, read_axis(storage))

    write_store(store, {T0: [[1]], T0 + WEEK: [[2]]})
    token, weeks = marks()
    assert marks() == (token, weeks)
    (file,) = write_files(tmp_path, {T0: [[3]]})  # whose keys are all of the same sizes
    ingest(file, store, replace=True)
    new_token, new_weeks = marks()
    assert new_token != token
    assert [new_weeks[slab] == mark for slab, mark in weeks.items()] == [False, True]


def test_a_reader_that_may_not_list_still_opens_a_store(minio, s3_bucket, store, monkeypatch):
    write_weeks(store, 10)
    upload(store, url := f"{s3_bucket}/rain.zarr")
    name = s3_bucket.removeprefix("s3://")
    rule = {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject"}
    policy = {"Version": "2012-10-17", "Statement": [rule | {"Resource": f"arn:aws:s3:::{name}/*"}]}
    boto3.client("s3").put_bucket_policy(Bucket=name, Policy=json.dumps(policy))
    monkeypatch.setitem(fsspec.config.conf, "s3", {"anon": True})
    with pytest.raises(StoreError, match="cannot list"):
        Storage(url).children()
    assert int(open_store(url)["status"].sum()) == 10
