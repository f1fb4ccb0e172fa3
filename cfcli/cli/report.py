"""The command that makes report.html. It imports when it runs, so that --help is instant."""

from pathlib import Path

import click

from cfcli.cli.options import PATH
from cfcli.cli.output import remark
from cfcli.inputs.errors import printable


@click.command()
@click.argument("folder", type=PATH, metavar="DIR", help="A folder of results.")
def report(folder: Path) -> None:
    """Make report.html and its plots from stored results."""
    make_report(folder)


def make_report(folder: Path) -> None:
    """Write the report, and say where it is. Raises InputError."""
    from cfcli.report.folder import write_report
    from cfcli.report.page import report_of
    from cfcli.report.seal import REPORT
    from cfcli.study.folder_errors import as_input_error

    with as_input_error():
        messages = write_report(folder, report_of)
    for message in [*messages, f"The report is {folder / REPORT}"]:
        remark(printable(message))
