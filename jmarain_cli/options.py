"""Options that several commands share."""

import click

workers_option = click.option(
    "--workers",
    type=click.IntRange(min=1),
    metavar="N",
    help="Local workers. Default: as many as the cores and the memory allow.",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this dask cluster, e.g. tcp://host:8786."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
