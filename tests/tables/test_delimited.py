"""Cells of several lines, and stray quotes that look like them."""

import pytest

from jmarain_core.tables.delimited import count_lines, csv_rows


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ('"a,b\nc,d",35,139', ["a,b\nc,d", "35", "139"]),
        ('"a,b\nc,d",53394547', ["a,b\nc,d", "53394547"]),
        ('A,"a,b\nc,d",53394547', ["A", "a,b\nc,d", "53394547"]),
        ('A,35,139,"1,2,3\n4,5,6"', ["A", "35", "139", "1,2,3\n4,5,6"]),
        ('"a\n# ""b""",35,139', ['a\n# "b"', "35", "139"]),
    ],
)
def test_a_quoted_cell_of_two_lines(text, cells):
    assert list(csv_rows("a", f"{text}\nB\n", ",")) == [(1, cells, None), (3, ["B"], None)]
    assert list(csv_rows("a", text, ",")) == [(1, cells, None)]


@pytest.mark.parametrize(
    "text",
    [
        '"A,35,139\nB,36,140\n',
        'A,35,139,"\nB\n',
        '"A,35,139\n"B",36,140\nC,37,141\n',
        '"A,35,139\nB",36,140\nC,37,141\n',
        'A,35,139,"\nB,36,140,"\nC,37,141,\n',  # ditto marks
        'A,35,139,"\nB,36,140,\nC,37,141,"\n',
    ],
)
def test_a_stray_quote_never_swallows_a_row_in_silence(text):
    assert "never closed" in next(csv_rows("a", text, ",")).fault


@pytest.mark.parametrize("tail", ["", "\n", "\n,,\n" * 50_000], ids=len)
def test_blank_rows_at_the_end_are_not_counted(tail):
    assert count_lines("a,b\n\n" + "1,2\n" * 30_000 + "3,4" + tail) == 30_003
