import pytest

from jmarain_core.sources import outages


@pytest.fixture(autouse=True)
def _retries_without_waiting(monkeypatch):
    monkeypatch.setattr(outages, "RETRY_DELAYS", (0,) * len(outages.RETRY_DELAYS))
