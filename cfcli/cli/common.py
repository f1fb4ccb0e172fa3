"""What the commands share: their options, and how they end on a fault."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from cfcli.cli.output import put, remark
from cfcli.inputs.errors import Diagnostic, InputError, printable
from cfcli.study.exit_status import Exit, refusal

_MOST_SHOWN = 100

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="The case file.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Replace an input; may be repeated."),
]
WorkerCount = Annotated[
    int | None,
    typer.Option(
        "--workers", metavar="N", min=1, max=1024, help="Cores to use here.  [default: all]"
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler."),
]
AllowCommands = Annotated[
    bool, typer.Option("--allow-commands", help="Let a case run its external program.")
]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", help="Print every table, digit and note.")
]
WantsReport = Annotated[bool, typer.Option("--report", help="Make report.html too.")]


def say(message: str) -> None:
    """Print a message on standard error, without any character that could steer a terminal."""
    remark("\n".join(map(printable, message.split("\n"))))


def tell(diagnostics: Sequence[Diagnostic]) -> None:
    """Print the first few diagnostics, and how many more there are."""
    for diagnostic in diagnostics[:_MOST_SHOWN]:
        remark(f"{diagnostic}\n")
    if len(diagnostics) > _MOST_SHOWN:
        remark(f"... and {len(diagnostics) - _MOST_SHOWN} more.")


def foretell(warnings: Sequence[Diagnostic], *, verbose: bool = False) -> None:
    """Print the warnings about a case before it is solved.

    They come again with the answers, so a terminal, which shows both, gets only their number here.
    """
    if verbose or not (sys.stdout.isatty() and sys.stderr.isatty()):
        tell(warnings)
    elif count := len(warnings):
        amount = "a warning" if count == 1 else f"{count} warnings"
        remark(f"The inputs give {amount}; see below. `cfcli validate` shows where in the case.")


def refuse(place: Path | str, headline: str, cause: str, fix: str) -> NoReturn:
    """Print an error about the command's input, and end with status 2."""
    tell(refusal(place, headline, cause, fix).diagnostics)
    raise typer.Exit(Exit.BAD_INPUT)


def deliver(text: str) -> None:
    """Print text that is the command's whole product, so that losing it is a failure."""
    if (error := put(text, sys.stdout)) and not isinstance(error, BrokenPipeError):
        raise typer.Exit(Exit.BAD_INPUT)


@contextmanager
def unwritten_results_shown() -> Iterator[None]:
    """Print the numbers of a run whose files could not be written, before the error is told."""
    from cfcli.cli.summary import print_summary
    from cfcli.study.case_run import NotWritten

    try:
        yield
    except NotWritten as error:
        print_summary(error.result)
        raise


@contextmanager
def explained() -> Iterator[None]:
    """End the command with a message and its status, in place of a traceback."""
    try:
        yield
    except InputError as error:
        tell(error.diagnostics)
        raise typer.Exit(Exit.BAD_INPUT) from None
    except KeyboardInterrupt:
        remark("Interrupted.")
        raise typer.Exit(Exit.INTERRUPTED) from None
