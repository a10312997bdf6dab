"""The folder of a design. Only its own files are replaced, and other files there are kept."""

import os
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from jmarain_core.design_report.csv_files import TABLES, blocks_of
from jmarain_core.design_report.page import Source, render_page
from jmarain_core.errors import UsageError
from jmarain_core.export.atomic import all_or_nothing
from jmarain_core.export.guard import check_output
from jmarain_core.export.table import write_csv
from jmarain_core.language import say
from jmarain_core.locations import is_url, resolve
from jmarain_core.progress import Progress, no_progress

PAGE = "index.html"
_OURS = b'<meta name="generator" content="jmarain'


def check_folder(folder: str, inputs: Sequence[object]) -> None:
    """Refuse, before the work is done, a folder where something of the user's would be lost."""
    if is_url(location := resolve(folder)) or os.path.isfile(location):
        raise UsageError(
            say("{path} is not a local folder. Give the name of one, such as design.", path=folder)
        )
    paths = [Path(location, name) for name in (PAGE, *TABLES)]
    for path in paths:
        refusal = say(
            "{path} is an input, and would be replaced. Give another folder to -o.", path=path
        )
        check_output(path, inputs, refusal=refusal)
    if (held := next(filter(Path.exists, paths), None)) and not _is_our_page(paths[0]):
        raise UsageError(
            say(
                "{path} is not from an earlier design, and would be replaced. Give another folder "
                "to -o.",
                path=held,
            )
        )


def write_folder(
    design: xr.Dataset, folder: str, source: Source, language: str, progress: Progress = no_progress
) -> None:
    """All the files take their places together, or the earlier design stays whole."""
    location = resolve(folder)
    with all_or_nothing() as drafts:
        page = drafts.of(Path(location, PAGE))
        page.write_text(render_page(design, source, language, progress), encoding="utf-8")
        for name, table in TABLES.items():
            write_csv(blocks_of(design, table), drafts, Path(location, name))


def _is_our_page(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _OURS in file.read(1024)
    except OSError:
        return False
