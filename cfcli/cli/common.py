"""What the commands share: how they speak, and how they end."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from cfcli.cli.last_resort import DeliberateExit
from cfcli.cli.output import put, remark
from cfcli.inputs.errors import Diagnostic, printable
from cfcli.study.exit_status import Exit, refusal

_MOST_SHOWN = 100


def end_with(status: int) -> NoReturn:
    """End the command with this exit status."""
    raise DeliberateExit(int(status))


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
    end_with(Exit.BAD_INPUT)


def deliver(text: str) -> None:
    """Print text that is the command's whole product, so that losing it is a failure."""
    if (error := put(text, sys.stdout)) and not isinstance(error, BrokenPipeError):
        end_with(Exit.BAD_INPUT)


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
