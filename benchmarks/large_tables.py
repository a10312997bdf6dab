"""Read synthetic tables and gauge files that are near their limits, or awkward.

Run alone with `python -m benchmarks.large_tables`, or name some cases after it.
"""

import sys
import tempfile
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from itertools import chain, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openpyxl

from benchmarks.measuring import Row, measure
from jmarain_core.places.mesh import centre_of, mesh_code

_READERS = {
    "gauges": "from jmarain_core.gauges.annual import read_gauges\n"
    "read = lambda path: int(read_gauges([path])['maximum'].count())",
    "points": "from jmarain_core.places.points import locate\n"
    "read = lambda path: len(locate(points=path))",
    "basins": "from jmarain_core.places.shapes import read_basins\n"
    "read = lambda path: len(read_basins(path))",
}
_TIMED = """
import sys, time
from jmarain_core import UsageError
began = time.process_time()
try:
    found = read(sys.argv[1])
except UsageError as error:
    found = "refused" if "the limit" in str(error) else str(error)
print(found, time.process_time() - began)
"""


def _write(path: Path, lines: Iterable[str]) -> Path:
    with path.open("w", encoding="cp932", newline="\r\n") as file:
        file.writelines(f"{line}\n" for line in lines)
    return path


def century(folder: Path, stations: int = 12) -> Path:
    header = [
        "".join(f",観測所{number}" * 4 for number in range(stations)),
        "年月日時" + ",降水量(mm)" * 4 * stations,
        ",,現象なし情報,品質情報,均質番号" * stations,
    ]
    depths = np.random.default_rng(1).geometric(0.3, (1009, stations)) / 2
    values = ["".join(f",{depth},0,8,1" for depth in row) for row in depths]
    ends = (datetime(1924, 1, 1, 1) + timedelta(hours=hour) for hour in range(876_600))
    rows = (f"{end:%Y/%m/%d %H}:00:00{values[at % 1009]}" for at, end in enumerate(ends))
    return _write(folder / "century.csv", chain(header, rows))


def maxima(folder: Path) -> Path:
    depths = np.random.default_rng(2).gumbel(100, 30, (100_000, 20)).clip(1, 900)
    header = "name,year," + ",".join(f"{hours}h" for hours in range(1, 21))
    rows = (
        f"p{at // 20},{2000 + at % 20}," + ",".join(f"{depth:.1f}" for depth in row)
        for at, row in enumerate(depths)
    )
    return _write(folder / "maxima.csv", chain([header], rows))


def cells(folder: Path, count: int = 384_000, times: int = 1) -> Path:
    places = [divmod(number, 1000) for number in range(count)]
    rows = (
        "{},{:.6f},{:.6f},{}".format(mesh_code(*cell), *centre_of(*cell), time)
        for time, cell in product(range(times), places)
    )
    return _write(folder / "cells.csv", chain(["mesh,lat,lon,time"], rows))


def formatted(folder: Path) -> Path:
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    for row in (["name", "lat", "lon"], ["A", 35.7, 139.7], ["B", 34.5, 132.5]):
        sheet.append(row)
    for cell in chain(*sheet["A1:XFD1"], [sheet["A1048576"]]):
        cell.font = openpyxl.styles.Font(bold=True)
    book.save(folder / "formatted.xlsx")
    return folder / "formatted.xlsx"


def folders(folder: Path) -> Path:
    turn = np.linspace(0, 2 * np.pi, 200)
    ring = " ".join(f"{135 + np.cos(t) / 99:.6f},{35 + np.sin(t) / 99:.6f}" for t in turn)
    each = (
        f"<Folder><name>{number}</name><Placemark><name>{number}</name><Polygon><outerBoundaryIs>"
        f"<LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon>"
        "</Placemark></Folder>"
        for number in range(1000)
    )
    root = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
    return _write(folder / "folders.kml", [root, *each, "</Document></kml>"])


class Case(NamedTuple):
    title: str
    write: Callable[[Path], Path]
    reader: str
    found: int | str


CASES = {
    "century": Case("A century of hours at 12 stations, in one file", century, "gauges", 7200),
    "maxima": Case("A table of 2,000,000 annual maxima", maxima, "gauges", 2_000_000),
    "cells": Case("A list of 1,000,000 points", lambda at: cells(at, 10**6), "points", 10**6),
    "answer": Case(
        "Refuse an answer of 384,000 rows as points",
        lambda at: cells(at, 2000, 192),
        "points",
        "refused",
    ),
    "formatted": Case("A workbook formatted to its last row and column", formatted, "points", 2),
    "folders": Case("KML with a folder for each of 1,000 basins", folders, "basins", 1000),
}


def run(scratch: Path, names: Iterable[str] = CASES) -> list[Row]:
    rows = []
    for case in map(CASES.__getitem__, names):
        path = case.write(scratch)
        taken = measure([sys.executable, "-c", _READERS[case.reader] + _TIMED, str(path)])
        found, seconds = taken.stdout.rsplit(maxsplit=1)
        if found != str(case.found):
            raise SystemExit(f"{case.title}: {found}, and not {case.found}.")
        result = f"{float(seconds):.1f} processor s, {taken.peak_total_gb:.2f} GB"
        rows.append(Row(f"{case.title} ({path.stat().st_size / 1e6:.1f} MB)", result, "under 1 GB"))
        path.unlink()
    return rows


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="jmarain-benchmark-") as folder:
        for row in run(Path(folder), sys.argv[1:] or CASES):
            print(f"| {row.measure} | {row.result} | {row.target} |")
