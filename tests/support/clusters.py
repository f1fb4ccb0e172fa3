"""A real Dask scheduler and its workers, as processes that listen on loopback only."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

from support.helpers import ROOT

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Machines:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, program, *arguments, source=ROOT):
        """In a folder of its own, so that no relative path of a run leads anywhere."""
        environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments, *_LOOPBACK]
        with (self.folder / f"{program}{len(self.processes)}.log").open("w") as log:
            process = subprocess.Popen(
                command, cwd=self.folder, env=environment, stdout=log, stderr=log
            )
        self.processes.append(process)
        return process

    def start_scheduler(self):
        file = self.folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", file)
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def start_workers(self, count, source=ROOT):
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", self.folder]
        first = len(self.processes)
        workers = [
            self.start("worker", self.address, *options, source=source) for _ in range(count)
        ]
        logs = [self.folder / f"worker{first + i}.log" for i in range(count)]
        until(lambda: all("Registered to" in log.read_text() for log in logs))
        return workers


def until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.05)


@contextmanager
def machines(folder, workers=2):
    own = Machines(folder)
    try:
        own.start_scheduler()
        own.workers = own.start_workers(workers)
        yield own
    finally:
        for process in own.processes:
            process.kill()
            process.wait()
