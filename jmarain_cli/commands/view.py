"""`jmarain view`."""

import os
import sys
from contextlib import suppress
from typing import Any

import click

from jmarain_cli import languages
from jmarain_cli.places import shapes_options
from jmarain_cli.printing import tell
from jmarain_core.language import say


@click.command(short_help="Browse a store or a GRIB2 file on a map.")
@click.argument("store")
@shapes_options
@click.option(
    "--events",
    metavar="FILE",
    help="List the heavy rains that `jmarain events` wrote to this file.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="Default: 8642, or a free port if that one is taken.",
)
@click.option(
    "--browser/--no-browser",
    default=None,
    help="Open the page. Default: when run from a terminal on a desktop.",
)
def view(
    store: str, events: str | None, port: int | None, browser: bool | None, **where: Any
) -> None:
    """Browse STORE, or a single GRIB2 file, on a map, with any --shapes drawn over the rain.

    The page is served to this machine only, needs no network and changes nothing.
    """
    import threading
    import webbrowser

    from jmarain_core.places.choice import given, outlines
    from jmarain_core.viewer.server import serve

    basins = outlines(**shapes) if (shapes := dict(given(where))) else {}
    catalogue = None
    if events is not None:
        from jmarain_core.heavy_rain.catalogue import read_events

        catalogue = read_events(events)

    def ready(address: str) -> None:
        click.echo(address)
        tell(say("Open this address in a browser. Ctrl-C stops the viewer."))
        if _on_a_desktop() if browser is None else browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with suppress(KeyboardInterrupt):
        serve(store, port, ready, basins, catalogue, languages.for_files())


def _on_a_desktop() -> bool:
    """Without a display, Python would open a text browser over the terminal."""
    display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return sys.stdout.isatty() and (sys.platform in ("win32", "darwin") or bool(display))
