"""Printing that cannot change how a command ends."""

import os
import sys
from contextlib import suppress
from typing import TextIO


def put(text: str, stream: TextIO) -> OSError | None:
    """Write text to a stream.

    A reader that leaves, as `head` does, or a full disk under a log, costs only the text.

    The error is returned, for a caller to whom the text matters more.
    """
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        with suppress(OSError):  # a stream may have no descriptor
            _discard(stream)
        if stream is not sys.stderr and not isinstance(error, BrokenPipeError):
            put(f"The output is incomplete: {error.strerror}.\n", sys.stderr)
        return error
    return None


def _discard(stream: TextIO) -> None:
    """With `2>&1` both streams are lost at once."""
    lost = {stream.fileno()}
    if lost <= {1, 2} and os.path.sameopenfile(1, 2):
        lost = {1, 2}
    null = os.open(os.devnull, os.O_WRONLY)
    for descriptor in lost:
        os.dup2(null, descriptor)
    os.close(null)


def show(line: str) -> None:
    """Print a line on standard output."""
    put(f"{line}\n", sys.stdout)


def remark(line: str) -> None:
    """Print a line on standard error."""
    put(f"{line}\n", sys.stderr)
