"""The commands and the rule of docs/live-store.md, run as they are written there."""

import json
import re
import shlex
import shutil
from pathlib import Path

import boto3
import pytest

from tests.support.processes import background, finish, free_port, is_listening, wait_until
from tests.support.stores import (
    HALF_HOUR,
    T0,
    WEEK,
    as_lists,
    contents,
    patch_for,
    verify,
    write_store,
)

PAGE = (Path(__file__).parents[2] / "docs/live-store.md").read_text(encoding="utf-8")
needs_rclone = pytest.mark.skipif(not shutil.which("rclone"), reason="needs rclone")
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("s3")]


def commands(start):
    return re.findall(rf"^{start}.*", PAGE, re.MULTILINE)


def test_the_lifecycle_rule_is_accepted_and_spares_current_objects(minio, versioned_bucket):
    rules = json.loads(re.search(r"```json\n(.*?)```", PAGE, re.DOTALL)[1])
    client, name = boto3.client("s3"), versioned_bucket.removeprefix("s3://")
    client.put_bucket_lifecycle_configuration(Bucket=name, LifecycleConfiguration=rules)
    assert client.get_bucket_lifecycle_configuration(Bucket=name)["Rules"] == rules["Rules"]
    assert "Expiration" not in client.put_object(Bucket=name, Key="jma.zarr/zarr.json", Body=b"{}")


@needs_rclone
def test_a_backup_is_refreshed_and_restored(minio, versioned_bucket, tmp_path):
    (settings := tmp_path / "rclone.conf").write_text(
        f"[minio]\ntype = s3\nprovider = Minio\nenv_auth = true\nendpoint = {minio}\n"
    )

    def rclone(line):
        words = shlex.split(line.replace(":rain/", f":{versioned_bucket.removeprefix('s3://')}/"))
        done = finish(*words, "--config", settings, cwd=tmp_path)
        assert done.returncode == 0, done.stderr

    back_up, restore = commands("rclone copy")
    held = {}
    for n, time in enumerate([T0, T0 + HALF_HOUR, T0 - WEEK]):
        write_store(f"{versioned_bucket}/jma.zarr", {time: patch_for(n)})
        held[time] = patch_for(n)
        rclone(back_up)
        assert verify(tmp_path / "backup/jma.zarr")["intact"]
    rclone(restore)
    restored = write_store(f"{versioned_bucket}/restored.zarr", {T0 - HALF_HOUR: patch_for(9)})
    assert contents(restored) == as_lists(held | {T0 - HALF_HOUR: patch_for(9)})
    assert verify(restored)["intact"]


@needs_rclone
def test_a_published_store_is_read_and_follows_an_append(run, tmp_path):
    store, port = write_store(tmp_path / "jma.zarr", {T0: patch_for(1)}), free_port()
    (line,) = commands("rclone serve")
    words = shlex.split(line.replace("/srv/rain", ".").replace("8080", str(port)))
    url = f"http://127.0.0.1:{port}/jma.zarr"
    with background(*words, "--config", "", cwd=tmp_path):
        wait_until(lambda: is_listening(port))
        assert contents(url) == as_lists({T0: patch_for(1)})
        write_store(store, {T0 + WEEK: patch_for(2)})
        assert contents(url) == as_lists({T0: patch_for(1), T0 + WEEK: patch_for(2)})
        assert json.loads(run("status", url, "--json").stdout)["ingested"] == 2
        report = verify(url)
    assert (report["intact"], report["chunks"], "not_checked" in report) == (True, 4, False)
