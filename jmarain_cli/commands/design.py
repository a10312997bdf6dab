"""`jmarain design`."""

import os
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from jmarain_cli import languages, questions
from jmarain_cli.commands.frequency import distribution_options
from jmarain_cli.options import expanded
from jmarain_cli.places import place_options
from jmarain_core.errors import UsageError
from jmarain_core.language import say

if TYPE_CHECKING:
    import xarray as xr

    from jmarain_core.design_report.page import Source


@click.command(short_help="Make a design storm: depths, formula, hyetographs and a page.")
@click.argument("source", metavar="STORE|ANNUAL", nargs=-1, required=True)
@place_options
@click.option("--return-period", type=float, required=True, metavar="YEARS", help="Such as 50.")
@click.option("--hours", type=int, required=True, metavar="N", help="The storm's duration.")
@distribution_options
@click.option(
    "--factor", type=float, default=1.0, metavar="F", help="Multiply the depths: 1.1 for 2 °C."
)
@questions.period_options()
@click.option(
    "--min-coverage",
    type=float,
    metavar="FRACTION",
    help="Count a year of the store when this much of it has data, such as 0.99. Default: 1.",
)
@click.option(
    "--top",
    type=click.IntRange(1, 50),
    default=5,
    metavar="N",
    help="How many real storms to stretch. Default: 5.",
)
@click.option("-o", "--output", required=True, metavar="FOLDER", help="Where the files go.")
@questions.cluster_options
def design(source: tuple[str, ...], output: str, **options: Any) -> None:
    """Make the design storm of each place: CSV files for Excel, and index.html to print.

    Give a STORE with points or basins, or ANNUAL maxima as for `frequency`. It takes ten years,
    and an intensity formula takes three durations. Only a store gives real storms to stretch.
    """
    from jmarain_core.extras import require

    require("plot", say("The design page"), "matplotlib")
    from jmarain_cli.progress import progress_bar
    from jmarain_core.design.plan import DESIGNING, Brief, design_of
    from jmarain_core.design_report.folder import PAGE, check_folder, write_folder
    from jmarain_core.design_report.page import Source
    from jmarain_core.pictures.fonts import check_language
    from jmarain_core.store.schema import STATE_KEY

    brief = Brief(**{each.name: options.pop(each.name) for each in fields(Brief)})
    language = languages.for_files()
    check_language(language)
    sources = expanded(source)
    check_folder(output, [*sources, options["points"], options["shapes"]])
    reading = {key: options.pop(key) for key in ("min_coverage", "top")}
    rain: Any
    if any(options[key] for key in ("lat", "lon", "mesh", "points", "shapes")):
        rain, about = _read_store(sources, **options)
    elif Path(sources[0], STATE_KEY).exists():
        raise UsageError(say("Say where: give --lat with --lon, --mesh, --points or --shapes."))
    elif options["start"] or options["end"]:
        raise UsageError(
            say("--start and --end are for a store. Remove the years from the maxima.")
        )
    else:
        rain, about, reading["sheet"] = sources, Source(list(map(_name, sources))), options["layer"]
    with progress_bar() as progress:
        progress(DESIGNING, 0, None)
        result = design_of(rain, brief, **reading, progress=progress).compute()
        write_folder(result, output, about, language, progress)
    click.echo(os.path.join(output, PAGE))


def _read_store(
    sources: list[str], workers: int | None, scheduler: str | None, **options: Any
) -> tuple["xr.Dataset", "Source"]:
    """The places' hourly rain, read once for the maxima and the storms alike."""
    import xarray as xr

    from jmarain_cli.progress import progress_bar
    from jmarain_core.cluster.computing import computing
    from jmarain_core.design_report.page import Source
    from jmarain_core.export.pieces import computed_pieces
    from jmarain_core.folding.rain import as_rain
    from jmarain_core.periods.calendar import STEPS_PER_HOUR
    from jmarain_core.periods.typed import read_moment
    from jmarain_core.places.choice import outlines, take_where
    from jmarain_core.questions.series import series_at
    from jmarain_core.settings import load_settings
    from jmarain_core.times import time_of

    if len(sources) > 1:
        raise UsageError(say("Places are read from one store. Put all the years in one."))
    settings = load_settings(workers=workers, scheduler=scheduler)
    where, rain = take_where(options), as_rain(sources[0])
    if shapes := outlines(**where) if "shapes" in where else {}:
        where = {"shapes": shapes}
    bounds = {key: text and read_moment(text, 0, settings.zone) for key, text in options.items()}
    series = series_at(sources[0], where, **bounds).drop_vars(
        ["missing_hours", "valid_fraction"], errors="ignore"
    )
    with computing(settings, sources[0]), progress_bar() as progress:
        pieces = [piece for _, piece in computed_pieces(series, progress)]
    held = time_of(rain.known[0] - STEPS_PER_HOUR), time_of(rain.known[-1])
    series = xr.concat(pieces, "time", data_vars="minimal", coords="minimal", compat="override")
    return series, Source([_name(sources[0])], held, shapes)


def _name(path: str) -> str:
    """Without its folders, which a report's readers have no use for."""
    return os.path.basename(os.path.abspath(path))
