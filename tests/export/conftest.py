import pytest

from jmarain_core.export import pieces
from tests.support.weather import store

__all__ = ["store"]


@pytest.fixture
def small_pieces(monkeypatch):
    """Cut even a tiny result along every dimension."""
    monkeypatch.setattr(pieces, "PIECE_BYTES", 200)
