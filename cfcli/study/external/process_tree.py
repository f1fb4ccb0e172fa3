"""End a command with all the processes that it has started.

This module is also run as a script, by the guard of a call whose cfcli has been killed. So it
imports only the standard library.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

_GRACE_SECONDS = 1.0  # for a solver to give back its licence, and for mpirun to end its ranks


def end_tree(leader: int, reap: Callable[[], object] = lambda: None) -> None:
    """End the leader of a session and all that it has started: politely, and then by force."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(leader)], capture_output=True)
        return
    groups = _groups_under(leader)
    try:
        deadline, living = time.monotonic() + _GRACE_SECONDS, _signalled(groups, signal.SIGTERM)
        while living and time.monotonic() < deadline:
            time.sleep(0.01)
            reap()
            living = _signalled(living, 0)
    finally:  # A second Ctrl-C must not leave them running.
        _signalled(groups, signal.SIGKILL)


def end_leftovers(leader: int) -> None:
    """End whatever a command that has finished has left running in the background."""
    if sys.platform != "win32":
        _signalled({leader}, signal.SIGKILL)


def _signalled(groups: set[int], number: int) -> set[int]:
    """Send a signal to each process group, and return those that still exist."""
    reached = set()
    for group in groups:
        with suppress(OSError):
            os.killpg(group, number)
            reached.add(group)
    return reached


def _groups_under(leader: int) -> set[int]:
    """Return the leader's process group and, on Linux, any others that its descendants formed."""
    processes: dict[int, tuple[int, ...]] = {}
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, ValueError):
            after_name = (entry / "stat").read_bytes().rpartition(b")")[2].split()
            processes[int(entry.name)] = tuple(map(int, after_name[1:4]))
    family, groups, size = {leader}, {leader}, 0
    while size < (size := len(family)):
        for process, (parent, group, session) in processes.items():
            if parent in family or session == leader:
                family.add(process)
                groups.add(group)
    return groups


if __name__ == "__main__":
    end_tree(int(sys.argv[1]))
    shutil.rmtree(sys.argv[2], ignore_errors=True)
