"""What the commands that question a store share: their options, and how an answer goes out."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import click

from jmarain_cli.options import Command, numbers, scheduler_option, together, workers_option
from jmarain_core.errors import UsageError
from jmarain_core.language import say
from jmarain_core.locations import resolve

if TYPE_CHECKING:
    import xarray as xr

SOME_HOURS = ("2h", "3h", "6h", "12h")


class Watcher(Protocol):
    """Sees the pieces of an answer go by, and then says what the user should know of it."""

    def add(self, piece: "xr.Dataset") -> None: ...

    def notes(self) -> list[str]: ...


def period_options(*, required: bool = False) -> Callable[[Command], Command]:
    default = "" if required else " Default: as far as the store goes."
    return together(
        click.option(
            "--start", metavar="TIME", required=required, help=f"The rain from here.{default}"
        ),
        click.option(
            "--end",
            metavar="TIME",
            required=required,
            help="The rain up to here: 2014-08-20 to 2014-08-21 is 20 August.",
        ),
    )


day_start_option = click.option(
    "--day-start",
    type=click.IntRange(0, 23),
    default=0,
    metavar="HOUR",
    help="The hour (JST) at which days, months and years begin: 9 for 09-09. Default: 0.",
)
bbox_option = click.option(
    "--bbox", metavar="W,S,E,N", help="Only the cells that this box, in degrees, overlaps."
)
cluster_options = together(workers_option, scheduler_option)
counting_options = together(
    day_start_option,
    click.option(
        "--min-coverage",
        type=float,
        default=1.0,
        metavar="FRACTION",
        help="Accept a result when this much of its data is there, from 0 to 1. Default: 1.",
    ),
)
map_output_option = click.option(
    "-o", "--output", required=True, metavar="OUT", help="A .tif, .nc, .zarr or .csv to write."
)
series_options = together(
    period_options(),
    click.option(
        "--step",
        type=click.Choice(["30min", "1h", *SOME_HOURS, "day", "month", "year"]),
        default="1h",
        help="30min gives one-hour totals that overlap; do not add those up. Default: 1h.",
    ),
    counting_options,
    click.option("--soil-water", is_flag=True, help="Add the soil water index (approximate)."),
    click.option(
        "--half-lives",
        metavar="HOURS",
        callback=numbers,
        help="Add effective rainfall with these half-lives, usually 1.5,72.",
    ),
    click.option(
        "-o",
        "--output",
        metavar="OUT",
        help="A .csv, .nc or .zarr, or a hyetograph as .png, .svg or .pdf. Default: print CSV.",
    ),
    cluster_options,
)


def format_option(*more: str) -> Callable[[Command], Command]:
    """--format, with the formats that every answer has and `more`."""
    formats = ["csv", "xlsx", "netcdf", "netcdf-classic", "zarr", *more]
    return click.option(
        "--format",
        type=click.Choice(formats, case_sensitive=False),
        help="The format of OUT. netcdf-classic is for CDO and NCO. Default: by the name's ending.",
    )


def answer(
    question: Callable[..., "xr.Dataset"],
    store: str,
    *,
    output: str | None,
    workers: int | None,
    scheduler: str | None,
    format: str | None = None,
    fill: float | None = None,
    watchers: Sequence[Watcher] = (),
    **options: Any,
) -> None:
    """Put `question` to the store with the command's `options`, and write what it answers.

    `watchers` stand in for the usual note on values left missing.
    """
    from jmarain_cli.progress import progress_bar
    from jmarain_core.cluster.computing import computing
    from jmarain_core.export.destination import Destination
    from jmarain_core.export.guard import check_output
    from jmarain_core.export.saving import Writer
    from jmarain_core.folding.rain import as_rain
    from jmarain_core.periods.calendar import note_beyond
    from jmarain_core.periods.typed import read_moment
    from jmarain_core.questions.coverage import Blanks
    from jmarain_core.settings import load_settings

    settings = load_settings(workers=workers, scheduler=scheduler)
    for bound in ("start", "end"):
        if options[bound] is not None:
            options[bound] = read_moment(options[bound], options.get("day_start", 0), settings.zone)
    rain = as_rain(store)
    result = question(rain, **options)
    output = None if output == "-" else output
    inputs = (store, options.get("points"), options.get("shapes"))
    if output:
        places = say(
            "{path} is the file that gives the places. Give another name to -o.", path=output
        )
        check_output(
            output,
            inputs[1:],
            folder=True,
            refusal="" if os.path.isdir(resolve(output)) else places,
        )
    picture = _hyetograph(result, output, settings.zone)
    destination = Destination.of(output, format, inputs) if output and not picture else None
    if destination and destination.format == "rri" and "total" in result:
        raise UsageError(f"{output}: RRI takes hourly fields. Write them with `jmarain export`.")
    if beyond := note_beyond(rain.known, options["start"], options["end"]):
        click.echo(beyond, err=True)
    watchers = watchers or [Blanks()]

    def watch(piece: "xr.Dataset") -> None:
        for watcher in watchers:
            watcher.add(piece)

    with computing(settings, store), ExitStack() as showing:
        writer = Writer(settings.zone, showing.enter_context(progress_bar()), watch)
        if picture:
            writer.draw(result, picture)
        elif destination:
            writer.write(result, destination, fill)
        else:
            # A bar would run through a table on the same screen, so it goes at the first row.
            writer.print(result, sys.stdout, showing.close if sys.stdout.isatty() else None)
    click.echo(writer.rri_input, nl=False)
    for note in (*(note for watcher in watchers for note in watcher.notes()), *writer.remarks):
        click.echo(note, err=True)


def _hyetograph(
    result: "xr.Dataset", output: str | None, zone: Any
) -> Callable[["xr.Dataset"], None] | None:
    places = result.sizes.get("point") or result.sizes.get("basin")
    is_picture = Path(output or "").suffix.lower() in (".png", ".svg", ".pdf")
    if not places or "hours" in result.dims or not output or not is_picture:
        return None
    from jmarain_core.pictures import check_hyetograph, save_hyetograph

    check_hyetograph(places)
    return partial(save_hyetograph, path=Path(output), zone=zone)
