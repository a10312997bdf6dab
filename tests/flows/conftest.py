import pytest

from tests.support.prefect_server import Server


@pytest.fixture(scope="module")
def server(prefect_api):
    yield (server := Server(prefect_api))
    server.clear()


@pytest.fixture
def calling(server):
    """Let this process call flows, as a user's program would."""
    from prefect.settings import PREFECT_API_URL, PREFECT_LOGGING_TO_API_ENABLED, temporary_settings

    with temporary_settings({PREFECT_API_URL: server.url, PREFECT_LOGGING_TO_API_ENABLED: False}):
        yield
