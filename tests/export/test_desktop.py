"""The guides' steps for QGIS and for a spreadsheet, in QGIS and LibreOffice."""

import csv
import json
import subprocess
from contextlib import chdir

import numpy as np
import openpyxl
import pytest
import shapely
from pyogrio.raw import write

from tests.export.readers import BOX, COL, LAT, LON, ROW, hours_of, program, write_rain

pytestmark = [pytest.mark.slow, pytest.mark.desktop, pytest.mark.xdist_group("desktop")]

QGIS_PYTHON = "/usr/bin/python3"
DAY = ("--start", "2014-08-19", "--end", "2014-08-20")
# Each is one cell, so its mean is that cell's rain.
BASINS = {"0012": (ROW, COL), "=1+1": (0, 0), "太田川": (3, 4)}
IN_QGIS = f"""
import json
from qgis.core import *

application = QgsApplication([], False)
application.initQgis()


def dropped(path):
    found = QgsProviderRegistry.instance().querySublayers(path)[0]
    options = QgsProviderSublayerDetails.LayerOptions(QgsCoordinateTransformContext())
    return QgsProject.instance().addMapLayer(found.toLayer(options))


def at_the_cell(layer, band):
    return layer.dataProvider().sample(QgsPointXY({LON}, {LAT}), band)[0]


total, basins, table, hours = map(dropped, ["総雨量.tif", "流域.shp", "流域総雨量.csv", "地点.csv"])
join = QgsVectorLayerJoinInfo()
join.setJoinLayer(table)
join.setJoinFieldName("name")
join.setTargetFieldName("name")
basins.addJoin(join)
joined = "流域総雨量_precipitation_mm"
others = [dropped("総雨量.asc"), QgsRasterLayer('NETCDF:"row.nc":total')]
print(json.dumps({{
    "crs": total.crs().authid(),
    "cell": [at_the_cell(total, 1), at_the_cell(total, 2), *(at_the_cell(o, 1) for o in others)],
    "joined": {{each["name"]: each[joined] or None for each in basins.getFeatures()}},
    "wettest": hours.maximumValue(hours.fields().indexOf("precipitation_mm")),
}}), flush=True)
import os
os._exit(0)  # QGIS may crash as it is torn down
"""


@pytest.fixture(scope="module")
def files(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("desktop")
    write_rain(folder / "rain.zarr")
    corners = [(132.4 + col / 80, 34.6 - row / 120) for row, col in BASINS.values()]
    shapes = [shapely.box(x + 0.001, y - 0.007, x + 0.01, y - 0.001).wkb for x, y in corners]
    with chdir(folder):
        names = [np.array(list(BASINS), object)]
        write(
            "流域.shp",
            np.array(shapes, object),
            names,
            ["name"],
            geometry_type="Polygon",
            crs="EPSG:6668",
            encoding="utf-8",
        )
        for command, *words, name in (
            ("total", "--bbox", BOX, "総雨量.tif"),
            ("total", "--bbox", BOX, "総雨量.asc"),
            ("total", "--bbox", "132.4,34.476,132.6,34.48", "row.nc"),
            ("basin", "流域.shp", "--step", "all", "流域総雨量.csv"),
            ("basin", "流域.shp", "流域雨量.csv"),
            ("basin", "流域.shp", "流域雨量.xlsx"),
            ("point", "--lat", LAT, "--lon", LON, "地点.csv"),
        ):
            result = run(command, "rain.zarr", *words, *DAY, "-o", name)
            assert result.exit_code == 0, result.output
    return folder


def test_qgis_shows_the_map_and_joins_the_basins(files):
    if subprocess.call(f"{QGIS_PYTHON} -c 'import qgis'", shell=True):
        pytest.skip(f"needs QGIS for {QGIS_PYTHON}")
    own = {
        "QT_QPA_PLATFORM": "offscreen",
        "HOME": str(files),
        "PYTHONPATH": "",
        "LC_ALL": "C.UTF-8",
    }
    seen = json.loads(program(QGIS_PYTHON, "-c", IN_QGIS, folder=files, **own).splitlines()[-1])
    total = hours_of(19).sum(axis=0)
    assert (seen["crs"], seen["wettest"]) == ("EPSG:6668", 14)
    assert seen["cell"] == pytest.approx([total[ROW, COL], 0, total[ROW, COL], total[ROW, COL]])
    for name in ("0012", "太田川"):
        assert seen["joined"][name] == pytest.approx(total[BASINS[name]])


def test_libreoffice_reckons_with_the_times_and_leaves_the_names(files):
    book = openpyxl.load_workbook(files / "流域雨量.xlsx")
    text = (files / "流域雨量.csv").read_text("utf-8-sig").splitlines()[1].split(",")[3]
    formulas = [
        "=ROUND((D2-C2)*24,6)",
        '=SUMIF(A2:A73,"太田川",E2:E73)',
        "=ISTEXT(A2)+ISTEXT(A3)",
        f'=ROUND(VALUE(SUBSTITUTE(LEFT("{text}",16),"T"," "))-D2,6)',  # the guide's, for CSV
    ]
    book.active.append(formulas)
    book.save(files / "reckoned.xlsx")
    profile = f"-env:UserInstallation={(files / 'profile').as_uri()}"
    to_csv = ("--convert-to", "csv:Text - txt - csv (StarCalc):44,34,76", "--outdir", "shown")
    names = ("流域雨量.xlsx", "reckoned.xlsx")
    program("soffice", profile, "--headless", *to_csv, *names, folder=files, LC_ALL="C.UTF-8")
    shown, reckoned = (
        list(
            csv.reader((files / "shown" / name).with_suffix(".csv").read_text("utf-8").splitlines())
        )
        for name in names
    )
    assert [(row[0], row[3]) for row in shown[1:4]] == [(n, "2014-08-19 01:00") for n in BASINS]
    total = hours_of(19).sum(axis=0)[BASINS["太田川"]]
    assert list(map(float, reckoned[-1][:4])) == pytest.approx([1, total, 2, 0])
