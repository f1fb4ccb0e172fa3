"""The command batch."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing, redirect_stderr
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cfcli.cli import options
from cfcli.cli.common import end_with, say
from cfcli.cli.options import PATH
from cfcli.cli.output import remark, show
from cfcli.cli.report import make_report
from cfcli.inputs.errors import InputError, printable
from cfcli.study.exit_status import Exit

if TYPE_CHECKING:
    from cfcli.report.batch_summary import CaseSummary

_MOST_REASONS = 3


@click.command()
@click.argument(
    "paths",
    type=PATH,
    nargs=-1,
    required=True,
    metavar="PATH...",
    help="Case files, and folders of them.",
)
@click.option(
    "--out",
    type=PATH,
    metavar="DIR",
    default="results",
    show_default=True,
    help="Each case's results go to DIR/<case name>.",
)
@click.option("--junit", type=PATH, metavar="FILE", help="Write JUnit XML, for a CI server.")
@options.settings
@options.workers
@options.scheduler
@click.option("--force", is_flag=True, help="Run unchanged cases too, and resume nothing.")
@options.wants_report
@options.allow_commands
def batch(
    *,
    paths: Sequence[Path],
    out: Path,
    junit: Path | None,
    settings: Sequence[str],
    workers: int | None,
    scheduler: str | None,
    force: bool,
    wants_report: bool,
    allow_commands: bool,
) -> None:
    """Run many cases in parallel, and summarise them."""
    from cfcli.cli.summary import print_summary
    from cfcli.inputs.yaml.settings import read_settings
    from cfcli.report.batch_summary import CSV, JSON, write_summary
    from cfcli.report.junit import check_junit, write_junit
    from cfcli.report.single_file import check_file
    from cfcli.study.batch.discovery import find_cases
    from cfcli.study.batch.running import Batch
    from cfcli.study.case_run import open_workers
    from cfcli.study.execution.forecast import Forecast
    from cfcli.study.folder_errors import as_input_error

    values, (cases, messages) = read_settings(settings), find_cases(paths, out)
    with as_input_error():
        check_file(out / JSON)
        if junit:
            check_junit(junit)
    for message in messages:
        remark(printable(message))
    found: dict[str, CaseSummary] = {}
    forecast, skipped = Forecast("The rest of the batch"), 0
    with open_workers(workers, scheduler) as opened:
        running = Batch(out, opened.pool, values, force, print_summary, allow_commands)
        for case in running.run(cases):
            found[case["file"]] = case
            remark(printable(f"[{len(found)}/{len(cases)}] {case['case']}: {_outcome(case)}"))
            for message in [*case["errors"], *case["messages"]]:
                say(f"{message}\n")
            skipped += case["skipped"]
            if not case["skipped"]:
                forecast.update((len(found) - skipped) / (len(cases) - skipped))
    summaries = [found[str(case)] for case in cases]
    try:
        with as_input_error():
            if junit:  # this comes first, since the summary is the likelier to be open in Excel
                write_junit(junit, summaries)
            messages = write_summary(out, summaries)
    finally:
        _print_cases(summaries)
    for message in [*messages, f"The summary is in {out / CSV}"]:
        remark(printable(message))
    status = max(case["exit_status"] for case in summaries)
    if wants_report and not _make_reports(out, summaries, workers):
        status = max(status, Exit.BAD_INPUT)
    end_with(status)


def _outcome(case: "CaseSummary") -> str:
    warned = [each for each in case["analyses"].values() if each["status"] == "warning"]
    are_accepted = all(each["accepted_warnings"] and not each["open_warnings"] for each in warned)
    words = "require not met" if case["outcome"] == "not_met" else case["outcome"].replace("_", " ")
    words += f", with {'accepted ' * are_accepted}warnings" * bool(warned)
    return words + " (unchanged, so skipped)" * case["skipped"]


def _print_cases(cases: list["CaseSummary"]) -> None:
    width = min(max(len(case["case"]) for case in cases), 40)
    for case in cases:
        show(printable(f"{case['case']:<{width}}  {_outcome(case)}"))
        reasons = [error.partition("\n")[0] for error in case["errors"]]
        for name, analysis in case["analyses"].items():
            own = analysis["notes"] if analysis["status"] == "failed" else []
            own = analysis["require"]["reasons"] + own if "require" in analysis else own
            reasons += [f"{name}: {reason}" for reason in own]
        if len(reasons) > _MOST_REASONS + 1:
            reasons[_MOST_REASONS:] = [f"and {len(reasons) - _MOST_REASONS} more"]
        for reason in reasons:
            show(printable(f"    {reason}"))
    counts = Counter(case["outcome"].replace("_", " ") for case in cases)
    show("\n" + ", ".join(f"{count} {outcome}" for outcome, count in counts.items()))


def _make_reports(out: Path, cases: list["CaseSummary"], workers: int | None) -> bool:
    """Whether all were made. New results remove a report, so one that is there is current."""
    from cfcli.report.seal import REPORT, report_files
    from cfcli.study.execution.executors import available_cores
    from cfcli.study.execution.processes import Processes

    folders = [out / case["case"] for case in cases if case["analyses"]]
    folders = [each for each in folders if report_files(each).get(REPORT) != "whole"]
    all_made = True
    with closing(Processes(workers or available_cores())) as pool:
        for folder, answer in pool.as_done(_report, folders):
            say(answer.rstrip() if isinstance(answer, str) else f"{folder}: no report: {answer}")
            all_made &= isinstance(answer, str)
    return all_made


def _report(folder: Path) -> str | Exception:
    """What it said, or why there is no report."""
    try:
        with redirect_stderr(said := StringIO()):
            make_report(folder)
    except InputError as error:
        found = error.diagnostics[0]
        return RuntimeError(f"{found.file}: {found.headline}. {found.cause}")
    except Exception as error:  # Any other is passed on as text, since it may not pickle.
        return RuntimeError(str(error))
    return said.getvalue()
