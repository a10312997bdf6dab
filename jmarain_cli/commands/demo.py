import shlex
import subprocess
import sys
from pathlib import Path

import click

from jmarain_cli import languages
from jmarain_cli.printing import echo, show, tell
from jmarain_core.language import joined, say


@click.command()
@click.argument(
    "folder",
    metavar="[DIR]",
    type=click.Path(file_okay=False, path_type=Path),
    default="jmarain-demo",
)
def demo(folder: Path) -> None:
    """Write a small synthetic disc, ingest it, and draw it."""
    from jmarain_cli.ingesting import run_ingest
    from jmarain_core.export.reports import ingest_summary
    from jmarain_core.pictures import save_preview
    from jmarain_core.sources import synthetic

    disc, store = folder / "synthetic-disc", folder / "synthetic.zarr"
    picture = folder / "synthetic-rain.png"
    tell(say("Writing a day of synthetic rain, not observations, to {disc}", disc=disc))
    synthetic.write_demo_disc(disc)
    show(run_ingest([str(disc)], str(store), replace=True), ingest_summary)
    save_preview(store, synthetic.DEMO_PEAK, picture, language=languages.for_files())
    quoted = (
        subprocess.list2cmdline([store]) if sys.platform == "win32" else shlex.quote(str(store))
    )
    lines = [
        "",
        say("Next, your own disc (a drive, folder, ISO image or archive):"),
        f"  jmarain ingest {'D:' if sys.platform == 'win32' else '/media/dvd'} --store rain.zarr",
        "",
        say("Or look at the synthetic store:"),
        f"  jmarain view {quoted}",
        f"  jmarain status {quoted}",
        f"  jmarain point {quoted} --lat 34.40 --lon 132.46 --step 1h",
        "",
        say("A map of the synthetic rain is in {picture}", picture=picture),
    ]
    echo(joined(lines, "\n"))
