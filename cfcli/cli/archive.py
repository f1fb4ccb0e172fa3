"""The commands archive and verify."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cfcli.cli.common import (
    CaseFile,
    Scheduler,
    Settings,
    WorkerCount,
    explained,
    refuse,
    tell,
    unwritten_results_shown,
)
from cfcli.cli.output import remark, show
from cfcli.inputs.errors import printable
from cfcli.study.exit_status import Exit

if TYPE_CHECKING:
    from cfcli.report.result import Result
    from cfcli.study.archive.comparison import Cell, Comparison, Difference

_MOST_WITHIN = 10


def archive(
    case: CaseFile,
    out: Annotated[Path, typer.Option(metavar="FILE.zip", help="The archive to write.")],
    settings: Settings = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a case, and pack it with its files, seeds and results."""
    with explained():
        from cfcli.cli.progress import progress_bar
        from cfcli.cli.summary import print_summary
        from cfcli.inputs.yaml.settings import read_settings
        from cfcli.study.archive.packing import check_destination, write_archive
        from cfcli.study.case_run import as_input_error, open_workers, writing
        from cfcli.study.case_source import sha256_of
        from cfcli.study.exhibits.gathering import with_exhibits
        from cfcli.study.requirement import exit_status
        from cfcli.study.sweep import load_study

        study = load_study(case, read_settings(settings or []))
        tell(study.warnings)
        with as_input_error():
            check_destination(out)
        with progress_bar() as progress, open_workers(workers, scheduler) as opened:
            result = opened.solve(study, progress=progress)
        with unwritten_results_shown(), writing(result):
            write_archive(out, study.source, with_exhibits(result, study))
    print_summary(result)
    remark(printable(f"The archive is {out}, with the SHA-256 {sha256_of(out)}"))
    raise typer.Exit(exit_status(result["analyses"].values()))


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE.zip", help="The archive.")],
    tolerance: Annotated[
        float | None,
        typer.Option(
            metavar="REL",
            help="One relative tolerance for every number of every table; 0 asks for identity.  "
            "[default: each answer's own error]",
        ),
    ] = None,
    show_all: Annotated[
        bool, typer.Option("--all", help="List every difference, however slight.")
    ] = False,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Rerun a case from its archive alone, and compare the results."""
    if tolerance is not None and not 0 <= tolerance < 1:
        refuse("--tolerance", f"it cannot be {tolerance:g}", "it is relative.", "try 1e-6.")
    with explained():
        from cfcli.cli.progress import progress_bar
        from cfcli.study.archive.comparison import compare
        from cfcli.study.archive.packing import Altered, open_archive
        from cfcli.study.case_run import open_workers
        from cfcli.study.case_source import sha256_of
        from cfcli.study.sweep import read_study

        try:
            with open_archive(file) as unpacked:
                study, seeds = read_study(unpacked.source), unpacked.manifest["seeds"]
                with progress_bar() as progress, open_workers(workers, scheduler) as opened:
                    rerun = opened.solve(study, progress=progress, seeds=seeds)
        except Altered as altered:
            _print(*altered.faults, f"\nNOT verified: {file} was altered, so it was not rerun.")
            raise typer.Exit(Exit.NOT_MET) from None
        _stop_on_internal_errors(rerun)
        comparison = compare(unpacked.result, rerun, tolerance)
    _print(f"{file}, made {unpacked.manifest['created']}, matches its checksums.")
    _print(f"Its SHA-256 is {sha256_of(file)}")
    then, now = unpacked.manifest["versions"], rerun["provenance"]["versions"]
    changes = [
        f"{name} {then[name]} -> {now.get(name)}" for name in then if then[name] != now.get(name)
    ]
    _print(f"Software: {', '.join(changes) or 'the same'}")
    _print_comparison(comparison, show_all=show_all)
    raise typer.Exit(Exit.NOT_MET if comparison.faults else Exit.DONE)


def _stop_on_internal_errors(rerun: "Result") -> None:
    """A rerun that broke, perhaps for lack of memory, has not shown any difference."""
    from cfcli.study.analysis import internal_errors

    if errors := internal_errors(rerun["analyses"]):
        _print(*errors[:_MOST_WITHIN], "\nNOT verified: the rerun could not be completed.")
        raise typer.Exit(Exit.ANALYSIS_FAILED)


def _print_comparison(comparison: "Comparison", *, show_all: bool) -> None:
    rule = (
        "each answer's own error bounds; without any, 0.1% of a probability and 0.01% of an output"
    )
    if comparison.tolerance is not None:
        rule = f"{comparison.tolerance:g}, relative, in every table"
    _print(f"Tolerance: {rule}")
    faults, largest = comparison.faults, sorted(comparison.differences, key=lambda d: -d.share)
    groups = {
        "Differences within tolerance": [d for d in largest if d.decides and d.is_within],
        "Differences in supporting tables, which do not decide": [
            each for each in largest if not each.decides
        ],
        "Differences BEYOND tolerance": faults,
    }
    for heading, found in ((heading, found) for heading, found in groups.items() if found):
        shown = found if show_all or found is faults else found[:_MOST_WITHIN]
        _print(f"\n{heading}:", *(f"  {_described(each)}" for each in shown))
        if len(shown) < len(found):
            _print(f"  and {len(found) - len(shown)} more; --all lists them")
    count = comparison.numbers
    if faults:
        _print(f"\nNOT verified: beyond tolerance in {len(faults)} of {count} numbers or statuses.")
    elif comparison.differences:
        _print(f"\nVerified: {count} numbers are compared, and every answer is within tolerance.")
    else:
        _print(f"\nVerified: all {count} numbers are identical.")


def _described(each: "Difference") -> str:
    def shown(cell: "Cell") -> str:
        return "none" if cell is None else cell if isinstance(cell, str) else f"{cell:.10g}"

    place = " / ".join(filter(None, (each.analysis, each.table, each.row, each.column)))
    text = f"{place}: archived {shown(each.archived)}, now {shown(each.rerun)}"
    if each.size is not None:
        text += f"; off by {each.size:.2g}" + f", allowed {each.allowed or 0:.2g}" * each.decides
    return text


def _print(*lines: str) -> None:
    for line in lines:
        show("\n" * line.startswith("\n") + printable(line.removeprefix("\n")))
