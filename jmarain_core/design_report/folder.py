"""The folder of a design. Only its own files are replaced, and other files there are kept."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from jmarain_core.design_report.csv_files import TABLES, write_csv
from jmarain_core.design_report.page import Source, render_page
from jmarain_core.errors import UsageError
from jmarain_core.export.atomic import check_replaceable, whole_or_nothing
from jmarain_core.export.destination import Destination
from jmarain_core.locations import is_url

PAGE = "index.html"
_OURS = b'<meta name="generator" content="jmarain'


def check_folder(folder: str, inputs: Iterable[object]) -> None:
    """Refuse, before the work is done, a folder where something of the user's would be lost."""
    if is_url(folder) or os.path.isfile(folder):
        raise UsageError(f"{folder} is not a local folder. Give the name of one, such as design.")
    Destination.of(Path(folder, PAGE), "csv")
    paths = [Path(folder, name).expanduser() for name in (PAGE, *TABLES)]
    given = [each for each in inputs if isinstance(each, str) and os.path.exists(each)]
    ours = paths[0].is_file() and _OURS in paths[0].read_bytes()
    for path in filter(Path.exists, paths):
        if not ours or any(path.samefile(each) for each in given):
            what = "an input" if ours else "not from an earlier design"
            raise UsageError(f"{path} is {what}, and would be replaced. Give another folder to -o.")
        check_replaceable(path)


def write_folder(design: xr.Dataset, folder: str, source: Source, language: str) -> None:
    # Every file is drafted before any takes its place, so a failure leaves the earlier design.
    with ExitStack() as drafts:
        for name, table in TABLES.items():
            write_csv(design, table, drafts.enter_context(whole_or_nothing(Path(folder, name))))
        page = drafts.enter_context(whole_or_nothing(Path(folder, PAGE)))
        page.write_text(render_page(design, source, language), encoding="utf-8")
