"""What the commands that question a store share: their options, and how an answer goes out."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import click

from jmarain_cli import languages
from jmarain_cli.options import Command, numbers, scheduler_option, together, workers_option
from jmarain_cli.printing import tell
from jmarain_core.errors import UsageError
from jmarain_core.language import say

if TYPE_CHECKING:
    import xarray as xr

    from jmarain_core.export.destination import Destination

SOME_HOURS = ("2h", "3h", "6h", "12h")
_PICTURES = (".png", ".svg", ".pdf")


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


def format_option(*more: str) -> Callable[[Command], Command]:
    """--format, with the formats that every answer has and `more`."""
    formats = ["csv", "xlsx", "netcdf", "netcdf-classic", "zarr", *more]
    return click.option(
        "--format",
        type=click.Choice(formats, case_sensitive=False),
        help="The format of OUT. netcdf-classic is for CDO and NCO. Default: by the name's ending.",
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
fill_option = click.option(
    "--fill", type=float, metavar="MM", help="For RRI and SWMM: the mm/h to put where missing."
)
series_options = together(
    period_options(),
    click.option(
        "--step",
        type=click.Choice(["30min", "1h", *SOME_HOURS, "day", "month", "year", "all"]),
        default="1h",
        help="30min gives one-hour totals that overlap; do not add those up. all gives one row "
        "for the whole period. Default: 1h.",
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
        help="A .csv, .xlsx, .nc or .zarr, or a hyetograph as .png, .svg or .pdf. "
        "Default: print CSV.",
    ),
    format_option("swmm"),
    fill_option,
    cluster_options,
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
    watchers: Sequence[Watcher] | None = None,
    inputs: Sequence[object] = (),
    eager: bool = False,
    picture: Callable[["xr.Dataset", str], None] | None = None,
    **options: Any,
) -> None:
    """Put `question` to the store with the command's `options`, and write what it answers.

    `watchers` stand in for the usual note on values left missing. `inputs` are files to spare,
    beside the store and the places. An `eager` question computes when it is called, and takes
    `progress`. `picture` draws the computed answer, if the output is named as one.
    """
    from jmarain_cli.progress import progress_bar
    from jmarain_core.cluster.computing import computing
    from jmarain_core.export.guard import check_output
    from jmarain_core.export.saving import Writer, check_fill
    from jmarain_core.folding.rain import as_rain
    from jmarain_core.periods.calendar import note_beyond
    from jmarain_core.periods.typed import read_moment
    from jmarain_core.questions.coverage import Blanks
    from jmarain_core.settings import load_settings

    settings = load_settings(workers=workers, scheduler=scheduler)
    for bound in ("start", "end"):
        if options[bound] is not None:
            options[bound] = read_moment(options[bound], options.get("day_start", 0), settings.zone)
    rain, output = as_rain(store), None if output == "-" else output
    result = None if eager else question(rain, **options)
    _spare_places(output, [options.get("points"), options.get("shapes")])
    inputs = (store, options.get("points"), options.get("shapes"), *inputs)
    draw = destination = None
    if output and not format and Path(output).suffix.lower() in _PICTURES:
        draw = picture or _hyetograph(result, settings.zone)
    if output and draw:
        check_output(output, inputs)
    else:
        destination = destination_of(output, format, inputs)
    check_fill(fill, destination.format if destination else None)
    if beyond := note_beyond(rain.known, options["start"], options["end"]):
        tell(beyond)
    watching: Sequence[Watcher] = [Blanks()] if watchers is None else watchers

    def watch(piece: "xr.Dataset") -> None:
        for watcher in watching:
            watcher.add(piece)

    with computing(settings, store), ExitStack() as showing:
        writer = Writer(settings.zone, showing.enter_context(progress_bar()), watch)
        if result is None:
            result = question(rain, progress=writer.progress, **options)
        if output and draw:
            writer.draw(result, lambda computed: draw(computed, output))
        elif destination:
            writer.write(result, destination, fill)
        else:
            # A bar would run through a table on the same screen, so it goes at the first row.
            writer.print(result, sys.stdout, showing.close if sys.stdout.isatty() else None)
    click.echo(writer.model_input, nl=False)
    for note in (*(note for watcher in watching for note in watcher.notes()), *writer.remarks):
        tell(note)


def destination_of(
    output: str | None, format: str | None, inputs: Sequence[object]
) -> "Destination | None":
    """What -o and --format ask for, or None to print CSV."""
    from jmarain_core.export.destination import Destination

    if output and output != "-":
        return Destination.of(output, format, inputs)
    if format not in (None, "csv"):
        raise UsageError(say("Only CSV can be printed. For {format}, give -o.", format=format))
    return None


def _spare_places(output: str | None, places: list[str | None]) -> None:
    from jmarain_core.export.guard import check_output

    if output and os.path.isfile(os.path.expanduser(output)):
        same = say(
            "{path} is the file that gives the places. Give another name to -o.", path=output
        )
        check_output(output, places, refusal=same)


def _hyetograph(
    result: "xr.Dataset | None", zone: Any
) -> Callable[["xr.Dataset", str], None] | None:
    if result is None or "time" not in result.dims or "hours" in result.dims:
        return None
    if not (places := result.sizes.get("point") or result.sizes.get("basin")):
        return None
    from jmarain_core.pictures import check_hyetograph, save_hyetograph

    check_hyetograph(places, languages.for_files())
    return partial(save_hyetograph, zone=zone, language=languages.for_files())
