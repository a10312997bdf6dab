import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from tests.support import buckets
from tests.support.processes import (
    background,
    dask_cluster,
    free_port,
    is_listening,
    module,
    wait_until,
)

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--every-call", action="store_true", help="Try faults at every storage call.")


def pytest_configure(config):
    """Keep the tests from the user's own servers, credentials and caches, and off the network."""
    # A shell's background job starts with Ctrl-C ignored, and its children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    home = Path(tempfile.mkdtemp(prefix="jmarain-tests-"))
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    for name in [name for name in os.environ if name.startswith(("AWS_", "JMARAIN_", "PREFECT_"))]:
        del os.environ[name]
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        del os.environ[name]
    (home / "empty").touch()
    os.environ.pop("LC_ALL", None)
    os.environ.update(
        LC_MESSAGES="C",  # English, on a Japanese system too
        JMARAIN_CONFIG=str(home / "empty"),
        JMARAIN_CACHE_DIR=str(home / "cache"),
        PREFECT_HOME=str(home / "prefect"),
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        DO_NOT_TRACK="1",
        AWS_ACCESS_KEY_ID="dummy-key-id",
        AWS_SECRET_ACCESS_KEY="dummy-secret-key",
        AWS_DEFAULT_REGION="us-east-1",
        AWS_EC2_METADATA_DISABLED="true",
        AWS_CONFIG_FILE=str(home / "empty"),
        AWS_SHARED_CREDENTIALS_FILE=str(home / "empty"),
        AWS_ENDPOINT_URL=f"http://127.0.0.1:{free_port()}",
    )


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("needs real JMA files in ../shared/data, which are not in the repository")
    return SHARED


@pytest.fixture(scope="session")
def real_file(shared):
    return next((shared / "data").glob("*20210817090000*"))


@pytest.fixture(scope="session")
def real_store(real_file, tmp_path_factory):
    from tests.support.stores import ingest

    store = tmp_path_factory.mktemp("real") / "rain.zarr"
    ingest(real_file, store)
    return store


@pytest.fixture(scope="session")
def storm_store(tmp_path_factory):
    from tests.support.storm import write_storm

    return write_storm(tmp_path_factory.mktemp("storm") / "storm.zarr")


@pytest.fixture
def store(tmp_path):
    """Where a test's store goes. Nothing is there yet."""
    return tmp_path / "雨量 store.zarr"


@pytest.fixture(scope="session")
def run():
    """Run the command in this process. An error that would be a traceback fails the test."""
    from jmarain_cli.main import cli

    return lambda *words: CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    """The endpoint that AWS_ENDPOINT_URL names, for this process and its children."""
    endpoint = os.environ["AWS_ENDPOINT_URL"]
    with buckets.s3_server_on(int(endpoint.rpartition(":")[2]), tmp_path_factory.mktemp("s3")):
        yield endpoint


@pytest.fixture(scope="session")
def minio(request):
    """As `s3_server`, for what a mock cannot show."""
    if not buckets.has_minio():
        pytest.skip("needs MinIO: install minio-server from conda-forge")
    return request.getfixturevalue("s3_server")


@pytest.fixture
def s3_bucket(s3_server):
    return buckets.make_bucket()


@pytest.fixture
def versioned_bucket(s3_server):
    return buckets.make_bucket("versioned")


@pytest.fixture(params=buckets.KINDS)
def any_bucket(request):
    request.getfixturevalue("s3_server" if request.param == "plain" else "minio")
    return buckets.make_bucket(request.param)


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("cluster"), workers=2) as address:
        yield address


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    port = free_port()
    own = {
        "PREFECT_HOME": str(tmp_path_factory.mktemp("prefect")),
        "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2",
    }
    start = module("prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui")
    with background(*start, env=os.environ | own):
        import httpx

        def is_healthy():
            return is_listening(port) and httpx.get(f"{url}/health").is_success

        url = f"http://127.0.0.1:{port}/api"
        wait_until(is_healthy)
        yield url
