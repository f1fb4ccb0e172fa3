"""The command that compares two results. It imports when it runs, so that --help is instant."""

import os
from pathlib import Path

import click

from cfcli.cli.common import refuse, say
from cfcli.cli.options import PATH

_RESULT_HELP = "a folder of results, a result.json or an archive."


@click.command()
@click.argument("old", type=PATH, help=f"The earlier result: {_RESULT_HELP}")
@click.argument("new", type=PATH, help="The later result, likewise.")
@click.option("--out", type=PATH, metavar="FILE.html", help="Write a page with a plot, too.")
@click.option("--verbose", "-v", is_flag=True, help="Print every figure and every change.")
def compare(*, old: Path, new: Path, out: Path | None, verbose: bool) -> None:
    """Set two results side by side, such as this outage's against the last."""
    from cfcli.cli.terminal.comparison import print_comparison
    from cfcli.report.comparison.whole import compared
    from cfcli.report.single_file import check_file, replacing
    from cfcli.study.folder_errors import as_input_error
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
