"""How cfcli ends after an error that nothing expected.

Python and Click would both end with status 1, which a script takes for an unmet `require`. This
module imports only the standard library, so that it still works when an import is what failed.
"""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from cfcli.cli.output import remark

_INTERNAL_ERROR, _INTERRUPTED = 3, 130  # these are statuses of cfcli.study.exit_status.Exit


class DeliberateExit(SystemExit):
    """A command ends with the status that it means, which may be 1."""


@contextmanager
def never_status_one() -> Iterator[None]:
    """Turn any unexpected exception into a short message and exit status 3."""
    try:
        yield
    except KeyboardInterrupt:
        _end("Interrupted.", _INTERRUPTED)
    except SystemExit as ending:
        if _is_deliberate(ending):
            raise
        _end(_described(ending.__context__ or ending), _INTERNAL_ERROR)
    except BaseException as error:  # a panic in a library written in Rust is no Exception
        _end(_described(error), _INTERNAL_ERROR)


def _is_deliberate(ending: SystemExit) -> bool:
    gives_one = ending.code == 1 or not isinstance(ending.code, int | None)
    return not gives_one or isinstance(ending, DeliberateExit)


def _described(error: BaseException) -> str:
    fix = "report it with the details, which are shown if you set CFCLI_TRACEBACK=1."
    if isinstance(error, ImportError):
        fix = "install cfcli again, since a part of it or of a library is missing or damaged."
    elif isinstance(error, MemoryError):
        fix = "free some memory, use fewer --workers, or make the case smaller."
    lines = ["cfcli: error: it stopped on an internal error"]
    with suppress(Exception):  # even describing the error may fail, as when memory has run out
        cause = "".join(c if c.isprintable() else " " for c in f"{type(error).__name__}: {error}")
        lines += [f"cause: {cause}", f"fix:   {fix}"]
        if os.environ.get("CFCLI_TRACEBACK"):
            lines.append("".join(traceback.format_exception(error)))
    return "\n".join(lines)


def _end(message: str, status: int) -> None:
    with suppress(BaseException):
        remark(message)
    sys.exit(status)
