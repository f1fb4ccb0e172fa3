"""The command that makes report.html. It imports when it runs, so that --help is instant."""

from pathlib import Path
from typing import Annotated

import typer

from cfcli.cli.output import remark
from cfcli.inputs.errors import Diagnostic, printable


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")],
) -> None:
    """Make report.html and its plots from stored results."""
    from cfcli.report.folder import FolderError

    try:
        make_report(folder)
    except FolderError as error:
        found = Diagnostic(
            file=str(error.path), headline=error.headline, cause=error.cause, fix=error.fix
        )
        remark(f"{found}\n")
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        remark("Interrupted.")
        raise typer.Exit(130) from None


def make_report(folder: Path) -> None:
    """Write the report, and say where it is. Raises FolderError."""
    from cfcli.report.folder import write_report
    from cfcli.report.page import report_of
    from cfcli.report.seal import REPORT

    for message in [*write_report(folder, report_of), f"The report is {folder / REPORT}"]:
        remark(printable(message))
