import click

from jmarain_cli.options import json_option
from jmarain_cli.printing import show
from jmarain_core.language import joined


@click.command()
@click.argument("file")
@json_option
def inspect(file: str, as_json: bool) -> None:
    """Show a GRIB2 file's header, statistics and radars.

    For a file that joins several analyses, the JSON is a list.
    """
    from jmarain_cli.inspection import describe, description_lines
    from jmarain_core.settings import load_settings
    from jmarain_core.sources import read_analyses

    zone = load_settings().zone
    descriptions = [describe(message, zone) for message in read_analyses(file)]
    show(
        descriptions if descriptions[1:] else descriptions[0],
        lambda _: [joined((joined(description_lines(one), "\n") for one in descriptions), "\n\n")],
        as_json,
    )
