"""`jmarain frequency`."""

import sys
from pathlib import Path

import click

from jmarain_cli import languages, questions
from jmarain_cli.options import expanded, numbers, together
from jmarain_cli.printing import tell
from jmarain_core.errors import UsageError
from jmarain_core.language import say

distribution_options = together(
    click.option(
        "--distribution",
        type=click.Choice(["gumbel", "gev", "sqrt-et", "lp3", "iwai"], case_sensitive=False),
        help="Default: fit all five, and adopt one by SLSC and the jackknife.",
    ),
    click.option(
        "--gev-shape",
        type=float,
        metavar="K",
        help="Take GEV with this shape, from -0.5 to 0.5. For a short record, give -0.1.",
    ),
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
@click.option(
    "--design-period",
    type=float,
    metavar="T",
    help="Adopt a distribution at this return period, and keep it at all the others. "
    "Default: adopt one at each.",
)
@distribution_options
@click.option(
    "--pool-km",
    type=float,
    metavar="R",
    help="On a map, take a Gumbel or GEV fit's shape from the cells within R km.",
)
@click.option(
    "--hours",
    metavar="N,N",
    callback=numbers,
    help="Only these durations, or those to take from JMA's downloads.",
)
@click.option("--layer", "sheet", metavar="SHEET", help="Which sheet of a workbook.")
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    help="A .csv, .xlsx, .nc or .zarr; a map's .tif; or the probability plot as .png, .svg or "
    ".pdf. Default: print CSV.",
)
@questions.format_option("geotiff")
@questions.cluster_options
def frequency(
    annual: tuple[str, ...],
    periods: list[float],
    design_period: float | None,
    distribution: str | None,
    gev_shape: float | None,
    pool_km: float | None,
    hours: list[float],
    sheet: str | None,
    output: str | None,
    format: str | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Give the rainfall of each return period, from ten or more years of maxima.

    ANNUAL is what `maxima --by year` or summarize wrote, JMA's daily or hourly downloads, or a
    gauge record: a CSV file or workbook with columns such as year,maximum_mm or 年,1時間,24時間.
    Maps take one distribution, by default Gumbel.

    Read the `note` of each row. From a short record, trust `recommended_mm`, whose 90% interval
    runs from `lower_mm` to `upper_mm`.
    """
    from jmarain_cli.progress import progress_bar
    from jmarain_core.cluster.computing import computing
    from jmarain_core.design.annual import as_annual
    from jmarain_core.design.depths import depths_of
    from jmarain_core.design.map_notes import MapNotes, check_some_cell_has_a_fit
    from jmarain_core.design.method import Method
    from jmarain_core.design.places import is_map
    from jmarain_core.export.guard import check_output
    from jmarain_core.export.saving import Writer
    from jmarain_core.extras import require
    from jmarain_core.pictures import PICTURE_SUFFIXES
    from jmarain_core.settings import load_settings

    settings = load_settings(workers=workers, scheduler=scheduler)
    method = Method(distribution, gev_shape, design_period)
    sources, output = expanded(annual), None if output == "-" else output
    is_picture = not format and Path(output or "").suffix.lower() in PICTURE_SUFFIXES
    if output:
        refusal = say("{path} holds the annual maxima. Give another name to -o.", path=output)
        check_output(output, sources, folder=not is_picture, refusal=refusal)
    destination = None if is_picture else questions.destination_of(output, format, sources)
    maxima = as_annual(sources, hours or None, sheet)
    if is_map(maxima) and not destination:
        raise UsageError(
            say(
                "These maxima are a map, so give -o a .nc, .tif, .zarr or .csv. Draw it with "
                "`jmarain plot depths.nc --hours 24 --return-period 50 -o map.png`."
            )
        )
    if output and is_picture:
        require("plot", say("Drawing a probability plot"), "matplotlib")
        from jmarain_core.pictures.probability import check_probability, save_probability

        check_probability(maxima, output, language := languages.for_files())
        table = depths_of(maxima, periods, method, pool_km)
        save_probability(table.merge(maxima, compat="override"), output, language)
        return
    result = depths_of(maxima, periods, method, pool_km)
    if not destination:
        Writer(settings.zone).print(result, sys.stdout, None)
        return
    notes = MapNotes(maxima.sizes["year"])
    with computing(settings, None), progress_bar() as progress:
        if is_map(maxima):
            check_some_cell_has_a_fit(maxima)
        writer = Writer(settings.zone, progress, notes.add if is_map(maxima) else None)
        writer.write(result, destination)
    for message in (*notes.notes(), *writer.remarks):
        tell(say("Note: {message}", message=message))
