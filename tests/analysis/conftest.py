import pytest

from jmarain_core import open_store
from tests.support.weather import chunk_reads, store

__all__ = ["chunk_reads", "store"]


@pytest.fixture
def rain(store):
    return open_store(store)
