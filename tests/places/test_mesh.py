import re
from fractions import Fraction

import pytest

from jmarain_core.errors import UsageError
from jmarain_core.places.mesh import cell_at, cell_of_mesh, centre_of, mesh_code, parse_bbox


def code_by_the_standard(lat, lon):
    """JIS X 0410 in minutes and seconds, with fractions."""
    pp, minutes = divmod(lat * 60, 40)
    q, minutes = divmod(minutes, 5)
    uu, degrees = divmod(lon - 100, 1)
    v, east = divmod(degrees * 60, Fraction(15, 2))
    return f"{pp}{uu}{q}{v}{minutes * 60 // 30}{east * 60 // 45}"


def test_known_places():
    assert cell_at(35.70078, 139.71475) == cell_of_mesh(53394547) == (1475, 1737)
    assert mesh_code(2432, 752) == "41274372"


def test_every_south_and_west_edge_belongs_to_its_cell():
    for row in range(3360):
        col = row % 2560
        lat, lon = 48 - Fraction(row + 1, 120), 118 + Fraction(col, 80)
        assert cell_at(float(lat), float(lon)) == (row, col)
        assert cell_at(48 - (row + 1) / 120, 118 + col / 80) == (row, col)
        assert cell_at(float(f"{float(lat):.15g}"), float(lon)) == (row, col)  # as Excel keeps it
        assert cell_at(*centre_of(row, col)) == (row, col)
        assert mesh_code(row, col) == code_by_the_standard(lat, lon)
        assert cell_of_mesh(mesh_code(row, col)) == (row, col)


def test_a_centimetre_beyond_an_edge_is_the_next_cell():
    assert cell_at(35.7, 139.7) == (1475, 1736)
    assert cell_at(35.7 - 1e-7, 139.7 - 1e-7) == (1476, 1735)


@pytest.mark.parametrize("typed", ["５３３９４５４７", "5339-45-47", " 5339 4547 "])
def test_codes_as_typed(typed):
    assert cell_of_mesh(typed) == (1475, 1737)


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (cell_of_mesh, ["513583"], "eight digits"),
        (cell_of_mesh, ["51358300"], "from 0 to 7"),
        (cell_of_mesh, ["533945471"], "The cell that holds it is 53394547"),
        (cell_of_mesh, ["72394547"], "from 30 to 71"),
        (cell_at, [139.7, 35.7], "Give latitude 35.7 and longitude 139.7"),
        (cell_at, [48, 139], "20 to 48 N"),
        (cell_at, [35, 150], "118 to 150 E"),
        (cell_at, [float("nan"), 139], "outside the grid"),
        (mesh_code, [-1, 0], "outside the grid"),
        (parse_bbox, ["35,139,36,140"], "139,35,140,36"),
        (parse_bbox, ["139,140,35,36"], "139,35,140,36"),
        (parse_bbox, ["140,35,139,36"], "139,35,140,36"),
        (parse_bbox, ["0,0,1,1"], "no part of the grid"),
        (parse_bbox, ["139,35,140"], "is not a box"),
        (parse_bbox, ["139,35,inf,nan"], "is not a box"),
    ],
)
def test_mistakes_get_what_would_work(call, arguments, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        call(*arguments)


def test_a_box_takes_the_cells_it_overlaps():
    assert parse_bbox("139,35,140.5,36") == (range(1440, 1560), range(1680, 1800))
    assert parse_bbox([139.001, 35.001, 139.002, 35.002]) == (range(1559, 1560), range(1680, 1681))
    assert parse_bbox("１００，０，１８０，９０") == (range(3360), range(2560))
