"""The commands `archive` and `verify`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cfcli.cli import options
from cfcli.cli.common import end_with, foretell, refuse, tell, unwritten_results_shown
from cfcli.cli.options import PATH
from cfcli.cli.output import remark
from cfcli.inputs.errors import InputError, printable
from cfcli.study.exit_status import Exit

if TYPE_CHECKING:
    from cfcli.study.archive.packing import Unpacked
    from cfcli.study.sweep import Study

_MOST_ERRORS = 10  # a sweep may have the same internal error at every point
_CALLED_AGAIN = "it was called again"
_REPLAYED = "its outputs were taken from the archive's record; --allow-commands calls it again"


@click.command()
@options.case_file
@click.option("--out", type=PATH, metavar="FILE.zip", required=True, help="The archive to write.")
@options.settings
@options.workers
@options.scheduler
@options.allow_commands
@click.option(
    "--calls-in",
    type=PATH,
    metavar="DIR",
    help="A results folder, whose record of a program's calls is to be used.",
)
def archive(
    *,
    case: Path,
    out: Path,
    settings: Sequence[str],
    workers: int | None,
    scheduler: str | None,
    allow_commands: bool,
    calls_in: Path | None,
) -> None:
    """Run a case, and pack it with its files, seeds and results."""
    from cfcli.cli.progress import progress_bar
    from cfcli.cli.summary import print_summary
    from cfcli.inputs.yaml.settings import read_settings
    from cfcli.study.archive.packing import check_destination, write_archive
    from cfcli.study.case_run import open_workers, writing
    from cfcli.study.case_source import sha256_of
    from cfcli.study.exhibits.gathering import with_exhibits
    from cfcli.study.external.calls import CallOptions
    from cfcli.study.folder_errors import as_input_error
    from cfcli.study.requirement import exit_status
    from cfcli.study.sweep import load_study

    study = load_study(case, read_settings(settings))
    foretell(study.warnings)
    # Until the archive is written, a record beside it lets a killed run resume.
    calling = CallOptions(
        allow_commands=allow_commands, folder=calls_in or out.parent / f"{out.name}.work"
    )
    with as_input_error():
        calling.check(study)
        check_destination(out)
    with (
        progress_bar() as progress,
        open_workers(workers, scheduler) as opened,
        opened.calls(study, calling) as calls,
    ):
        result = opened.solve(study, progress=progress, calls=calls)
    result = with_exhibits(result, study)
    with unwritten_results_shown(), writing(result):
        write_archive(out, study.source, result, calls.for_archive())
    if calls_in is None and not calls.failures:
        calls.discard()
    print_summary(result)
    remark(printable(f"The archive is {out}, with the SHA-256 {sha256_of(out)}"))
    end_with(exit_status(result["analyses"].values()))


@click.command()
@click.argument("file", type=PATH, metavar="FILE.zip", help="The archive.")
@click.option(
    "--tolerance",
    type=float,
    metavar="REL",
    help="One relative tolerance for every number of every table; 0 asks for identity.  "
    "[default: each answer's own error]",
)
@click.option("--all", "show_all", is_flag=True, help="List every difference, however slight.")
@options.workers
@options.scheduler
@click.option(
    "--allow-commands", is_flag=True, help="Call an external program again, in place of its record."
)
def verify(
    *,
    file: Path,
    tolerance: float | None,
    show_all: bool,
    workers: int | None,
    scheduler: str | None,
    allow_commands: bool,
) -> None:
    """Rerun a case from its archive alone, and compare the results."""
    if tolerance is not None and not 0 <= tolerance < 1:
        refuse("--tolerance", f"it cannot be {tolerance:g}", "it is relative.", "try 1e-6.")
    from cfcli.cli.progress import progress_bar
    from cfcli.cli.verification import print_comparison, print_lines, print_origin
    from cfcli.study.analysis import internal_errors
    from cfcli.study.archive.comparison import compare
    from cfcli.study.archive.explanation import earlier_release, is_of_earlier_code, reasons_for
    from cfcli.study.archive.packing import Altered, open_archive
    from cfcli.study.case_run import open_workers
    from cfcli.study.external.calls import CallOptions
    from cfcli.study.external.replay import NotRecorded

    try:
        with open_archive(file) as unpacked:
            study, seeds = _read_case(unpacked), unpacked.manifest["seeds"]
            calling = CallOptions(allow_commands=allow_commands, archived=unpacked.calls)
            with (
                progress_bar() as progress,
                open_workers(workers, scheduler) as opened,
                opened.calls(study, calling) as calls,
            ):
                rerun = opened.solve(study, progress=progress, seeds=seeds, calls=calls)
    except NotRecorded as error:
        tell(error.diagnostics)
        print_lines("NOT verified: the archive's record lacks a call that the rerun needs.")
        end_with(Exit.NOT_MET)
    except Altered as altered:
        print_lines(*altered.faults, f"\nNOT verified: {file} was altered, so it was not rerun.")
        end_with(Exit.NOT_MET)
    # A rerun that broke, perhaps for lack of memory, has not shown any difference.
    errors = internal_errors(rerun["analyses"])
    if errors := errors + (calls.failures if allow_commands else []):
        print_lines(*errors[:_MOST_ERRORS], "\nNOT verified: the rerun could not be completed.")
        end_with(Exit.ANALYSIS_FAILED)
    release = earlier_release(unpacked.manifest["versions"])
    is_earlier = is_of_earlier_code(unpacked.manifest["versions"])
    comparison = compare(unpacked.result, rerun, tolerance, across_releases=is_earlier)
    faults = comparison.faults
    reasons = reasons_for(faults, release, unpacked.source) if release and faults else []
    print_origin(file, unpacked.manifest, rerun["provenance"]["versions"])
    if any(each.command for each in study.programs):
        print_lines(f"Program: {_CALLED_AGAIN if allow_commands else _REPLAYED}")
    maker = f"release {release}" if release else "another build" if is_earlier else None
    print_comparison(comparison, maker, reasons, show_all=show_all)
    end_with(Exit.NOT_MET if faults else Exit.DONE)


def _read_case(unpacked: "Unpacked") -> "Study":
    """Read the archived case. If it is refused, say whether an earlier release had accepted it."""
    from cfcli.study.archive.explanation import earlier_release
    from cfcli.study.sweep import read_study

    try:
        return read_study(unpacked.source)
    except InputError:
        if release := earlier_release(unpacked.manifest["versions"]):
            remark(
                f"NOT verified: cfcli {release} accepted this case, but it is now refused for the "
                "reason below, so the archived results may be wrong. See docs/upgrading.md.\n"
            )
        raise
