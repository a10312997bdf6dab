import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from jmarain_core.pictures import fonts


@pytest.fixture
def ax():
    figure = Figure(figsize=(6, 6), dpi=100, layout="constrained")
    FigureCanvasAgg(figure)
    return figure.subplots()


@pytest.fixture
def no_japanese_font(monkeypatch):
    monkeypatch.setattr(fonts, "_japanese_family", list)
