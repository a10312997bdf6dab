"""The rows of a CSV file, and the quotes in it that swallow other rows."""

import csv
import re
from collections.abc import Iterator

from jmarain_core.errors import UsageError
from jmarain_core.language import say
from jmarain_core.tables.rows import Row

_MOST_FIELDS = 2**17
_BLANKS, _BLOCK = ',;|，、"\t\n ', 2**16


def csv_rows(name: str, text: str, delimiter: str) -> Iterator[Row]:
    taken: list[str] = []  # the lines of one row, and "" for the end of the file

    def lines() -> Iterator[str]:
        for match in re.finditer(r".*\n|.+", text):
            line = match[0]
            if not taken and line.startswith("# "):  # a quote in a comment opens nothing
                line = line.replace('"', "")
            taken.append(line)
            yield line
        taken.append("")

    number = 1
    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(cells) > _MOST_FIELDS:
                raise csv.Error(say("there are over {count:,} fields", count=_MOST_FIELDS))
            fault = None
            if any(taken[1:]) and _swallows_rows(taken, cells, delimiter):
                fault = say("A quote on it is never closed. Close or remove it.")
            yield Row(number, list(map(str.strip, cells)), fault)
            number += len(taken)
            taken.clear()
    except csv.Error as error:
        raise UsageError(
            say(
                "{name}, line {line}: {error}. Check its quotes and line ends.",
                name=name,
                line=number,
                error=error,
            )
        ) from None


def count_lines(text: str) -> int:
    """Up to the last that holds anything. Excel saves formatted rows as lines of commas."""
    end = len(text)
    while end > 0 and not text[max(end - _BLOCK, 0) : end].strip(_BLANKS):
        end -= _BLOCK
    start = max(end - _BLOCK, 0)
    return text.count("\n", 0, start) + text[start : max(end, 0)].rstrip(_BLANKS).count("\n") + 1


def _swallows_rows(lines: list[str], cells: list[str], delimiter: str) -> bool:
    """Whether lines that were read as one row are several, run together by a stray quote."""
    if not lines[-1]:
        return True
    long = [cell for cell in cells if "\n" in cell and cell.count(delimiter) >= len(cells) - 1]
    if not long:
        return False
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:  # the quote that closed the cell was meant to open another
        return True
    # Two stray quotes can pair up. Each line is then a whole row, and rows hold numbers.
    is_whole = all(line.count(delimiter) >= len(cells) - 1 for line in (lines[0], lines[-1]))
    return is_whole and any(re.search(r"\d", cell) for cell in long)
