import pytest

from tests.support.weather import chunk_reads, rain, store

__all__ = ["chunk_reads", "rain", "store"]


@pytest.fixture
def notes(caplog):
    """What the user has been told so far, as one text."""
    return lambda: "\n".join(each.getMessage() for each in caplog.records if each.name == "jmarain")
