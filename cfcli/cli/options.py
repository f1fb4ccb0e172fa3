"""The arguments and options that several commands share. Each decorates a command."""

from pathlib import Path

import click

# Whether a path can be read is left to the command, whose error has a cause and a fix.
PATH = click.Path(path_type=Path, readable=False)

case_file = click.argument("case", type=PATH, help="The case file.")
settings = click.option(
    "--set",
    "settings",
    metavar="PATH=VALUE",
    multiple=True,
    help="Replace an input; may be repeated.",
)
workers = click.option(
    "--workers",
    metavar="N",
    type=click.IntRange(1, 1024),
    help="Cores to use here.  [default: all]",
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler."
)
allow_commands = click.option(
    "--allow-commands", is_flag=True, help="Let a case run its external program."
)
wants_report = click.option("--report", "wants_report", is_flag=True, help="Make report.html too.")
