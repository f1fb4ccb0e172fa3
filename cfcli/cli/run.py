"""The commands that take one case at a time: run and validate."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cfcli.cli import options
from cfcli.cli.common import end_with, foretell, say, tell, unwritten_results_shown
from cfcli.cli.options import PATH
from cfcli.cli.output import remark, show
from cfcli.cli.report import make_report
from cfcli.inputs.errors import InputError, printable
from cfcli.study.exit_status import Exit

if TYPE_CHECKING:
    from cfcli.report.result import Result


@click.command()
@options.case_file
@click.option(
    "--out", type=PATH, metavar="DIR", help="The results folder.  [default: results/<case name>]"
)
@click.option(
    "--only", metavar="NAME", multiple=True, help="Run just this analysis; may be repeated."
)
@options.settings
@options.workers
@options.scheduler
@options.wants_report
@click.option("--fresh", is_flag=True, help="Reuse nothing of an earlier or interrupted run.")
@options.allow_commands
@click.option("--verbose", "-v", is_flag=True, help="Print every table, digit and note.")
def run(
    *,
    case: Path,
    out: Path | None,
    only: Sequence[str],
    settings: Sequence[str],
    workers: int | None,
    scheduler: str | None,
    wants_report: bool,
    fresh: bool,
    allow_commands: bool,
    verbose: bool,
) -> None:
    """Run a case's analyses, print a summary and write the tables."""
    from cfcli.cli.progress import progress_bar
    from cfcli.cli.summary import print_summary
    from cfcli.inputs.yaml.settings import read_settings
    from cfcli.study.case_run import folder_of, run_case
    from cfcli.study.requirement import exit_status
    from cfcli.study.sweep import load_study

    study = load_study(case, read_settings(settings))
    foretell(study.warnings, verbose=verbose)
    folder = out or folder_of(case, Path("results"))
    with unwritten_results_shown(), progress_bar() as progress:
        finished = run_case(
            study,
            only,
            folder,
            workers,
            scheduler,
            progress,
            fresh=fresh,
            allow_commands=allow_commands,
        )
    print_summary(finished.shown, verbose=verbose)
    analyses = finished.result["analyses"]
    for name, job in study.first.jobs.items():
        if name not in analyses and getattr(job.method, "require", None):
            say(f"{name} was not run, so its require has no part in the exit status")
    for message in [
        *finished.messages,
        *_hints_on_laws(finished.result, folder),
        f"Results are in {folder}",
    ]:
        remark(printable(message))
    if wants_report:
        make_report(folder)
    end_with(exit_status(analyses.values()))


def _hints_on_laws(result: "Result", folder: Path) -> Iterator[str]:
    """Yield how another case can use the laws that a calibration has written."""
    analyses = result["analyses"]
    for name in (name for name, each in analyses.items() if "law.yaml" in each.get("files", {})):
        yield f"To use the fitted law, include {folder / name / 'law.yaml'}"
    for name, analysis in analyses.items():
        paths = ", ".join(str(folder / name / file) for file in analysis.get("files", {}))
        if paths and "candidates" in analysis["tables"] and not result.get("sweep"):
            yield f"To assess a part with each candidate, sweep its include over {paths}"


@click.command()
@click.argument("cases", type=PATH, nargs=-1, required=True, help="The case files.")
@options.settings
def validate(*, cases: Sequence[Path], settings: Sequence[str]) -> None:
    """Check cases without solving them."""
    status = Exit.DONE
    from cfcli.inputs.yaml.settings import read_settings
    from cfcli.study.sweep import load_study

    values = read_settings(settings)
    for case in cases:
        try:
            study = load_study(case, values)
        except InputError as error:
            tell(error.diagnostics)
            status = Exit.BAD_INPUT
        else:
            tell(study.warnings)
            verdict = "valid, with warnings" if study.warnings else "valid"
            if (external := study.first.external) is not None and external.needs_outputs:
                verdict += "; a run checks the rest, which needs the program's outputs"
            show(printable(f"{case}: {verdict}"))
    end_with(status)
