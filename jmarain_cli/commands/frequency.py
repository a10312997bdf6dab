"""`jmarain frequency`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from jmarain_cli import languages, questions
from jmarain_cli.options import expanded, numbers
from jmarain_core.errors import UsageError

if TYPE_CHECKING:
    import xarray as xr

distribution_option = click.option(
    "--distribution",
    type=click.Choice(["gumbel", "gev", "sqrt-et", "lp3", "iwai"], case_sensitive=False),
    help="Default: fit all five, and adopt one by SLSC and the jackknife.",
)


@click.command(short_help="Give the rainfall of each return period, from annual maxima.")
@click.argument("annual", nargs=-1, required=True)
@click.option(
    "--periods",
    required=True,
    metavar="T,T",
    callback=numbers,
    help="Return periods in years, such as 10,50,100.",
)
@distribution_option
@click.option(
    "--pool-km",
    type=float,
    metavar="R",
    help="On a map, take a Gumbel or GEV fit's shape from the cells within R km.",
)
@click.option("--hours", metavar="N,N", callback=numbers, help="Only these durations.")
@click.option("--layer", "sheet", metavar="SHEET", help="Which sheet of a workbook.")
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    help="A .csv, .nc or .zarr; a map's .tif; or the probability plot as .png, .svg or .pdf. "
    "Default: print CSV.",
)
@questions.cluster_options
def frequency(
    annual: tuple[str, ...],
    periods: list[float],
    distribution: str | None,
    pool_km: float | None,
    hours: list[float],
    sheet: str | None,
    output: str | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Give the rainfall of each return period, from ten or more years of maxima.

    ANNUAL is what `maxima --by year` or summarize wrote, or a gauge record: a CSV file or workbook
    with columns such as year,maximum_mm or 年,1時間,24時間. Maps take one distribution, by
    default Gumbel. Read the `note` of each row.
    """
    from jmarain_cli.progress import progress_bar
    from jmarain_core.cluster.computing import computing
    from jmarain_core.design.annual import as_annual, is_map
    from jmarain_core.design.depths import depths_of
    from jmarain_core.design.map_notes import MapNotes, check_some_cell_has_a_fit
    from jmarain_core.export.destination import Destination
    from jmarain_core.export.saving import Writer
    from jmarain_core.pictures import PICTURE_SUFFIXES
    from jmarain_core.settings import load_settings

    settings = load_settings(workers=workers, scheduler=scheduler)
    sources, output = expanded(annual), None if output == "-" else output
    existing = filter(os.path.exists, sources)
    if output and os.path.exists(output) and any(os.path.samefile(output, i) for i in existing):
        raise UsageError(f"{output} holds the annual maxima. Give another name to -o.")
    picture = output if output and Path(output).suffix.lower() in PICTURE_SUFFIXES else None
    destination = Destination.of(output) if output and not picture else None
    maxima = as_annual(sources, hours or None, sheet)
    if is_map(maxima) and not destination:
        raise UsageError(
            "These maxima are a map, so give -o a .nc, .tif, .zarr or .csv. Draw it with "
            "`jmarain plot depths.nc --hours 24 --return-period 50 -o map.png`."
        )
    result = depths_of(maxima, periods, distribution, pool_km)
    if picture:
        _draw(result, maxima, picture, languages.for_files())
    elif not destination:
        Writer(settings.zone).print(result, sys.stdout, None)
    else:
        notes = MapNotes(maxima.sizes["year"])
        with computing(settings, None), progress_bar() as progress:
            if is_map(maxima):
                check_some_cell_has_a_fit(maxima)
            writer = Writer(settings.zone, progress, notes.add if is_map(maxima) else None)
            writer.write(result, destination)
        for note in (*notes.notes(), *writer.remarks):
            click.echo(f"Note: {note}", err=True)


def _draw(table: "xr.Dataset", maxima: "xr.Dataset", path: str, language: str) -> None:
    from jmarain_core.extras import require

    require("plot", "Drawing a probability plot", "matplotlib")
    from jmarain_core.pictures.probability import save_probability

    save_probability(table.merge(maxima, compat="override"), path, language)
