"""The commands that take one case at a time: run and validate."""

from pathlib import Path
from typing import Annotated

import typer

from cfcli.cli.common import (
    AllowCommands,
    CaseFile,
    Scheduler,
    Settings,
    Verbose,
    WantsReport,
    WorkerCount,
    explained,
    foretell,
    say,
    tell,
    unwritten_results_shown,
)
from cfcli.cli.output import remark, show
from cfcli.cli.report import report
from cfcli.inputs.errors import InputError, printable
from cfcli.study.exit_status import Exit


def run(
    case: CaseFile,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The results folder.  [default: results/<case name>]"),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Run just this analysis; may be repeated."),
    ] = None,
    settings: Settings = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    wants_report: WantsReport = False,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Reuse nothing of an earlier or interrupted run.")
    ] = False,
    allow_commands: AllowCommands = False,
    verbose: Verbose = False,
) -> None:
    """Run a case's analyses, print a summary and write the tables."""
    with explained():
        from cfcli.cli.progress import progress_bar
        from cfcli.cli.summary import print_summary
        from cfcli.inputs.yaml.settings import read_settings
        from cfcli.study.case_run import folder_of, run_case
        from cfcli.study.requirement import exit_status
        from cfcli.study.sweep import load_study

        study = load_study(case, read_settings(settings or []))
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
    laws = [
        f"To use the fitted law, include {folder / name / file}"
        for name, analysis in analyses.items()
        for file in analysis.get("files", {})
        if file == "law.yaml"
    ]
    laws += [
        f"To assess a part with each candidate, sweep its include over {', '.join(paths)}"
        for name, analysis in analyses.items()
        if "candidates" in analysis["tables"] and not finished.result.get("sweep")
        if (paths := [str(folder / name / file) for file in analysis.get("files", {})])
    ]
    for message in [*finished.messages, *laws, f"Results are in {folder}"]:
        remark(printable(message))
    if wants_report:
        report(folder)
    raise typer.Exit(exit_status(analyses.values()))


def validate(
    cases: Annotated[list[Path], typer.Argument(help="The case files.")], settings: Settings = None
) -> None:
    """Check cases without solving them."""
    status = Exit.DONE
    with explained():
        from cfcli.inputs.yaml.settings import read_settings
        from cfcli.study.sweep import load_study

        values = read_settings(settings or [])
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
    raise typer.Exit(status)
