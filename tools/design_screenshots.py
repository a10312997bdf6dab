"""Makes docs/images/design*.png from 21 synthetic years: python -m tools.design_screenshots.

It needs Chromium, Playwright and poppler. Give a folder to keep the pages and their PDFs.
"""

import shutil
import subprocess
import sys
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image, ImageOps
from playwright.sync_api import sync_playwright
from pyproj import Geod

from jmarain_core import design_storm
from jmarain_core.design_report.folder import write_folder
from jmarain_core.design_report.page import Source
from jmarain_core.times import JST
from tests.support.climate import as_series, hourly_rain

IMAGES = Path(__file__).parents[1] / "docs" / "images"
NAMES = {"en": ("Synthetic River", "design.png"), "ja": ("架空川", "design.ja.png")}


def write_page(folder: Path, name: str, language: str) -> None:
    rain = hourly_rain(2000, 21, seed=4)  # from the demo's year, so the page calls it synthetic
    rain["2007-07-01":"2007-07-12"] = rain["2013-02-03 01:00":"2013-02-03 06:00"] = np.nan
    angles = np.linspace(0, 2 * np.pi, 200)
    radius = 0.07 + sum(0.035 / n**1.3 * np.sin(n * angles + n * n) for n in range(2, 20))
    ring = np.column_stack([132.5 + radius * np.cos(angles), 34.6 + radius * np.sin(angles)])
    area = abs(Geod(ellps="GRS80").polygon_area_perimeter(*ring.T)[0]) / 1e6
    series = as_series({name: rain}).assign_coords(area=("basin", [area]))
    design = design_storm(series, return_period=50, hours=24, min_coverage=0.99).compute()
    held = datetime(2000, 1, 1, tzinfo=JST), datetime(2021, 1, 1, tzinfo=JST)
    outlines = {name: {"type": "Polygon", "coordinates": [ring]}}
    write_folder(design, str(folder), Source(["synthetic.zarr"], held, outlines), language)


def main(root: Path) -> None:
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        for language, (name, image) in NAMES.items():
            write_page(folder := root / language, name, language)
            page = browser.new_page()
            page.goto((folder / "index.html").as_uri())
            page.pdf(path=folder / "page.pdf", prefer_css_page_size=True)
            subprocess.run(
                ["pdftoppm", "-r", "72", "-png", "page.pdf", "p"], cwd=folder, check=True
            )
            sheets = [Image.open(folder / f"p-{number}.png") for number in (1, 2, 3)]
            sheets = [ImageOps.expand(each, 6, "#d9dde3") for each in sheets]
            Image.fromarray(np.hstack(sheets)).quantize(256).save(IMAGES / image, optimize=True)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).resolve())
