"""`jmarain plot`."""

from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, Any, cast

import click

from jmarain_cli import languages, questions
from jmarain_cli.options import numbers
from jmarain_cli.printing import tell
from jmarain_core.errors import GribError, UsageError
from jmarain_core.language import say

if TYPE_CHECKING:
    import xarray as xr

    from jmarain_core.fields.reading import Fields
    from jmarain_core.pictures.choosing import Choice
    from jmarain_core.pictures.files import MapFile
    from jmarain_core.settings import Settings


@click.command(short_help="Draw a map of an hour, a period or a saved answer, or an animation.")
@click.argument("store")
@click.option("--time", metavar="TIME", help="Draw the hour that ends here.")
@questions.period_options()
@click.option("--hours", type=float, metavar="N", help="Which duration of a saved answer.")
@click.option("--return-period", type=float, metavar="YEARS", help="Which of its return periods.")
@click.option(
    "--variable", metavar="NAME", help="Which of its variables, such as mean or valid_hours."
)
@click.option("--month", type=int, metavar="1-12", help="Which month of a saved climatology.")
@click.option("--hour", type=int, metavar="0-23", help="Which of its hours of the day.")
@click.option("--threshold", type=float, metavar="MM", help="Draw its hours of at least this.")
@click.option("--percentile", type=float, metavar="P", help="Draw this percentile of wet hours.")
@click.option(
    "--region",
    metavar="NAME",
    help="all (the default), japan, hokkaido, tohoku, kanto, kinki, kyushu, naze or okinawa, "
    "or the Japanese name.",
)
@questions.bbox_option
@click.option(
    "--step",
    type=click.Choice(["30min", "1h"]),
    help="The time between the frames of a GIF. Default: 1h.",
)
@click.option(
    "--min-coverage",
    type=click.FloatRange(0, 1),
    default=1.0,
    metavar="FRACTION",
    help="Draw a cell's total when this much of the period has data. Default: 1.",
)
@click.option(
    "--breaks",
    metavar="MM,...",
    callback=numbers,
    help="The seven amounts at which the colour changes. Default: to suit the duration.",
)
@click.option(
    "--dpi", type=click.IntRange(50, 600), metavar="N", help="Default: 200, and 110 for a GIF."
)
@click.option("-o", "--output", required=True, metavar="OUT", help="A .png, .svg, .pdf or .gif.")
@questions.cluster_options
def plot(
    store: str,
    time: str | None,
    start: str | None,
    end: str | None,
    region: str | None,
    bbox: str | None,
    step: str | None,
    min_coverage: float,
    breaks: list[float] | None,
    dpi: int | None,
    output: str,
    workers: int | None,
    scheduler: str | None,
    **choice: Any,
) -> None:
    """Draw the hour that ends at --time, or the total from --start to --end.

    A GIF shows each hour of the period in turn. STORE may also be one GRIB2 file, which needs
    no time, or a map that another command saved as .nc or .zarr.
    """
    from jmarain_core.answers.saved import open_result
    from jmarain_core.fields.reading import FileFields, step_ending
    from jmarain_core.periods.typed import parse_time
    from jmarain_core.pictures.files import MapFile
    from jmarain_core.pictures.viewport import chosen_window
    from jmarain_core.settings import load_settings

    settings = load_settings(workers=workers, scheduler=scheduler)
    language = languages.for_files()
    picture = MapFile(
        output, chosen_window(region, bbox), settings.zone, language, breaks or None, dpi, store
    )
    hour, first, last = (
        None if text is None else parse_time(text, settings.zone) for text in (time, start, end)
    )
    period = first or last
    if period and hour:
        raise UsageError(say("Give either --time for one hour, or --start and --end for a period."))
    if picture.animated and not period:
        raise UsageError(say("A GIF animates a period. Give --start and --end, or write a .png."))
    if step and not picture.animated:
        raise UsageError(say("--step spaces the frames of a GIF. Leave it out, or write a .gif."))
    if (saved := open_result(store)) is not None:
        with saved:
            if period:
                raise UsageError(
                    say("{path} is a saved answer. Leave out --start and --end.", path=store)
                )
            _draw_saved(picture, saved, hour, cast("Choice", choice), region, bbox)
        return
    if given := [name for name, value in choice.items() if value is not None]:
        raise UsageError(
            say(
                "{option} chooses among the maps of a saved answer. "
                "For a store's total, give --start and --end.",
                option=f"--{given[0].replace('_', '-')}",
            )
        )
    fields = _fields_of(store)
    if period and isinstance(fields, FileFields):
        raise UsageError(
            say("{path} holds one hour. Leave out --start and --end, or give a store.", path=store)
        )
    if picture.animated:
        _animate(picture, fields, first, last, stride=1 if step == "30min" else 2)
    elif period:
        _draw_total(picture, store, first, last, min_coverage, settings)
    elif hour:
        picture.save_hour(fields, step_ending(fields, hour, settings.zone))
    elif len(fields.steps) == 1:
        picture.save_hour(fields, fields.steps[0])
    else:
        raise UsageError(
            say("Give --time for one hour, or --start and --end for a period's total.")
        )


def _fields_of(store: str) -> "Fields":
    from jmarain_core.fields.reading import open_fields

    try:
        return open_fields(store)
    except GribError:
        if not store.lower().endswith((".tif", ".tiff", ".asc", ".csv", ".xlsx")):
            raise
        raise GribError(
            say("{path} cannot be drawn. Save the answer as .nc or .zarr instead.", path=store)
        ) from None


def _draw_saved(
    picture: "MapFile",
    saved: "xr.Dataset",
    time: datetime | None,
    choice: "Choice",
    region: str | None,
    bbox: str | None,
) -> None:
    from jmarain_core.pictures.choosing import one_map, period_holding
    from jmarain_core.pictures.maps import window_for

    if not {"lat", "lon"} <= set(saved.dims):
        raise UsageError(
            say(
                "{path} holds no maps. To draw a series, give `point` or `basin` an -o that ends "
                "in .png.",
                path=picture.source,
            )
        )
    if time:
        saved = period_holding(saved, time, choice)
    elif (periods := saved.sizes.get("time", 1)) > 1:
        raise UsageError(
            say("The file has maps of {count} periods. Give a --time within one.", count=periods)
        )
    window = window_for(one_map(saved, choice)[0], region, bbox)
    replace(picture, window=window).save_answer(saved, choice)


def _animate(
    picture: "MapFile", fields: "Fields", start: datetime | None, end: datetime | None, stride: int
) -> None:
    from jmarain_cli.progress import progress_bar
    from jmarain_core.periods.calendar import choose_period

    steps = choose_period(fields.steps, start, end, stride=stride).steps(stride)
    with progress_bar() as progress:
        picture.save_animation(fields, steps, progress)


def _draw_total(
    picture: "MapFile",
    store: str,
    start: datetime | None,
    end: datetime | None,
    min_coverage: float,
    settings: "Settings",
) -> None:
    from jmarain_cli.progress import progress_bar
    from jmarain_core.cluster.computing import computing
    from jmarain_core.export.pieces import computed_pieces
    from jmarain_core.questions.coverage import Blanks
    from jmarain_core.questions.totals import total

    lazy = total(store, start=start, end=end, bbox=picture.window.box, min_coverage=min_coverage)
    with computing(settings, store), progress_bar() as progress:
        ((_, computed),) = computed_pieces(lazy, progress, whole_maps=True)
    picture.save_answer(computed, {})
    blanks = Blanks()
    blanks.add(computed)
    for note in blanks.notes():
        tell(note)
