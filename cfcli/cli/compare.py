"""The command that compares two results. It imports when it runs, so that --help is instant."""

import os
from pathlib import Path
from typing import Annotated

import typer

from cfcli.cli.common import explained, refuse, say

_RESULT_HELP = "a folder of results, a result.json or an archive."


def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD", help=f"The earlier result: {_RESULT_HELP}")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The later result, likewise.")],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE.html", help="Write a page with a plot, too."),
    ] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Print every figure and every change.")
    ] = False,
) -> None:
    """Set two results side by side, such as this outage's against the last."""
    with explained():
        from cfcli.cli.terminal.comparison import print_comparison
        from cfcli.report.comparison.whole import compared
        from cfcli.report.single_file import check_file, replacing
        from cfcli.study.case_run import as_input_error
        from cfcli.study.stored_results import read_side

        if out is not None:
            with as_input_error():
                check_file(out)
            _check_page(out)
        comparison = compared(read_side(old), read_side(new))
        print_comparison(comparison, verbose=verbose)
        if out is not None:
            from cfcli.report.comparison.page import comparison_page

            page = comparison_page(comparison)
            with as_input_error(), replacing(out) as file:
                file.write(page)
            say(f"The comparison is {out}")


def _check_page(path: Path) -> None:
    """Refuse to replace anything but an earlier comparison."""
    from cfcli.report.comparison.page import MARK

    if path.suffix.lower() not in (".html", ".htm"):
        cause, fix = (
            "a comparison is written as a web page.",
            "give --out a name such as old-new.html.",
        )
        refuse(path, "this is not the name of an HTML file", cause, fix)
    if os.path.isfile(path) and os.access(path, os.R_OK):  # noqa: PTH113
        with path.open("rb") as file:
            start = file.read(1000)
        if start and MARK.encode() not in start:
            cause = "it is not a comparison, and cfcli will not overwrite it."
            refuse(path, "this file is in the way", cause, "give another --out.")
