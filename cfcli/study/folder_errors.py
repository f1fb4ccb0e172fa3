"""A fault of a results folder as an error of the command's input."""

from collections.abc import Iterator
from contextlib import contextmanager

from cfcli.report.folder import FolderError
from cfcli.study.exit_status import refusal


@contextmanager
def as_input_error() -> Iterator[None]:
    """Turn a `FolderError` into an `InputError`, which ends a command with status 2."""
    try:
        yield
    except FolderError as error:
        raise refusal(error.path, error.headline, error.cause, error.fix) from None
