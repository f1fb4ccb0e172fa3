"""Writes to a results folder under real faults. It forks, so it runs as a process of its own."""

import os
import shutil
import signal
import sys
from itertools import count
from pathlib import Path

from cfcli.report.folder import FolderError, read_result, write_report, write_result

NOBODY = 65534


def result_of(title, *analyses):
    tables = {"outputs": [{"value": title}] * 50, "convergence": [{"value": title}]}
    analysis = {"method": "m", "status": "ok", "notes": [], "seconds": 0.0, "seed": None}
    return {
        "format": 1,
        "title": title,
        "model": "expression",
        "provenance": {"case": "c", "case_sha256": "0", "versions": {"cfcli": "0"}},
        "analyses": {name: analysis | {"tables": tables} for name in analyses},
    }


WRITES = {
    "result": lambda folder: write_result(folder, lambda _: result_of("new", "a", "c")),
    "report": lambda folder: write_report(
        folder, lambda _: {"plots/b-1.svg": b"new" * 500, "report.html": b"new"}
    ),
}


def forked(work, *arguments):
    if child := os.fork():
        return child
    try:
        work(*arguments)
    except KeyboardInterrupt:
        os._exit(130)
    os._exit(0)


def signalled(folder, what, name):
    """A copy of the folder for each step of the writing, at which the signal comes."""

    def write(copy, step):
        steps = count()

        def striking(real):
            def call(*arguments):
                if next(steps) == step:
                    os.kill(os.getpid(), getattr(signal, name))
                return real(*arguments)

            return call

        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        os.fsync, os.replace, os.rename = map(striking, (lambda _: None, os.replace, os.rename))
        WRITES[what](copy)

    for step in range(100):
        copy = shutil.copytree(folder, folder.with_name(f"step-{step:02}"))
        if os.waitpid(forked(write, copy, step), 0)[1] == 0:
            return


def refused(folder):
    for write in WRITES.values():
        try:
            write(folder)
        except FolderError as error:
            print(f"{error.headline}: {error.cause}", flush=True)


def full(folder):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (1200, 1200))  # the tables fit; result.json does not
    refused(folder)


def read_only(folder):
    def as_a_user():
        if os.geteuid() == 0:  # whom no permission binds
            os.setuid(NOBODY)
        refused(folder)

    WRITES["result"](folder.with_name("warm"))  # Python's own modules may be closed to that user
    folder.chmod(0o555)
    os.waitpid(forked(as_a_user), 0)
    folder.chmod(0o755)


def crowd(folder):
    def add(writer):
        for name in (f"{writer}{i}" for i in range(5)):
            write_result(folder, lambda old, name=name: result_of("crowd", *old["analyses"], name))
            WRITES["report"](folder)

    for child in [forked(add, writer) for writer in "xyz"]:
        assert os.waitpid(child, 0)[1] == 0


if __name__ == "__main__":
    read_result(Path(sys.argv[2]))  # imports now what every child needs
    faults = {"signal": signalled, "full": full, "read-only": read_only, "crowd": crowd}
    faults[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
