"""Run a command in a folder, so that neither it nor any of its children outlives the call."""

from __future__ import annotations

import errno
import math
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from cfcli.inputs.external.program import PRINTOUT_FILE
from cfcli.study.execution.executors import stop_if_abandoned
from cfcli.study.external import process_tree

_POLL_SECONDS, _BUSY_SECONDS = 0.02, 5.0
# It waits until its input is closed, which happens however cfcli ends, and then runs its arguments.
_GUARD = ("/bin/sh", "-c", 'read line; exec "$@"', "cfcli-guard")


def run_command(words: Sequence[str], folder: Path, timeout: float | None) -> int | None:
    """Return the command's exit status, or None if its time ran out. Raises OSError."""
    deadline = time.monotonic() + (timeout or math.inf)
    with (folder / PRINTOUT_FILE).open("xb") as printout:
        process = _started(words, folder, printout)
    with _guarded(process, folder):
        while time.monotonic() < deadline:
            with suppress(subprocess.TimeoutExpired):
                return process.wait(_POLL_SECONDS)
            stop_if_abandoned()
    return None


def _started(words: Sequence[str], folder: Path, printout: BinaryIO) -> subprocess.Popen[bytes]:
    patience = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            return subprocess.Popen(
                words,
                cwd=folder,
                env=os.environ | {"PWD": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=printout,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as error:
            # A program that was just copied stays open for a moment if another thread forked then.
            if error.errno != errno.ETXTBSY or time.monotonic() > patience:
                raise
            time.sleep(_POLL_SECONDS)


@contextmanager
def _guarded(process: subprocess.Popen[bytes], folder: Path) -> Iterator[None]:
    """End the process and its children afterwards, or as soon as cfcli itself is ended.

    A signal handler would not do: there is none for SIGKILL, nor in the threads of a worker.
    """
    guard = None
    try:
        if sys.platform != "win32":
            ending = [sys.executable, "-I", "-S", process_tree.__file__, str(process.pid), folder]
            with suppress(OSError):  # The call can do without one.
                guard = subprocess.Popen(
                    [*_GUARD, *map(str, ending)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )
        yield
    finally:
        if process.poll() is None:
            process_tree.end_tree(process.pid, process.poll)
            process.wait()
        else:
            process_tree.end_leftovers(process.pid)
        if guard:
            guard.kill()
            guard.communicate()
