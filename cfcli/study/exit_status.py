"""How a command ends. This imports nothing heavy, so that --help is instant."""

from enum import IntEnum

from cfcli.inputs.errors import Diagnostic, InputError


class Exit(IntEnum):
    """The statuses with which a command ends."""

    DONE = 0
    NOT_MET = 1  # a `require`; or `verify` found a difference
    BAD_INPUT = 2
    ANALYSIS_FAILED = 3
    INTERRUPTED = 130


def refusal(place: object, headline: str, cause: str, fix: str) -> InputError:
    """Return an error that ends a run with status 2, and leaves the earlier results."""
    return InputError([Diagnostic(file=str(place), headline=headline, cause=cause, fix=fix)])
