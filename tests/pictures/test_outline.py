import json

import numpy as np
import pytest
from matplotlib.path import Path

from jmarain_core.pictures.outline import OUTLINE, shores
from tools.make_outline import outline

PLACES = {
    "Mount Fuji": (138.73, 35.36, True),
    "Sapporo": (141.35, 43.06, True),
    "Yakushima": (130.50, 30.34, True),
    "Ishigaki": (124.18, 24.41, True),
    "Seoul": (126.98, 37.57, True),
    "Taipei": (121.56, 25.03, True),
    "Tokyo Bay": (139.85, 35.50, False),
    "Osaka Bay": (135.20, 34.52, False),
    "Tsugaru Strait": (140.70, 41.55, False),
}


@pytest.mark.parametrize("reach", [0.01, 0.7, 20])
@pytest.mark.parametrize("place", PLACES)
def test_land_and_sea_are_where_they_should_be_in_any_box(place, reach):
    lon, lat, on_land = PLACES[place]
    rings = shores((lon - reach, lat - reach, lon + reach, lat + reach))
    assert any(Path(ring).contains_point((lon, lat)) for ring in rings) == on_land


def test_it_is_small_and_credited():
    assert OUTLINE.stat().st_size < 200_000
    assert "Natural Earth" in json.loads(OUTLINE.read_bytes())["credit"]


def test_the_script_joins_arcs_and_keeps_only_land_near_japan():
    arcs = [
        [[1350, 350], [10, 0], [0, 10]],
        [[1350, 350], [0, 10], [10, 0]],
        [[0, 500], [10, 0], [0, 10], [-10, -10]],
    ]
    topology = {
        "transform": {"scale": [0.1, 0.1], "translate": [0, 0]},
        "arcs": arcs,
        "objects": {"land": {"geometries": [{"arcs": [[[0, ~1]], [[2]]]}]}},
    }
    (moves,) = outline(topology)
    corners = np.cumsum(np.reshape(moves, (-1, 2)), axis=0) / 1000
    assert sorted(corners.tolist()) == [[135, 35], [135, 36], [136, 35], [136, 36]]
